"""A day under several agents, side by side, as a GIF."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor
from scipy.spatial import KDTree

from sdd_gym.evaluation.tracing import Trace
from sdd_gym.plotting.scene import scene_at
from sdd_gym.plotting.style import GREY, INK, SERIES
from sdd_gym.plotting.viewer import Viewer
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, X, Y
from sdd_gym.support.console import progress_bar
from sdd_gym.support.storage import PathLike, replacing

FRAME_MILLISECONDS, LAST_FRAME_MILLISECONDS = 100, 3000
COMMON_COLOURS, BLENDED_COLOURS = 78, 40

Frame = NDArray[np.uint8]


def animate(
    instance: Instance, traces: Mapping[str, Trace], path: PathLike, frames: int, progress: bool
) -> None:
    orders = next(iter(traces.values())).orders
    times = np.linspace(0, max(1, *(trace.end for trace in traces.values())), frames).tolist()
    viewer = Viewer(instance, names=list(traces), also=orders[:, X : Y + 1])
    films = [trace.itineraries_at(times) for trace in traces.values()]
    pictures, shown = [], 0
    with progress_bar("Drawing", frames, progress) as advance:
        for time, *moments in zip(times, *films, strict=True):
            placed = int(orders[:, MINUTE].searchsorted(time, side="right"))
            scenes = [scene_at(itineraries, time, way=viewer.ways) for itineraries in moments]
            if placed > shown:
                for scene in scenes:
                    scene.new_order = orders[placed - 1, X], orders[placed - 1, Y]
            pictures.append(viewer.frame(scenes))
            shown = placed
            advance(1)
    save_gif(pictures, path)


def save_gif(frames: Sequence[Frame], path: PathLike) -> None:
    palette = _palette(frames[len(frames) // 2])
    # Pillow's own mapping rounds colours, which tints the white and bands the greys.
    nearest, index_of = KDTree(palette), np.full(2**24, -1, np.int8)
    pictures = []
    for frame in frames:
        codes = _codes(frame)
        new = np.unique(codes[index_of[codes] < 0])
        index_of[new] = nearest.query(_colours(new))[1]
        pictures.append(Image.fromarray(index_of[codes].view(np.uint8)))
        pictures[-1].putpalette(palette.tobytes())
    first, *rest = pictures
    durations = [FRAME_MILLISECONDS] * len(rest) + [LAST_FRAME_MILLISECONDS]
    with replacing(path) as draft:
        first.save(draft, save_all=True, append_images=rest, duration=durations, loop=0)


def _palette(frame: Frame) -> Frame:
    """Our own colours and the commonest as they are, and a spread of the others for edges."""
    codes, counts = np.unique(_codes(frame), return_counts=True)
    colours = _colours(codes[np.argsort(-counts, kind="stable")])
    blends = Image.fromarray(colours[None]).quantize(BLENDED_COLOURS, Image.Quantize.MAXCOVERAGE)
    own = np.array([ImageColor.getrgb(name) for name in (*SERIES, GREY, INK)], np.uint8)
    return np.unique(
        np.vstack([own, colours[:COMMON_COLOURS], np.array(blends.convert("RGB"))[0]]), axis=0
    )


def _codes(frame: Frame) -> NDArray[np.int32]:
    red, green, blue = np.moveaxis(frame, -1, 0).astype(np.int32)
    codes: NDArray[np.int32] = red << 16 | green << 8 | blue
    return codes


def _colours(codes: NDArray[np.int32]) -> Frame:
    return (codes[:, None] >> [16, 8, 0]).astype(np.uint8)

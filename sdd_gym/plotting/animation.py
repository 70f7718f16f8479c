"""A day under several agents, side by side, as a GIF."""

from collections.abc import Mapping

import numpy as np

from sdd_gym.evaluation.tracing import Trace
from sdd_gym.plotting.gif import save_gif
from sdd_gym.plotting.scene import scene_at
from sdd_gym.plotting.viewer import Viewer
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, X, Y
from sdd_gym.support.progress import progress_bar
from sdd_gym.support.storage import PathLike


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
            scenes = [scene_at(itineraries, time, way=viewer.way) for itineraries in moments]
            if placed > shown:
                for scene in scenes:
                    scene.new_order = orders[placed - 1, X], orders[placed - 1, Y]
            pictures.append(viewer.frame(scenes))
            shown = placed
            advance(1)
    save_gif(pictures, path)

"""The look that all pictures share. Colours are from Okabe and Ito's colour-blind-safe set."""

from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from sdd_gym.plotting.fonts import FigureInAnyScript
from sdd_gym.support.storage import PathLike, replacing

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
MARKERS = "osD^vP"
MOST_PANELS = 60


def new_figure(width: float, height: float, dpi: int = 160, layout: Any = "constrained") -> Figure:
    """A figure outside pyplot, so that it needs no screen and leaves the user's figures alone."""
    figure = FigureInAnyScript((width, height), dpi=dpi, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def panel_grid(
    count: int, columns: int, size: tuple[float, float], share: bool
) -> tuple[Figure, list[Any]]:
    """A figure with `count` panels of this size, or as many as are still of use."""
    shown = min(count, MOST_PANELS)
    rows = -(-shown // columns)
    figure = new_figure(size[0] * columns + 0.3, size[1] * rows + 0.4)
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for unused in grid[shown:]:
        unused.remove()
    return figure, grid[:shown]


def tidy(axes: Any, grid: str = "y") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelsize=9)
    axes.grid(axis=grid, color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)


def literal(text: str) -> str:
    """A user's text, which matplotlib would otherwise read as mathematics between dollar signs."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike) -> None:
    with replacing(path) as draft:
        figure.savefig(draft)

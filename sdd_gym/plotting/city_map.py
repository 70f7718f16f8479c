"""The city and its depots: the background of every map."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy.ndimage import gaussian_filter

from sdd_gym.plotting.scene import CREDIT, streets_of
from sdd_gym.plotting.style import GREY, INK, literal
from sdd_gym.roads.profiles import FAST, MAIN, MINOR
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

if TYPE_CHECKING:
    from sdd_gym.roads.network import RoadNetwork

_STREETS = {MINOR: ("#DEDCD7", 0.35), MAIN: ("#CFCBC2", 0.7), FAST: ("#C4BFB3", 1.1)}
_DENSITY = LinearSegmentedColormap.from_list("density", ["#FFFFFF", "#D9D6CF"])
_DEPOT = {"marker": "s", "color": INK}
_PICKUP: dict[str, Any] = {"marker": "s", "markersize": 8, "markerfacecolor": "none", "color": GREY}
ROUTE, ROUTE_ON_STREETS = "#7F93A3", "#1F4E70"
LONGEST_NAME = 20
MOST_NAMED = 20  # depots
FLATTEST, TALLEST = 0.6, 1.25  # a map's height over its width


def bounds(instance: Instance, also: Floats | None = None) -> tuple[Floats, Floats]:
    """The corners of a map that shows nearly all customers, the depots and `also`."""
    shown = [np.quantile(instance.city.sample, [0.001, 0.999], axis=0), instance.depots]
    shown.append(instance.pickup_points)
    points = np.vstack(shown if also is None else [*shown, also])
    low, high = points.min(axis=0), points.max(axis=0)
    width, height = (high - low) + max(0.08 * (high - low).max(), 0.5)
    size = np.array([max(width, height / TALLEST), max(height, width * FLATTEST)])
    return (low + high - size) / 2, (low + high + size) / 2


def aspect(corners: tuple[Floats, Floats]) -> float:
    width, height = corners[1] - corners[0]
    return float(height / width)


def draw_city(axes: Any, instance: Instance, corners: tuple[Floats, Floats]) -> None:
    """The streets, or else demand in shades of grey; north up, with a scale bar."""
    (west, south), (east, north) = corners
    if (roads := streets_of(instance)) is None:
        _draw_demand(axes, instance, corners)
    else:
        _draw_streets(axes, roads)
    if len(instance.pickup_points):
        axes.plot(*instance.pickup_points.T, linestyle="none", zorder=2.7, **_PICKUP)
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("#CCCCCC")

    width = east - west
    length = max(
        step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if step <= max(width / 5, 0.1)
    )
    left, bottom = west + 0.03 * width, south + 0.03 * width
    axes.plot(
        [left, left + length], [bottom, bottom], color=GREY, linewidth=1.5, solid_capstyle="butt"
    )
    axes.text(
        left + length / 2,
        bottom + 0.008 * width,
        f"{length:g} km",
        ha="center",
        va="bottom",
        size=8,
        color=GREY,
    )


def _draw_demand(axes: Any, instance: Instance, corners: tuple[Floats, Floats]) -> None:
    (west, south), (east, north) = corners
    extent, columns = ((south, north), (west, east)), 240
    x, y = instance.city.sample.T
    counts = np.histogram2d(y, x, (round(columns * aspect(corners)), columns), extent)[0]
    density = np.sqrt(gaussian_filter(counts, 2.5))
    axes.imshow(
        density, _DENSITY, origin="lower", extent=(west, east, south, north),
        interpolation="bilinear", vmin=0, vmax=max(np.quantile(density, 0.98), density.max() / 4),
    )  # fmt: skip


def _draw_streets(axes: Any, roads: "RoadNetwork") -> None:
    streets = roads.streets
    for rank, (colour, width) in _STREETS.items():
        tails, heads = (ends[streets.ranks == rank] for ends in (streets.tails, streets.heads))
        # One line with gaps draws far quicker than a line for each segment.
        points = np.stack(
            [roads.nodes[tails], roads.nodes[heads], np.full((len(tails), 2), np.nan)], 1
        )
        goes_on = np.append(heads[:-1] == tails[1:], False)[: len(tails)]
        drawn = np.column_stack([np.ones_like(goes_on), ~goes_on, ~goes_on])
        axes.plot(*points[drawn].T, color=colour, linewidth=width, zorder=1)
    axes.annotate(
        CREDIT, (1, 0), (-3, 3), xycoords="axes fraction", textcoords="offset points", ha="right",
        size=6.5, color=GREY, zorder=2.5, bbox={"color": "white", "alpha": 0.8, "pad": 1},
    )  # fmt: skip


def route_colour(instance: Instance) -> str:
    return ROUTE if streets_of(instance) is None else ROUTE_ON_STREETS


def draw_depots(axes: Any, depots: Floats, called: list[str] | None = None) -> list[Any]:
    """Squares, with their names beside them, where no parked vehicle hides them."""
    if len(depots) > MOST_NAMED:  # then they must not hide the day
        size = max(600 / len(depots) ** 0.75, 2)
        return [axes.scatter(*depots.T, s=size, linewidths=0, alpha=0.7, zorder=2.8, **_DEPOT)]
    squares = axes.scatter(*depots.T, s=150, edgecolors="white", linewidths=1, zorder=5, **_DEPOT)
    look = {"size": 9, "weight": "bold", "color": INK, "zorder": 5, "textcoords": "offset points"}
    halo = [withStroke(linewidth=2.5, foreground="white")]
    called = called or [f"D{number}" for number in range(1, len(depots) + 1)]
    names = (
        axes.annotate(literal(name[:LONGEST_NAME]), place, (8, 7), path_effects=halo, **look)
        for name, place in zip(called, depots, strict=True)
    )
    return [squares, *names]


def legend_entry(label: str, **look: Any) -> Line2D:
    look.setdefault("linestyle", "none")
    return Line2D([], [], label=label, **look)


def pickup_entries(instance: Instance) -> list[Line2D]:
    return [legend_entry("pickup point", **_PICKUP)] if len(instance.pickup_points) else []


def depot_entry() -> Line2D:
    return legend_entry("depot", markersize=8, **_DEPOT)

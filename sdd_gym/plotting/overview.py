"""A file at a glance: its places, its hours and its days."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.places.points import Places
from sdd_gym.plotting.style import BLUE, GREY, literal, new_figure, tidy
from sdd_gym.scenario.clock import as_clock, in_minutes

MOST_DOTS = 20_000


def draw_overview(title: str, places: Places, log: OrderLog | None) -> Figure:
    figure = new_figure(11 if log else 6, 5.2)
    figure.suptitle(literal(title), x=0.01, ha="left", size=11, weight="bold")
    panels = figure.subplot_mosaic([["map", "hours"], ["map", "days"]] if log else [["map"]])
    _draw_places(panels["map"], places)
    if log:
        _draw_hours(panels["hours"], log)
        _draw_days(panels["days"], log)
    return figure


def _draw_places(axes: Any, places: Places) -> None:
    """Draw the places in the user's coordinates, so that swapped axes show in the numbers."""
    points = places.points[:: max(len(places.points) // MOST_DOTS, 1)]
    size = float(np.clip(12_000 / len(points), 1.5, 25))
    axes.scatter(*points.T, s=size, color=BLUE, alpha=0.5, linewidths=0, rasterized=True)
    origin, (east, north) = places.frame.origin, places.frame.axes
    axes.set_aspect(1 / np.cos(np.radians(origin[1])) if origin else 1, adjustable="datalim")
    axes.set(xlabel=f"{east} ({places.frame.unit})", ylabel=f"{north} ({places.frame.unit})")
    width, height = np.ptp(places.km, axis=0)
    axes.set_title(
        f"{len(places.km):,} places, {width:,.1f} by {height:,.1f} km", loc="left", size=10
    )
    axes.ticklabel_format(useOffset=False)
    tidy(axes, grid="both")


def _draw_hours(axes: Any, log: OrderLog) -> None:
    opening = in_minutes(log.opening) / 60 if log.opening else 0
    hours = opening + log.minutes / 60
    edges = np.arange(int(opening), int(hours.max()) + 2)
    axes.bar(edges[:-1] + 0.5, np.histogram(hours, edges)[0] / len(log.labels), 0.9, color=BLUE)
    if log.opening:
        axes.xaxis.set_major_locator(MultipleLocator(1 + len(edges) // 9))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda hour, _: f"{as_clock(60 * hour):%H:%M}")
        )
    else:
        axes.set_xlabel("Hours after opening")
    axes.set_title("Orders an hour, on the mean day", loc="left", size=10)
    tidy(axes)


def _draw_days(axes: Any, log: OrderLog) -> None:
    volumes, labels = np.bincount(log.day), log.labels
    axes.bar(range(len(volumes)), volumes, 0.8, color=BLUE)
    axes.axhline(volumes.mean(), color=GREY, linestyle="--", linewidth=1)
    ticks = range(0, len(labels), -(-len(labels) // 5))
    axes.set_xticks(ticks, [literal(labels[tick]) for tick in ticks])
    axes.set_xlim(-1, len(labels))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    title = f"Orders on each of {len(labels):,} days; mean {volumes.mean():,.0f}"
    axes.set_title(title if labels[1:] else "All orders are on one day", loc="left", size=10)
    tidy(axes)

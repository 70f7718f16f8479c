"""A roster by the hour: staff against demand, and the delay."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdd_gym.plotting.style import GREY, INK, SERIES, VERMILION, literal, new_figure, tidy
from sdd_gym.plotting.viewer import mark_hours
from sdd_gym.simulation.settings.fleet import Vehicle

MOST_SHOWN = 12
KINDS = [colour for colour in SERIES if colour != VERMILION]


class RosteredDay(NamedTuple):
    title: str
    fleet: Sequence[Vehicle]
    opening: datetime.time | None
    orders: Sequence[float]  # in each hour
    delay: Sequence[float]  # per order of that hour
    all_day: int | None  # the least fleet without shifts


def roster_figure(
    days: Sequence[RosteredDay], threshold: float | None, width: float = 7.5
) -> Figure:
    days = days[:MOST_SHOWN]
    columns = min(len(days), 2)
    rows = -(-len(days) // columns)
    figure = new_figure(width * columns, 4.8 * rows)
    panels = figure.subfigures(rows, columns, squeeze=False).flat
    for day, panel in zip(days, panels, strict=False):
        upper, lower = panel.subplots(2, sharex=True, height_ratios=(2.6, 1))
        hours = 60 * np.arange(len(day.orders) + 1)
        _draw_staff(upper, day, hours)
        tidy(lower)
        lower.bar(hours[:-1] + 30, day.delay, 50, color=VERMILION)
        if threshold is not None:
            lower.axhline(threshold, color=GREY, linestyle=":", linewidth=1)
        lower.set(
            ylabel="Delay per\norder (min)",
            xlabel="Time of day" if day.opening else "Time since opening",
        )
        mark_hours(lower, day.opening, every=np.ceil(len(hours) / (1.3 * width)))
    return figure


def _draw_staff(axes: Any, day: RosteredDay, hours: Any) -> None:
    tidy(axes)
    edges = np.unique([vehicle.shift for vehicle in day.fleet])
    below = np.zeros(len(edges) - 1)
    for number, name in enumerate(dict.fromkeys(vehicle.name for vehicle in day.fleet)):
        starts, ends = np.transpose([one.shift for one in day.fleet if one.name == name])
        staff = ((starts[:, None] <= edges[:-1]) & (edges[:-1] < ends[:, None])).sum(axis=0)
        band = {
            "color": KINDS[number % len(KINDS)],
            "alpha": 0.55,
            "label": literal(name or "on duty"),
        }
        axes.stairs(below + staff, edges, baseline=below, fill=True, **band)
        below = below + staff
    if day.all_day:
        axes.axhline(day.all_day, color=GREY, linestyle="--", linewidth=1, label="all-day fleet")
    axes.set(
        ylabel="Vehicles", xlim=(0, edges[-1]), ylim=(0, 1.3 * max(below.max(), day.all_day or 0))
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title(literal(day.title), loc="left", size=11, color=INK)

    demand = axes.twinx()
    (line,) = demand.plot(
        hours[:-1] + 30, day.orders, color=INK, marker="o", markersize=3, label="orders"
    )
    demand.set(ylabel="Orders an hour", ylim=(0, 1.3 * max(*day.orders, 1)))
    demand.spines[["top", "left", "bottom"]].set_visible(False)
    demand.tick_params(color=GREY, labelsize=9)
    handles = [*axes.get_legend_handles_labels()[0], line]
    look = {"ncols": 3, "frameon": False, "fontsize": 9, "columnspacing": 1, "handlelength": 1.4}
    axes.legend(handles=handles, loc="upper left", **look)

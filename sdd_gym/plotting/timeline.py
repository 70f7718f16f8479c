"""A finished day on one page: for each agent, the map and a timeline per vehicle."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.plotting import city_map
from sdd_gym.plotting.scene import through, ways_in
from sdd_gym.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    literal,
    new_figure,
    tidy,
)
from sdd_gym.plotting.viewer import mark_hours
from sdd_gym.simulation.days.state import Order, TimedStop, recharges, waits_for_goods
from sdd_gym.simulation.settings.fleet import Vehicle
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

DRIVING, LOADING, WAITING, RECHARGING = "#D3DCE3", "#4D4D4D", "#F0E442", "#CC79A7"
REFUSED: dict[str, Any] = {
    "marker": "+",
    "color": VERMILION,
    "markersize": 4,
    "markeredgewidth": 0.7,
}
ON_TIME = {"marker": "o", "color": BLUE, "linewidths": 0}
LATE = {"marker": "X", "color": VERMILION, "linewidths": 0.4, "edgecolors": "white"}

SHIFT: dict[str, Any] = {"facecolor": "none", "edgecolor": GREEN, "linewidth": 0.8}
OVERTIME: dict[str, Any] = {"facecolor": ORANGE, "alpha": 0.6, "linewidth": 0}

Tours = list[list[TimedStop]]


def draw_day(
    instance: Instance,
    days: Mapping[str, Tours],
    places: Floats,
    refused: Mapping[str, Sequence[Order]],
) -> Figure:
    corners, ways = city_map.bounds(instance, places), ways_in(instance)
    height = min(max(3.3, 0.16 * instance.scenario.vehicles), 9)
    figure = new_figure(12, len(days) * (height + 0.3) + 0.5)
    ratios = (3.3 / city_map.aspect(corners), 7.4)
    grid = figure.subplots(len(days), 2, squeeze=False, width_ratios=ratios)
    returns = (tour[-1].arrival for tours in days.values() for tour in tours)
    end = max(*returns, *(vehicle.shift[1] for vehicle in instance.fleet))
    for (name, tours), (left, right) in zip(days.items(), grid, strict=True):
        served = [
            (v, stop, stop.arrival - stop.order.due)
            for v, tour in enumerate(tours)
            for stop in tour
            if stop.order
        ]
        table = np.reshape(
            [(v, stop.arrival, *stop.place, max(late, 0)) for v, stop, late in served], (-1, 5)
        )
        vehicle, arrival, x, y, delay = table.T

        city_map.draw_city(left, instance, corners)
        paths = [
            through(way, [stop.place for stop in tour])
            for way, tour in zip(ways, tours, strict=True)
        ]
        colour = city_map.route_colour(instance)
        left.add_collection(LineCollection(paths, colors=colour, linewidths=0.4, alpha=0.5))
        _draw_deliveries(left, x, y, delay)
        missed = np.reshape([(request.x, request.y) for request in refused[name]], (-1, 2))
        left.plot(*missed.T, linestyle="none", zorder=2.6, **REFUSED)
        city_map.draw_depots(left, instance.depots, instance.depot_names)
        left.set_title(literal(name), loc="left", size=12, weight="bold", color=INK)

        _draw_timeline(right, instance, tours, end)
        _draw_deliveries(right, arrival, vehicle, delay)
        summary = (
            f"{len(delay):,} orders, {(delay > TOLERANCE).sum():,} late; delay per order "
            f"{delay.sum() / max(len(delay), 1):.2f} min, worst {delay.max(initial=0):.0f} min"
        )
        if instance.scenario.hard_deadlines:
            taken = f"{len(delay):,} of {len(delay) + len(missed):,} requests served"
            summary = f"{taken}, {(delay > TOLERANCE).sum():,} of them late"
        right.set_title(summary, loc="left", size=10, color=INK)
    grid[-1, 1].set_xlabel(
        "Time of day" if instance.scenario.opening_time else "Time since opening"
    )
    entries = [
        city_map.depot_entry(),
        city_map.legend_entry("on time", marker="o", color=BLUE, markersize=4),
        city_map.legend_entry("late (larger is later)", marker="X", color=VERMILION, markersize=7),
        Patch(color=DRIVING, label="on the road"),
        Patch(color=LOADING, label="loading"),
        city_map.legend_entry("last call for orders", linestyle="--", color=GREY, linewidth=1),
    ]
    entries[1:1] = city_map.pickup_entries(instance)
    if instance.scenario.hard_deadlines:
        entries.insert(-3, city_map.legend_entry("refused", **REFUSED))
    if any(vehicle.recharge_time for vehicle in instance.fleet):
        entries.insert(-1, Patch(color=RECHARGING, label="recharging"))
    if instance.has_ready_times:
        entries.insert(-1, Patch(color=WAITING, label="waiting for goods"))
    if instance.groups is not None:
        entries += [Patch(label="shift", **SHIFT), Patch(label="overtime", **OVERTIME)]
    columns = 9 if len(entries) <= 9 else 6
    figure.legend(
        handles=entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    return figure


def _draw_deliveries(axes: Any, x: Floats, y: Floats, delay: Floats) -> None:
    late = delay > TOLERANCE
    axes.scatter(x[~late], y[~late], s=9, zorder=3, **ON_TIME)
    axes.scatter(x[late], y[late], s=20 + 1.5 * np.minimum(delay[late], 60), zorder=4, **LATE)


def _draw_timeline(axes: Any, instance: Instance, tours: Tours, end: float) -> None:
    tidy(axes, grid="x")
    for vehicle, tour in enumerate(tours):
        away = [(a.start, b.arrival - a.start) for a, b in pairwise(tour)]
        loading = [
            (stop.start, stop.departure - stop.start) for stop in tour[:-1] if not stop.order
        ]
        waiting = [(start, end - start) for start, end in waits_for_goods(tour)]
        charging = [(a, b - a) for a, b in recharges(instance.fleet[vehicle], tour)]
        bars = (away, DRIVING), (waiting, WAITING), (charging, RECHARGING), (loading, LOADING)
        for spans, colour in bars:
            axes.broken_barh(
                spans, (vehicle - 0.3, 0.6), color=colour, linewidth=0, antialiased=False
            )
    axes.axvline(instance.scenario.horizon, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlim=(0, end * 1.01), ylim=(len(tours) - 0.4, -0.6), ylabel="Vehicle")
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    if instance.groups is not None:
        _draw_shifts(axes, instance.fleet, tours)
    mark_hours(axes, instance.scenario.opening_time, every=np.ceil(end / 720))


def _draw_shifts(axes: Any, fleet: Sequence[Vehicle], tours: Tours) -> None:
    for number, (vehicle, tour) in enumerate(zip(fleet, tours, strict=True)):
        (start, end), row = vehicle.shift, (number - 0.4, 0.8)
        axes.broken_barh([(start, end - start)], row, **SHIFT)
        axes.broken_barh([(end, max(tour[-1].arrival - end, 0))], row, **OVERTIME)
    axes.set_xlim(left=min(0, *(vehicle.shift[0] for vehicle in fleet)))
    kinds = [vehicle.kind for vehicle in fleet]
    if any(kinds):  # every vehicle of a small fleet, and else the first of each stretch
        rows = [
            n for n, kind in enumerate(kinds) if len(kinds) <= 40 or not n or kind != kinds[n - 1]
        ]
        axes.set_yticks(rows, [literal(f"{kinds[n]}  {n}") for n in rows], size=8)

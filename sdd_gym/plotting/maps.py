"""Results on the city's map: late orders, chosen depots, and prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdd_gym.engine.offers import Market
from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.plotting import city_map
from sdd_gym.plotting.style import (
    INK,
    MARKERS,
    SERIES,
    VERMILION,
    literal,
    new_figure,
    panel_grid,
    tidy,
)
from sdd_gym.plotting.viewer import mark_hours
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, Floats, X, Y

LEAST_ORDERS = 10  # in a square, for its mean to be shown

_SITE: dict[str, Any] = {
    "marker": "o",
    "markersize": 5,
    "color": "white",
    "markeredgecolor": SERIES[0],
}

LEAST_REQUESTS = 15  # in a hexagon


def lateness_figures(
    instance: Instance, agents: dict[str, Lateness], width: float
) -> dict[str, Figure]:
    """A figure for each agent, all on the same scales."""
    squares = {
        name: np.where(orders >= LEAST_ORDERS, delay / np.maximum(orders, 1), np.nan)
        for name, (orders, delay) in ((name, one.by_place) for name, one in agents.items())
    }
    known = np.concatenate([[1.0], *(one[one > 0] for one in squares.values())])
    most = max(0.5, *(one.delay_by_hour.max() for one in agents.values()))
    corners, figures = city_map.bounds(instance), {}
    for name, lateness in agents.items():
        height = (width - 0.9) * city_map.aspect(corners)
        figure = figures[name] = new_figure(width, height + 2.1)
        where, when = figure.subplots(2, height_ratios=(height, 1.5))
        city_map.draw_city(where, instance, corners)
        look = {"cmap": "YlOrRd", "vmin": 0, "vmax": np.quantile(known, 0.97), "alpha": 0.75}
        mesh = where.pcolormesh(*lateness.edges, squares[name].T, zorder=2, **look)
        figure.colorbar(mesh, ax=where, shrink=0.8, extend="max", label="Delay per order (min)")
        city_map.draw_depots(where, instance.depots, instance.depot_names)

        tidy(when)
        hours = np.arange(len(lateness.delay_by_hour))
        when.bar(60 * hours + 30, lateness.delay_by_hour, 50, color=VERMILION)
        when.set(ylim=(0, 1.1 * most), ylabel="Delay per\norder (min)", xlabel="Time of the order")
        mark_hours(when, instance.scenario.opening_time, every=np.ceil(len(hours) / 6))
    return figures


def depot_maps(
    instance: Instance, sites: Floats, layouts: Sequence[tuple[str, list[int]]]
) -> Figure:
    """A map for each layout: its title, and its sites by number."""
    corners = city_map.bounds(instance, sites)
    size = (4.6, 4.6 * city_map.aspect(corners) + 0.4)
    columns = 2 if len(layouts) == 4 else min(len(layouts), 3)
    figure, grid = panel_grid(len(layouts), columns, size, share=False)
    for axes, (title, chosen) in zip(grid, layouts, strict=False):
        city_map.draw_city(axes, instance, corners)
        axes.plot(*sites.T, linestyle="none", **_SITE)
        city_map.draw_depots(axes, sites[chosen])
        axes.set_title(literal(title), loc="left", size=10, wrap=True)
    entries = [city_map.depot_entry(), city_map.legend_entry("candidate site", **_SITE)]
    figure.legend(handles=entries, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def price_figure(instance: Instance, seeds: range, days: Sequence[Market]) -> Figure:
    """A deadline that is not offered counts with its highest price, twice its worth."""
    menu, corners = days[0].menu, city_map.bounds(instance)
    requests = np.concatenate([instance.day(seed) for seed in seeds])
    prices = np.concatenate([day.prices for day in days])
    choices = np.concatenate([day.choices for day in days])
    figure, panels = panel_grid(len(menu) + 3, 3, (4.6, 3.9), share=False)
    is_order, narrowest = choices >= 0, menu.argmin()
    maps: list[Any] = [
        (f"Mean price of {m:g} minutes", requests, prices[:, n]) for n, m in enumerate(menu)
    ]
    maps.append(
        (
            f"Share of orders in {menu[narrowest]:g} minutes",
            requests[is_order],
            choices[is_order] == narrowest,
        )
    )
    maps.append(("Share of requests that order", requests, is_order))
    extent = np.transpose(corners).ravel()
    for axes, (title, rows, values) in zip(panels, maps, strict=False):
        city_map.draw_city(axes, instance, corners)
        if len(rows):
            look = {"gridsize": 20, "extent": extent, "mincnt": LEAST_REQUESTS, "cmap": "viridis_r"}
            figure.colorbar(
                axes.hexbin(rows[:, X], rows[:, Y], 1.0 * values, zorder=2, **look), shrink=0.8
            )
        city_map.draw_depots(axes, instance.depots, instance.depot_names)
        axes.set_title(title, loc="left", size=11, color=INK)

    axes, hours = panels[-1], (requests[:, MINUTE] // 60).astype(np.int64)
    tidy(axes)
    shown = np.unique(hours)
    for number, minutes in enumerate(menu):
        means = np.bincount(hours, prices[:, number])[shown] / np.bincount(hours)[shown]
        line = {"color": SERIES[number % len(SERIES)], "marker": MARKERS[number % len(MARKERS)]}
        axes.plot(60 * shown + 30, means, label=f"{minutes:g} min", markersize=4, **line)
    axes.set_title("Mean price by the hour", loc="left", size=11, color=INK)
    axes.set_ylim(bottom=0)
    mark_hours(axes, instance.scenario.opening_time, every=max(np.ceil(len(shown) / 5), 1))
    axes.legend(frameon=False, ncols=3, fontsize=9, loc="lower center")
    return figure

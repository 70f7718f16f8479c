"""Prices by place and by hour, and who takes the narrowest deadline."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdd_gym.engine.offers.market import Market
from sdd_gym.plotting import city_map
from sdd_gym.plotting.style import INK, MARKERS, SERIES, panel_grid, tidy
from sdd_gym.plotting.viewer import mark_hours
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, X, Y

LEAST_REQUESTS = 15  # in a hexagon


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
        city_map.draw_depots(axes, instance.depots)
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

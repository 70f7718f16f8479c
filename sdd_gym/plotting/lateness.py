"""Where and when one agent's orders are late."""

import numpy as np
from matplotlib.figure import Figure

from sdd_gym.evaluation.lateness import Lateness
from sdd_gym.plotting import city_map
from sdd_gym.plotting.style import INK, VERMILION, literal, new_figure, tidy
from sdd_gym.plotting.viewer import mark_hours
from sdd_gym.simulation.settings.instance import Instance

LEAST_ORDERS = 10  # in a square, for its mean to be shown


def lateness_figures(instance: Instance, agents: dict[str, Lateness]) -> dict[str, Figure]:
    """A figure for each agent, all on the same scales."""
    squares = {
        name: np.where(orders >= LEAST_ORDERS, delay / np.maximum(orders, 1), np.nan)
        for name, (orders, delay) in ((name, one.by_place) for name, one in agents.items())
    }
    known = np.concatenate([[1.0], *(one[one > 0] for one in squares.values())])
    most = max(0.5, *(one.delay_by_hour.max() for one in agents.values()))
    corners, figures = city_map.bounds(instance), {}
    for name, lateness in agents.items():
        figure = figures[name] = new_figure(5.2, 4.3 * city_map.aspect(corners) + 2.3)
        where, when = figure.subplots(2, height_ratios=(4.3 * city_map.aspect(corners), 1.5))
        city_map.draw_city(where, instance, corners)
        look = {"cmap": "YlOrRd", "vmin": 0, "vmax": np.quantile(known, 0.97), "alpha": 0.75}
        mesh = where.pcolormesh(*lateness.edges, squares[name].T, zorder=2, **look)
        figure.colorbar(mesh, ax=where, shrink=0.8, extend="max", label="Delay per order (min)")
        city_map.draw_depots(where, instance.depots)
        where.set_title(literal(name), loc="left", size=11, color=INK)

        tidy(when)
        hours = np.arange(len(lateness.delay_by_hour))
        when.bar(60 * hours + 30, lateness.delay_by_hour, 50, color=VERMILION)
        when.set(ylim=(0, 1.1 * most), ylabel="Delay per\norder (min)", xlabel="Time of the order")
        mark_hours(when, instance.scenario.opening_time, every=np.ceil(len(hours) / 6))
    return figures

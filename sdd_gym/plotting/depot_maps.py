"""The depots that a study chose, among the candidate sites."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from sdd_gym.plotting import city_map
from sdd_gym.plotting.style import SERIES, literal, panel_grid
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

_SITE: dict[str, Any] = {
    "marker": "o",
    "markersize": 5,
    "color": "white",
    "markeredgecolor": SERIES[0],
}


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

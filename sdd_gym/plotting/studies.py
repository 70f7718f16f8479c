"""The studies' figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdd_gym.plotting import city_map
from sdd_gym.plotting.style import GREY, MARKERS, SERIES, literal, new_figure, save_figure, tidy
from sdd_gym.simulation.instance import Instance

Cell = dict[str, Any]

LABELS = {
    "deadline": "Deadline (min)",
    "expected_orders": "Orders a day",
    "depots": "Depots",
    "vehicles": "Vehicles",
    "delay_per_order": "Delay per order (min)",
    "max_orders": "Most orders a day",
    "orders_per_vehicle": "Orders per vehicle",
    "working_time": "Working time (min a day)",
    "shift_time": "Working time with shortest shift (min)",
}
PHRASES = {
    "deadline": "{} min",
    "expected_orders": "{} orders",
    "depots": "{} depots",
    "vehicles": "{} vehicles",
}
FIGURES = {
    "delay": {"delay": "delay_per_order"},
    "capacity": {"capacity": "max_orders", "orders_per_vehicle": "orders_per_vehicle"},
    "fleet": {"fleet": "vehicles", "working_time": "working_time", "shift_time": "shift_time"},
}
MOST_PANELS = 60


def draw_study(
    kind: str,
    cells: list[Cell],
    varied: list[str],
    instance: Instance,
    threshold: float,
    details: dict[str, Any],
    folder: Path,
) -> None:
    if kind == "depots":
        save_figure(_depot_maps(cells, varied, instance, details), folder / "depots.png")
    for name, measure in FIGURES.get(kind, {}).items():
        if measure in cells[0]:
            level = threshold if kind == "delay" else None
            save_figure(measure_figure(cells, varied, measure, level), folder / f"{name}.png")


def measure_figure(
    cells: list[Cell], varied: list[str], measure: str, level: float | None = None
) -> Figure:
    """`measure` along one key, deadline if it varies. Lines and panels take the other keys."""
    numeric = [key for key in varied if all(isinstance(cell[key], int | float) for cell in cells)]
    along = "deadline" if "deadline" in numeric else next(reversed(numeric), None)
    rest = [key for key in varied if key != along]
    if along is None:
        return _bars(cells, ["agent", *rest], measure)
    compared = len({cell["agent"] for cell in cells}) > 1 or not rest
    line_key, panel_keys = ("agent", rest) if compared else (rest[-1], rest[:-1])
    panels = _groups(cells, panel_keys)
    if len(panel_keys) > 1:
        columns = min(len(_groups(cells, panel_keys[-1:])), 5)
    else:
        columns = len(panels) if len(panels) <= 4 else 3
    figure, grid = _panel_grid(
        len(panels), columns, (3.1, 2.9) if len(panels) > 1 else (5.6, 3.6), share=True
    )

    for axes, (title, group) in zip(grid, panels.items(), strict=False):
        tidy(axes)
        for index, (label, line) in enumerate(_groups(group, [line_key]).items()):
            _draw_line(
                axes, sorted(line, key=lambda cell: cell[along]), along, measure, label, index
            )
        if level is not None:
            axes.axhline(level, color=GREY, linestyle="--", linewidth=1, label="service level")
        ticks = sorted({cell[along] for cell in group})
        axes.set_xticks(ticks if len(ticks) <= 8 else axes.get_xticks())
        axes.tick_params(labelbottom=True)
        axes.set_title(title, size=10)
        axes.yaxis.set_major_locator(
            MaxNLocator(6, integer=measure == "vehicles", steps=[1, 2, 5, 10])
        )
    grid[0].set_ylim(0, 1.06 * max(1e-3, *(axes.dataLim.y1 for axes in grid)))
    figure.supxlabel(LABELS.get(along, along), size=10)
    figure.supylabel(LABELS[measure], size=10)

    entries = {
        label: line
        for axes in grid
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles = list(entries.values())
    if f"published_{measure}" in cells[0]:
        handles.append(city_map.legend_entry("published", linestyle=":", color=GREY))
    if any(cell[measure] is None for cell in cells):
        handles.append(city_map.legend_entry("no point: infeasible"))
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=6 if len(panels) > 2 else 3,
        frameon=False,
        fontsize=9,
    )
    return figure


def _draw_line(
    axes: Any, cells: list[Cell], along: str, measure: str, label: str, index: int
) -> None:
    colour, x = SERIES[index % len(SERIES)], [cell[along] for cell in cells]
    values = np.array([cell[measure] for cell in cells], float)
    axes.plot(
        x,
        values,
        color=colour,
        marker=MARKERS[index % len(MARKERS)],
        markersize=4,
        label=label,
        clip_on=False,
    )
    if measure == "delay_per_order" and cells[0]["delay_interval"]:
        axes.fill_between(
            x,
            *np.transpose([cell["delay_interval"] for cell in cells]),
            color=colour,
            alpha=0.2,
            linewidth=0,
        )
    if f"published_{measure}" in cells[0]:
        axes.plot(
            x,
            np.array([cell[f"published_{measure}"] for cell in cells], float),
            color=colour,
            linestyle=":",
        )


def _bars(cells: list[Cell], keys: list[str], measure: str) -> Figure:
    figure = new_figure(6.4, min(1.1 + 0.4 * len(cells), 30))
    axes = figure.subplots()
    tidy(axes, grid="x")
    bars = axes.barh(
        range(len(cells)), [cell[measure] or 0 for cell in cells], 0.6, color=SERIES[0]
    )
    texts = [
        "infeasible" if cell[measure] is None else f"{round(cell[measure], 2):,g}" for cell in cells
    ]
    axes.bar_label(bars, texts, padding=3, size=9)
    axes.set_yticks(range(len(cells)), [_phrase(cell, keys)[-60:] for cell in cells])
    axes.set_xlabel(LABELS[measure])
    axes.margins(x=0.15)
    axes.set_ylim(len(cells) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=measure == "vehicles", steps=[1, 2, 5, 10]))
    return figure


def _depot_maps(
    cells: list[Cell], varied: list[str], instance: Instance, details: dict[str, Any]
) -> Figure:
    sites = instance.frame.to_km(details["candidate_sites"])
    corners = city_map.bounds(instance, sites)
    size = (4.6, 4.6 * city_map.aspect(corners) + 0.4)
    figure, grid = _panel_grid(
        len(cells), 2 if len(cells) == 4 else min(len(cells), 3), size, share=False
    )
    look: dict[str, Any] = {
        "marker": "o",
        "markersize": 5,
        "color": "white",
        "markeredgecolor": SERIES[0],
    }
    for axes, cell in zip(grid, cells, strict=False):
        city_map.draw_city(axes, instance, corners)
        axes.plot(*sites.T, linestyle="none", **look)
        city_map.draw_depots(axes, sites[cell["candidates"]])
        answer = f"{cell['vehicles']} vehicles" if cell["vehicles"] else "infeasible"
        axes.set_title(f"{_phrase(cell, ['agent', *varied])}: {answer}", loc="left", size=10)
    entries = [city_map.depot_entry(), city_map.legend_entry("candidate site", **look)]
    figure.legend(handles=entries, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _panel_grid(
    count: int, columns: int, size: tuple[float, float], share: bool
) -> tuple[Figure, list[Any]]:
    count = min(count, MOST_PANELS)
    rows = -(-count // columns)
    figure = new_figure(size[0] * columns + 0.3, size[1] * rows + 0.4)
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for unused in grid[count:]:
        unused.remove()
    return figure, grid[:count]


def _groups(cells: list[Cell], keys: Sequence[str]) -> dict[str, list[Cell]]:
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(_phrase(cell, keys), []).append(cell)
    return groups


def _phrase(cell: Cell, keys: Sequence[str]) -> str:
    parts = (
        PHRASES.get(key, "{}" if key == "agent" else f"{key} {{}}").format(cell[key])
        for key in keys
    )
    return literal(
        ", ".join(
            {"1 depots": "1 depot", "1 vehicles": "1 vehicle"}.get(part, part) for part in parts
        )
    )

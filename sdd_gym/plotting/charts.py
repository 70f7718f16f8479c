"""Charts of lines: a study's measures, and a training run's learning curve."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdd_gym.plotting.city_map import legend_entry
from sdd_gym.plotting.style import (
    BLUE,
    GREY,
    MARKERS,
    SERIES,
    VERMILION,
    literal,
    new_figure,
    panel_grid,
    save_figure,
    tidy,
)
from sdd_gym.support.storage import PathLike

MOST_BARS = 72
MOST_LINES = 24  # in the legend


class Dimension(NamedTuple):
    label: str
    rank: int | None  # as an x axis, the highest wins; None if it is no number


class Mark(NamedTuple):
    """A value, and where it lies in each dimension. The first dimension is the agent."""

    phrases: tuple[str, ...]
    ticks: tuple[Any, ...]
    value: float | None
    interval: Sequence[float] | None = None
    published: float | None = None


def measure_figure(
    marks: list[Mark], dimensions: list[Dimension], label: str, level: float | None = None
) -> Figure:
    """The measure along one dimension. Lines and panels take the others."""
    ranked = [(d.rank, index) for index, d in enumerate(dimensions) if d.rank is not None]
    if not ranked:
        return _bars(marks[:MOST_BARS], label)
    along = max(ranked)[1]
    rest = [index for index in range(1, len(dimensions)) if index != along]
    compared = len(_groups(marks, [0])) > 1 or not rest
    by_line, by_panel = (0, rest) if compared else (rest[-1], rest[:-1])
    panels = _groups(marks, by_panel)
    if len(by_panel) > 1:
        columns = min(len(_groups(marks, by_panel[-1:])), 5)
    else:
        columns = len(panels) if len(panels) <= 4 else 3
    size = (3.1, 2.9) if len(panels) > 1 else (5.6, 3.6)
    figure, grid = panel_grid(len(panels), columns, size, share=True)

    lines = {}
    for axes, (title, group) in zip(grid, panels.items(), strict=False):
        tidy(axes)
        for index, (name, line) in enumerate(_groups(group, [by_line]).items()):
            lines[name] = _draw_line(axes, line, along, index)
        if level is not None:
            axes.axhline(level, color=GREY, linestyle="--", linewidth=1)
        ticks = sorted({mark.ticks[along] for mark in group})
        axes.set_xticks(ticks if len(ticks) <= 8 else axes.get_xticks())
        axes.tick_params(labelbottom=True)
        axes.set_title(title, size=10)
        axes.yaxis.set_major_locator(_locator(6, marks))
    grid[0].set_ylim(0, 1.06 * max(1e-3, *(axes.dataLim.y1 for axes in grid)))
    figure.supxlabel(dimensions[along].label, size=10)
    figure.supylabel(label, size=10)

    entries = list(lines.items())[:MOST_LINES]
    if level is not None:
        entries.append(("service level", legend_entry("", linestyle="--", color=GREY)))
    if not compared:
        entries.append((literal(marks[0].phrases[0]), legend_entry("")))
    if any(mark.published for mark in marks):
        entries.append(("published", legend_entry("", linestyle=":", color=GREY)))
    if any(mark.value is None for mark in marks):
        entries.append(("no point: infeasible", legend_entry("")))
    _legend(figure, entries, 6 if len(panels) > 2 else 3)
    return figure


def _legend(figure: Figure, entries: list[tuple[str, Any]], columns: int) -> None:
    look: dict[str, Any] = {"loc": "outside upper center", "frameon": False, "fontsize": 9}
    handles = [handle for _, handle in entries]
    legend = figure.legend(handles, ["entry"] * len(entries), ncols=columns, **look)
    # Named afterwards, because Matplotlib leaves out a label that starts with an underscore.
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(name)


def _draw_line(axes: Any, marks: list[Mark], along: int, index: int) -> Any:
    marks = sorted(marks, key=lambda mark: mark.ticks[along])
    colour, x = SERIES[index % len(SERIES)], [mark.ticks[along] for mark in marks]
    values, published = np.array([(mark.value, mark.published) for mark in marks], float).T
    marker = MARKERS[index % len(MARKERS)]
    (line,) = axes.plot(x, values, color=colour, marker=marker, markersize=4, clip_on=False)
    if marks[0].interval:
        low, high = np.array([mark.interval for mark in marks]).T
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, published, color=colour, linestyle=":")
    return line


def _bars(marks: list[Mark], label: str) -> Figure:
    figure = new_figure(6.4, 1.1 + 0.4 * len(marks))
    axes = figure.subplots()
    tidy(axes, grid="x")
    bars = axes.barh(range(len(marks)), [mark.value or 0 for mark in marks], 0.6, color=SERIES[0])
    texts = ["infeasible" if m.value is None else f"{round(m.value, 2):,g}" for m in marks]
    axes.bar_label(bars, texts, padding=3, size=9)
    names = [literal("\n".join(phrase[-45:] for phrase in mark.phrases)) for mark in marks]
    axes.set_yticks(range(len(marks)), names)
    axes.set_xlabel(label)
    axes.margins(x=0.15)
    axes.set_ylim(len(marks) - 0.4, -0.6)
    axes.xaxis.set_major_locator(_locator(8, marks))
    return figure


def _locator(count: int, marks: list[Mark]) -> MaxNLocator:
    whole = not any(isinstance(mark.value, float) for mark in marks)
    return MaxNLocator(count, integer=whole, steps=[1, 2, 5, 10])


def _groups(marks: list[Mark], dimensions: Sequence[int]) -> dict[str, list[Mark]]:
    groups: dict[str, list[Mark]] = {}
    for mark in marks:
        name = literal(", ".join(mark.phrases[index] for index in dimensions))
        groups.setdefault(name, []).append(mark)
    return groups


def draw_learning_curve(
    curve: Sequence[Mapping[str, float]], saved: tuple[int, float], path: PathLike
) -> None:
    """`saved` is the step and the change from myopic of the agent that was kept."""
    steps = [point["steps"] / 1e6 for point in curve]
    changes = [100 * point["change_from_myopic"] for point in curve]
    cost = "objective" if "objective" in curve[0] else "delay"
    if cost == "delay" and "served_a_day" in curve[0]:
        cost, changes, saved = "requests served", [-one for one in changes], (saved[0], -saved[1])
    figure = new_figure(6, 3.6, dpi=120)
    axes = figure.subplots()
    tidy(axes)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1, label="myopic")
    axes.plot(steps, changes, color=BLUE, marker="o", markersize=3, label="this run")
    axes.plot(
        saved[0] / 1e6, 100 * saved[1], "*", color=VERMILION, markersize=12, label="saved agent"
    )
    axes.set(xlabel="Decisions (millions)", ylabel=f"Validation {cost} against myopic (%)")
    axes.legend(frameon=False, loc="center right")
    save_figure(figure, path)

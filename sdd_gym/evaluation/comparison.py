"""Agents side by side, measure by measure: as tables for a paper, and as files of every kind."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.evaluation.playing import Played
from sdd_gym.evaluation.statistics import Interval
from sdd_gym.files.sparing import check_spares
from sdd_gym.simulation.days.measures import MEASURES
from sdd_gym.support.console import decimals_for, printable, with_margin
from sdd_gym.support.storage import PathLike, check_is_folder, write_bytes, write_csv, write_json

PICTURES = (".png", ".pdf", ".svg")
RESULT_SUFFIXES = (".csv", ".json", ".tex", ".md", *PICTURES)

_IN_TEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_IN_TEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_IN_TEX |= {mark: f"\\{mark}" for mark in "&%$#_{}"} | {"[": "{[}", "]": "{]}"}


@dataclass(frozen=True, eq=False)
class MeasureResult:
    """One measure of one agent. Intervals are 95%, and None from a single day."""

    mean: float  # for a day; `delay_per_order` and `late_share` are for an order
    interval: Interval
    difference: float  # from the baseline, paired by day
    difference_interval: Interval

    @classmethod
    def of(
        cls, played: Played, baseline: Played, column: int, per_order: bool = False
    ) -> "MeasureResult":
        least = 0.0 if column < len(MEASURES) else -np.inf
        mean = played.estimate(column, per_order, least)
        return cls(*mean, *played.above(baseline, column, per_order))

    @property
    def is_tie(self) -> bool:
        """Whether the interval of the difference includes zero."""
        interval = self.difference_interval
        return interval is not None and interval[0] <= 0 <= interval[1]


class Panel(NamedTuple):
    """One measure, or one task of the suite, for each agent."""

    title: str
    results: dict[str, MeasureResult]
    scale: float = 1.0  # from the results' unit to the title's

    def mean_text(self, agent: str) -> str:
        result = self.results[agent]
        return self._text(result.mean, result.interval, "")

    def difference_text(self, agent: str, baseline: str) -> str:
        if agent == baseline:
            return ""
        result = self.results[agent]
        text = self._text(result.difference, result.difference_interval, "+")
        return f"{text} (tie)" if result.is_tie else text

    def _text(self, value: float, interval: Interval, sign: str) -> str:
        scaled = interval and [end * self.scale for end in interval]
        return with_margin(value * self.scale, scaled, f"{sign},.{self._decimals}f")

    @property
    def _decimals(self) -> int:
        results = self.results.values()
        margins = [(one.interval[1] - one.mean) * self.scale for one in results if one.interval]
        return decimals_for([one.mean * self.scale for one in results], margins)


class Comparison(NamedTuple):
    panels: list[Panel]
    baseline: str
    caption: str
    by_task: bool = False  # whether each panel is a row, as a task of the suite is
    unit: str = "Delay per order (min)"  # of those rows

    @property
    def agents(self) -> list[str]:
        return list(self.panels[0].results)

    def rows(self) -> list[list[str]]:
        """The table's cells, with the header first."""
        if self.by_task:
            body = [[panel.title, *map(panel.mean_text, self.agents)] for panel in self.panels]
            return [["Task", *self.agents], *body]
        rows = [["Agent"], *([agent] for agent in self.agents)]
        for panel in self.panels:
            rows[0] += [panel.title, f"Difference from {self.baseline}"]
            for agent, row in zip(self.agents, rows[1:], strict=True):
                row += [panel.mean_text(agent), panel.difference_text(agent, self.baseline)]
        return rows

    def markdown(self) -> str:
        header, *body = ([_in_markdown(cell) for cell in row] for row in self.rows())
        rule = ["---", *["---:"] * (len(header) - 1)]
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
        return "\n".join([*lines, "", _in_markdown(self.caption), ""])

    def tex(self) -> str:
        """A `tabular` to put into a `table` of one's own. It needs no package."""
        rows = self.rows()
        header, *body = (" & ".join(map(_in_tex, row)) + r" \\" for row in rows)
        begin = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
        lines = [begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
        return "\n".join([f"% {_in_tex(self.caption)}", *lines, ""])


def _in_markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]])", r"\\\1", " ".join(printable(text).split()))


def _in_tex(text: str) -> str:
    escaped = "".join(_IN_TEX.get(mark, mark) for mark in " ".join(printable(text).split()))
    return re.sub(r"^-(?=\d)", "$-$", escaped)


def result_files(out: PathLike, summary: str) -> list[Path]:
    """The file that `out` names, or one of each kind in that folder."""
    if Path(out).suffix.lower() in RESULT_SUFFIXES:
        return [Path(out)]
    check_is_folder(out, RESULT_SUFFIXES)
    return [Path(out, n) for n in ("days.csv", summary, "table.tex", "table.md", "comparison.png")]


def save_result(result: Any, out: PathLike, summary: str, inputs: Any = ()) -> None:
    files = result_files(out, summary)
    check_spares(inputs, *files)
    for file in files:
        match file.suffix.lower():
            case ".csv":
                write_csv(file, result.day_rows())
            case ".json":
                write_json(file, result.to_dict())
            case ".tex":
                write_bytes(file, result.comparison().tex().encode())
            case ".md":
                write_bytes(file, result.comparison().markdown().encode())
            case _:
                from sdd_gym.plotting.comparison import draw_comparison

                draw_comparison(result.comparison(), file)

"""Studies as text."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sdd_gym.files.table import counted
from sdd_gym.studies.grids.cells import Axis, Cell
from sdd_gym.studies.output.roster_text import roster_text
from sdd_gym.studies.output.study_data import StudyData
from sdd_gym.studies.rostering.answer import RosterAnswer
from sdd_gym.studies.sizing.answers import (
    ON_TIME,
    SERVED,
    AnswerField,
    CapacityAnswer,
    DepotsAnswer,
    FleetAnswer,
)
from sdd_gym.support.console import delay_text, measure_text, printable, table, with_margin

LONGEST_LIST = 12  # cells; a larger study gets a column per deadline


def report(study: StudyData) -> list[str]:
    """The paragraphs of a study's printout."""
    cells, axes, answer = study.records, study.axes, study.records[0].answer
    columns: dict[str, Callable[[Cell], str]] = {
        measure.title: partial(_measure, measure, measure is study.measures[0])
        for measure in study.measures
    }
    columns |= {f"{name}\na day": partial(_own, name) for name in answer.own_measures}
    deadline = next((axis for axis in axes if axis.key == "deadline"), None)
    if len(cells) > LONGEST_LIST and deadline and not isinstance(answer, DepotsAnswer):
        rest = [axis for axis in axes if axis is not deadline]
        parts = [
            f"{' '.join(title.split()).capitalize()}, by deadline\n"
            + _crossed(cells, rest, deadline, text)
            for title, text in columns.items()
        ]
    else:
        for name, title in answer.evidence.items():
            columns |= _evidence_columns(study, name, title)
        rows = [
            [*_labels(cell, axes), *(text(cell) for text in columns.values())] for cell in cells
        ]
        parts = [table(["agent", *(axis.title for axis in axes), *columns], rows)]
    if isinstance(answer, DepotsAnswer):
        parts += [_sites(cell, axes, study.details) for cell in cells]
    if isinstance(answer, RosterAnswer):
        parts += [roster_text(c, _label(c, axes), study.plan.shift_rules) for c in cells]
    return [*parts, _legend(study) + study.lineup.legend]


def _evidence_columns(study: StudyData, run: str, title: str) -> dict[str, Callable[[Cell], str]]:
    """The columns on one of the runs that an answer rests on."""
    columns: dict[str, Callable[[Cell], str]] = {}
    if study.shows_delay:
        columns[title] = partial(_delay, run)
    for stem, field in (("served", SERVED), ("on_time", ON_TIME)):
        share = f"{run.replace('delay', stem)}_share"
        if share in study.records[0].answer.model_fields_set:
            later = f"{stem.replace('_', ' ')}\nwith that" if columns else f"{stem} {title}"
            columns[field.title if run == "delay" else later] = partial(_share, share)
    return columns


def _own(name: str, cell: Cell) -> str:
    """The objective, or one of the user's measures."""
    estimate = cell.answer.own_measures[name]
    return "" if estimate is None else measure_text(*estimate)


def _legend(study: StudyData) -> str:
    cells, level, answer = study.records, study.plan.settings, study.records[0].answer
    legend = f"The service level is {level.wording}."
    if level.on_time is not None and study.plan.instance.scenario.hard_deadlines:
        legend += " A refused request is not on time."
    if study.shows_delay or answer.own_measures:
        legend += " ± gives 95% intervals."
    if any(cell.answer.borderline for cell in cells):
        legend += "\n* An interval straddles the service level; more days may change this answer."
    if any(cell.value(study.measures[0].key) is None for cell in cells):
        if isinstance(answer, FleetAnswer):
            legend += (
                f"\n- Infeasible with up to {level.cap} vehicles; 'one fewer' is then that cap."
            )
        elif isinstance(answer, CapacityAnswer):
            legend += f"\n- Not even {level.order_step} orders."
    if any(map(_misses, cells)):
        legend += "\n! This roster misses the service level."
    if cells[0].published:
        legend += "\nThe paper's values are in brackets."
    return legend


def _measure(measure: AnswerField, is_proper: bool, cell: Cell) -> str:
    answer = cell.answer
    if measure.key == "delay_per_order":
        text = _delay("delay", cell)
    else:
        text = with_margin(cell.value(measure.key), None, measure.spec)
    if is_proper:
        if isinstance(answer, CapacityAnswer) and answer.at_order_cap:
            text = f"≥{text}"
        if _misses(cell):
            text += "!"
        else:
            text += "*" if answer.borderline else " "
    if measure.key in cell.published:
        return f"{text.rstrip()} ({with_margin(cell.published[measure.key], None, measure.spec)})"
    return text


def _misses(cell: Cell) -> bool:
    answer = cell.answer
    return isinstance(answer, RosterAnswer) and bool(answer.fleet) and not answer.meets_level


def _share(key: str, cell: Cell) -> str:
    return with_margin(cell.value(key), None, ON_TIME.spec)


def _label(cell: Cell, axes: list[Axis]) -> str:
    return ", ".join([cell.agent, *(f"{a.title} {_shown(cell.point.tick(a))}" for a in axes)])


def _delay(name: str, cell: Cell) -> str:
    return delay_text(cell.value(f"{name}_per_order"), cell.value(f"{name}_interval"))


def _labels(cell: Cell, axes: list[Axis]) -> tuple[str, ...]:
    return cell.agent, *(_shown(cell.point.tick(axis)) for axis in axes)


def _crossed(cells: list[Cell], down: list[Axis], across: Axis, text: Callable[[Cell], str]) -> str:
    rows: dict[tuple[Any, ...], list[str]] = {}
    for cell in cells:
        place = cell.agent, *(cell.point.positions[axis.key] for axis in down)
        rows.setdefault(place, [*_labels(cell, down)]).append(text(cell))
    header = ["agent", *(axis.title for axis in down), *map(_shown, across.ticks)]
    return table(header, rows.values())


def _sites(cell: Cell, axes: list[Axis], details: dict[str, Any]) -> str:
    answer = cell.answer
    assert isinstance(answer, DepotsAnswer)
    how = "enumeration" if answer.method == "enumerate" else "a search by swaps"
    label = _label(cell, axes)
    names = cell.chosen.get("site_names") or [f"candidate {index}" for index in answer.candidates]
    rows = [
        [f"D{number}", name, f"{x:.8g}", f"{y:.8g}"]
        for number, (name, (x, y)) in enumerate(zip(names, cell.chosen["sites"], strict=True), 1)
    ]
    return printable(
        f"{label}: chosen by {how}, {answer.layouts_tried:,} of {answer.layouts:,} layouts, on "
        f"{details['selection_days']} days from seed {answer.selection_seed}\n"
        + table(["depot", "site", *details["axes"]], rows, left=2)
    )


def _shown(tick: float | str) -> str:
    return f"{tick:g}" if isinstance(tick, float) else str(tick)


def savings_line(name: str, totals: dict[str, Any]) -> str:
    text = (
        f"{name} against myopic, in the {counted(totals['cells'], 'cell')} where both are feasible"
    )
    if totals["cells"]:
        hours, myopic_hours = totals["working_time"] / 60, totals["myopic_working_time"] / 60
        text += (
            f": {totals['vehicles']:,} vehicles for {totals['myopic_vehicles']:,} "
            f"({totals['vehicles'] / totals['myopic_vehicles'] - 1:+.1%}), "
            f"{hours:,.0f} working hours for {myopic_hours:,.0f} ({hours / myopic_hours - 1:+.1%})"
        )
    for who, key in ((name, "feasible_only_for_agent"), ("myopic", "feasible_only_for_myopic")):
        if totals[key]:
            text += f"; {totals[key]} more feasible only for {who}"
    return printable(text + ".")

"""A study's result, as JSON, CSV, a table and figures."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError, warn
from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.files.sparing import check_spares, study_files
from sdd_gym.studies.calibrating.record import Remarks
from sdd_gym.studies.grids.cells import Cell, Point
from sdd_gym.studies.output import tables
from sdd_gym.studies.output.study_data import StudyData
from sdd_gym.studies.sizing.answers import Answer, FleetAnswer
from sdd_gym.support.storage import PathLike, check_is_folder, write_csv, write_json


class Study(StudyData):
    """The answers of a study, for each agent and each cell of its grid.

    Print it for the table. `cells` has the answers as dicts, ready for a data frame.
    """

    @property
    def savings(self) -> dict[str, dict[str, Any]]:
        """Each agent's totals beside myopic's, over the cells where both are feasible."""
        if "myopic" not in self.plan.agents or not isinstance(self._answer, FleetAnswer):
            return {}
        others = (name for name in self.plan.agents if name != "myopic")
        return {name: _savings(self.of_agent(name), self.of_agent("myopic")) for name in others}

    @cached_property
    def notes(self) -> list[str]:
        notes: list[str] = []
        for instance in (point.instance for point in self._points):
            notes += instance._notes_without_siting if self.kind == "depots" else instance.notes
        return [*dict.fromkeys(notes), *self.idle_keys, *self.cautions]

    @property
    def cautions(self) -> list[str]:
        """What the calibration behind the scenario left in doubt."""
        remarks, instances = Remarks.of(self.plan.instance), [p.instance for p in self._points]
        return remarks.cautions(instances, self.plan.settings.level) if remarks else []

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        grid = json.loads(json.dumps(plan.grid, default=str))
        return (
            provenance(
                self._points[0].instance if not self.axes else plan.instance,
                plan.seeds,
                self.lineup,
            )
            | {"scenario": self._scenario(), "notes": self.notes}
            | {
                "study": self.kind,
                "grid": grid,
                "settings": plan.settings.model_dump(mode="json", exclude={"candidates"}),
            }
            | self.details
            | ({"savings": savings} if (savings := self.savings) else {})
            | {"cells": self.cells}
        )

    def save(self, out: PathLike) -> None:
        """Write the study's JSON, CSV and figures into the folder `out`."""
        from sdd_gym.studies.output.figures import draw_study

        check_is_folder(out)
        check_spares(self.plan.inputs, *study_files(out, self.kind))
        folder = Path(out)
        write_json(folder / f"{self.kind}.json", self.to_dict())
        write_csv(folder / f"{self.kind}.csv", self.lineup.annotated([*map(flat_row, self.cells)]))
        draw_study(self, folder)

    def saved(self) -> "Study":
        save_if_possible(self, self.plan.out)
        return self

    def __repr__(self) -> str:
        found = {self._answer.finds, *(axis.key for axis in self.axes)}
        notes = [note for note in self.notes if note not in self.cautions]
        head = heading([p.instance for p in self._points], self.plan.seeds, found, notes)
        lines = [tables.savings_line(*item) for item in self.savings.items()]
        return "\n\n".join([head, *tables.report(self), *lines, *self.cautions])

    @property
    def _answer(self) -> Answer:
        return self.records[0].answer

    @cached_property
    def _points(self) -> list[Point]:
        return list(dict.fromkeys(cell.point for cell in self.records))

    def _scenario(self) -> dict[str, Any]:
        """What the cells have in common. A key that the grid varies is as the user gave it, and a
        value that differs because it follows from those is null.
        """
        base, varied = self.plan.instance.describe(), {axis.key for axis in self.axes}
        scenario = {}
        for key, value in self._points[0].described.items():
            shared = all(point.described.get(key) == value for point in self._points)
            scenario[key] = value if shared else base.get(key) if key in varied else None
        if scenario["deadline_mix"] is None and any(
            point.described["deadline_mix"] and not point.instance.choices.sets("deadline")
            for point in self._points
        ):
            scenario["deadline"] = None  # the default, which no cell had
        if self.kind == "depots":  # the cells have the chosen sites
            scenario["depots"] = None if "depots" in varied else self._points[0].facts["depots"]
        return scenario


def save_if_possible(result: Any, out: PathLike | None) -> None:
    """A caller in Python gets the result even so."""
    try:
        if out is not None:
            result.save(out)
    except InputError as error:
        warn(f"The result is returned, but not saved; try its save() elsewhere: {error}")


def _savings(own: list[Cell], myopic: list[Cell]) -> dict[str, Any]:
    pairs = list(zip(own, myopic, strict=True))
    feasible = [tuple(bool(cell.value("vehicles")) for cell in pair) for pair in pairs]
    both = [pair for pair, sides in zip(pairs, feasible, strict=True) if all(sides)]
    return {
        f"{prefix}{key}": sum(pair[side].value(key) for pair in both)
        for side, prefix in enumerate(("", "myopic_"))
        for key in ("vehicles", "working_time")
    } | {
        "cells": len(both),
        "feasible_only_for_agent": feasible.count((True, False)),
        "feasible_only_for_myopic": feasible.count((False, True)),
    }


def flat_row(cell: dict[str, Any]) -> dict[str, Any]:
    """A cell as a CSV row: an interval in two columns, and a column for each depot."""
    row: dict[str, Any] = {}
    for key, value in cell.items():
        if key.endswith("_interval"):
            stem = key.removesuffix("_interval")
            row[f"{stem}_low"], row[f"{stem}_high"] = value or (None, None)
        elif key == "measures":
            for name, measure in value.items():
                name = f"measures.{name}" if name in cell else name
                row |= flat_row({name: measure["mean"], f"{name}_interval": measure["interval"]})
        elif key == "site_names":
            row |= {f"d{number}_name": name for number, name in enumerate(value, 1)}
        else:
            row[key] = json.dumps(value) if isinstance(value, list | dict) else value
    return row

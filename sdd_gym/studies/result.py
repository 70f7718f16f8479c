"""A study's result, as JSON, CSV, a table and figures."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.evaluation.roster import Roster
from sdd_gym.storage import PathLike, write_csv, write_json
from sdd_gym.studies import tables
from sdd_gym.studies.plan import Plan
from sdd_gym.studies.runner import Cell

# The scenario keys that a study's heading leaves out, because the study finds them.
_FOUND = {"capacity": "expected_orders", "fleet": "vehicles", "depots": "vehicles"}


@dataclass(frozen=True, repr=False)
class Study:
    kind: str
    plan: Plan
    cells: list[Cell]
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def varied(self) -> list[str]:
        """The keys that tell one agent's cells apart."""
        keys = [key for key, values in self.plan.grid.items() if len(values) > 1]
        counts = {cell["depots"] for cell in self.cells}
        same_count = len(counts) < len(self.plan.grid.get("depots", counts))
        return ["sites" if key == "depots" and same_count else key for key in keys]

    @property
    def savings(self) -> dict[str, dict[str, Any]]:
        """Each agent's totals beside myopic's, over the cells where both are feasible."""
        baseline = [cell for cell in self.cells if cell["agent"] == "myopic"]
        if not baseline or "working_time" not in baseline[0]:
            return {}
        savings = {}
        for name in (name for name in self.plan.agents if name != "myopic"):
            pairs = list(
                zip((cell for cell in self.cells if cell["agent"] == name), baseline, strict=True)
            )
            both = [pair for pair in pairs if all(cell["vehicles"] for cell in pair)]
            totals = {
                f"{prefix}{key}": sum(pair[side][key] for pair in both)
                for side, prefix in enumerate(("", "myopic_"))
                for key in ("vehicles", "working_time")
            }
            savings[name] = totals | {
                "cells": len(both),
                "feasible_only_for_agent": sum(
                    bool(a["vehicles"] and not b["vehicles"]) for a, b in pairs
                ),
                "feasible_only_for_myopic": sum(
                    bool(b["vehicles"] and not a["vehicles"]) for a, b in pairs
                ),
            }
        return savings

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        grid = json.loads(json.dumps(plan.grid, default=str))
        return (
            provenance(plan.instance, plan.seeds, Roster.of(plan.agents))
            | {
                "study": self.kind,
                "grid": grid,
                "settings": plan.settings.model_dump(exclude={"candidates"}),
            }
            | self.details
            | ({"savings": savings} if (savings := self.savings) else {})
            | {"cells": self.cells}
        )

    def save(self, out: PathLike) -> None:
        """Write the study's JSON, CSV and figures into the folder `out`."""
        from sdd_gym.plotting.studies import draw_study

        folder = Path(out)
        write_json(folder / f"{self.kind}.json", self.to_dict())
        write_csv(folder / f"{self.kind}.csv", [_flat(cell) for cell in self.cells])
        draw_study(
            self.kind,
            self.cells,
            self.varied,
            self.plan.instance,
            self.plan.settings.threshold,
            self.details,
            folder,
        )

    def saved(self) -> "Study":
        if self.plan.out is not None:
            self.save(self.plan.out)
        return self

    def __repr__(self) -> str:
        plan = self.plan
        fixed = {key: values[0] for key, values in plan.grid.items() if len(values) == 1}
        head = heading(
            plan.instance.vary(**fixed), plan.seeds, [*self.varied, _FOUND.get(self.kind)]
        )
        if "deadline" in plan.grid and plan.instance.has_own_deadlines:
            head += "\nEach cell's deadline takes the place of the orders' own."
        parts = tables.report(self.kind, self.cells, self.varied, plan.settings.level, self.details)
        return "\n\n".join(
            [head, *parts, *(tables.savings_line(*item) for item in self.savings.items())]
        )


def _flat(cell: Cell) -> dict[str, Any]:
    """A cell as a CSV row: an interval in two columns, and a column for each depot."""
    row: dict[str, Any] = {}
    for key, value in cell.items():
        if key.endswith("_interval"):
            stem = key.removesuffix("_interval")
            row[f"{stem}_low"], row[f"{stem}_high"] = value or (None, None)
        elif key == "site_names":
            row |= {f"d{number}_name": name for number, name in enumerate(value, 1)}
        else:
            row[key] = json.dumps(value) if isinstance(value, list | dict) else value
    return row

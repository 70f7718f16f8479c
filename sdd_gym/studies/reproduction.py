"""All of the paper's section 5, with the published values beside ours."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.sparing import check_spares, study_files
from sdd_gym.scenario.keys import rivals
from sdd_gym.studies import catalogue, published
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.study import Study, save_if_possible
from sdd_gym.studies.published import findings
from sdd_gym.support.console import printable, table, with_margin
from sdd_gym.support.storage import PathLike, write_json

# The setting that sections 5.3 to 5.5 hold fixed, and the deadline of Figure 3's depots.
PAPER_STUDIES = ("paper", "delay", "capacity", "fleet", "depots")
_FIXED = {"expected_orders": [400], "depots": [3], "vehicles": [10]}
_SITING = {"expected_orders": [400], "depots": [1, 2, 3, 5], "deadline": [120]}
_TITLES = {
    "delay": "5.4 Average delay (Figure 4)",
    "capacity": "5.5 Most orders for a fleet (Table 2, Figure 5)",
    "fleet": "5.6 and 5.7 Least fleet and its working time (Tables A1 and A2, Figures 6 and 7)",
    "depots": "5.3 Depot locations",
}


def paper(agents: Any = "myopic", **arguments: Any) -> "Reproduction":
    """Run the four studies on the paper's grids. It takes the arguments of `Setup.make`."""
    plan = Setup.make(agents, **arguments)
    plan.refuse_hard_deadlines("the paper's study", "its deadlines are soft")
    plan.refuse_functions("study paper", "it is about the paper's own problem")
    if plan.grid:
        raise InputError("study paper has the paper's own grids; for another, use study fleet")
    if not plan.settings.shortest_shift:
        plan = replace(
            plan, settings=plan.settings.replace(shortest_shift=published.SHORTEST_SHIFT)
        )
    capacities, fleets = published.capacity_table(), published.fleet_table()
    capacity_grid = published.grid_of(capacities, "vehicles", "deadline")
    fleet_grid = published.grid_of(fleets, "expected_orders", "depots", "deadline")

    plan.check_spares(*PAPER_STUDIES)

    def on(grid: dict[str, list[Any]]) -> Setup:
        return replace(plan, grid=grid)

    delay = catalogue.study_delay(on(_FIXED | {"deadline": catalogue.PAPER_DEADLINES}))
    capacity = catalogue.study_capacity(on({"depots": [3]} | capacity_grid))
    fleet, depots = catalogue.study_fleet(on(fleet_grid)), catalogue.study_depots(on(_SITING))
    most = published.beside(
        capacity.records, capacities, list(capacity_grid), {"max_orders": "max_orders"}
    )
    columns = {"vehicles": "vehicles", "shift_time": "working_time"}
    least = published.beside(fleet.records, fleets, list(fleet_grid), columns)

    # Each of the study's settings applies to one of the four, and the paper's grids set the rest.
    idle = tuple(
        f"{key} does not apply: the paper's own grids set it."
        for key in (*_FIXED, *sorted(rivals("deadline")))
        if plan.instance.choices.sets(key)
    )
    studies = delay, replace(capacity, records=most), replace(fleet, records=least), depots
    result = Reproduction(*(replace(study, idle_keys=idle) for study in studies))
    save_if_possible(result, plan.out)
    return result


@dataclass(frozen=True, repr=False)
class Reproduction:
    delay: Study
    capacity: Study
    fleet: Study
    depots: Study

    @property
    def studies(self) -> tuple[Study, ...]:
        return self.delay, self.capacity, self.fleet, self.depots

    def comparison(self, agent: str = "myopic") -> dict[str, Any]:
        """One agent's distance from the published values, and the paper's findings."""
        delay, capacity, fleet = (
            [cell for cell in study.cells if cell["agent"] == agent] for study in self.studies[:3]
        )
        others = [cell for cell in fleet if cell["expected_orders"] != published.CALIBRATION_ORDERS]
        delays = {cell["deadline"]: cell["delay_per_order"] for cell in delay}
        return {
            "distances": {
                "Table 2": published.distance(capacity, "max_orders"),
                "Table A1": published.distance(fleet, "vehicles"),
                "Table A1 without 400 orders": published.distance(others, "vehicles"),
                "Table A2": published.distance(fleet, "shift_time"),
                "Table A2 without 400 orders": published.distance(others, "shift_time"),
            },
            "figure_4": [
                {
                    "deadlines": [short, long],
                    "difference": delays[short] - delays[long],
                    "published": step,
                }
                for (short, long), step in published.FIGURE_4_STEPS.items()
            ],
            "findings": findings(fleet),
        }

    def to_dict(self) -> dict[str, Any]:
        """The fleet study's keys, the other three studies by name, and the comparison."""
        others = {study.kind: study.to_dict() for study in self.studies if study is not self.fleet}
        comparison = {agent: self.comparison(agent) for agent in self.fleet.plan.agents}
        return self.fleet.to_dict() | others | {"study": "paper", "comparison": comparison}

    def save(self, out: PathLike) -> None:
        check_spares(self.fleet.plan.inputs, *study_files(out, *PAPER_STUDIES))
        write_json(Path(out) / "paper.json", self.to_dict())
        for study in self.studies:
            study.save(out)

    def __repr__(self) -> str:
        sections = [f"== {_TITLES[study.kind]} ==\n\n{study}" for study in self.studies]
        sections += [
            f"== {printable(agent)} against the paper ==\n\n"
            + _comparison_text(self.comparison(agent))
            for agent in self.fleet.plan.agents
        ]
        shift = self.fleet.plan.settings.shortest_shift
        return (
            "\n\n\n".join(sections)
            + f"\n\nTable A2 is compared under a shortest shift of {shift:g} minutes."
        )


def _comparison_text(comparison: dict[str, Any]) -> str:
    header = (
        "",
        "cells",
        "mean absolute\nerror",
        "mean\nerror",
        "feasible\nonly here",
        "only in\nthe paper",
    )
    rows = [
        [
            name,
            str(errors["cells"]),
            with_margin(errors["mean_absolute_error"], None, ".1%"),
            with_margin(errors["mean_error"], None, "+.1%"),
            str(errors["feasible_only_here"]),
            str(errors["feasible_only_in_paper"]),
        ]
        for name, errors in comparison["distances"].items()
    ]
    steps = [
        "Figure 4, delay at {} minutes less that at {}: ".format(*step["deadlines"])
        + f"{step['difference']:.1f} (published: {step['published']})"
        for step in comparison["figure_4"]
    ]
    verdicts = {True: "holds", False: "does not hold", None: "cannot be told"}
    claims = [
        f"{number}. {item['finding']}: {verdicts[item['holds']]} ({item['evidence']})."
        for number, item in enumerate(comparison["findings"], 1)
    ]
    return "\n\n".join([table(header, rows), "\n".join(steps), "\n".join(claims)])

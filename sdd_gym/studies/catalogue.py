"""The studies. Each takes the arguments of `Setup.make` and returns a `Study`."""

import math
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sdd_gym.demand.locations import load_sites
from sdd_gym.errors import InputError
from sdd_gym.scenario.keys import rivals
from sdd_gym.seeds import SELECTION_SEED
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.grids.cells import Cell
from sdd_gym.studies.grids.setup import Question, Setup
from sdd_gym.studies.output.study import Study
from sdd_gym.studies.rostering.answer import RosterAnswer, find_roster
from sdd_gym.studies.rostering.shifts import ShiftRules, end_of_work
from sdd_gym.studies.sizing.answers import (
    CapacityAnswer,
    DelayAnswer,
    DepotsAnswer,
    FleetAnswer,
    find_capacity,
    find_delay,
    find_fleet,
)
from sdd_gym.studies.sizing.search import with_vehicles
from sdd_gym.studies.sizing.siting import Siting, find_depots
from sdd_gym.support.arrays import Floats
from sdd_gym.support.workers import core_count

Pending = tuple[Study, Question]  # a study without its cells, and how to find them

PAPER_DEADLINES = [30, 60, 90, 120, 180, 240]
DRAWN_CANDIDATES = 40
MOST_SELECTION_DAYS = 200
_COUNTED = "This study varies the count of the fleet's one group; `study roster` chooses shifts."
_KINDS_ONLY = "The fleet gives only the kinds of vehicle: this study chooses counts and shifts."


def delay(agents: Any = "myopic", **arguments: Any) -> Study:
    """Delay per order by deadline: 30 to 240 minutes, unless the grid has its own deadlines."""
    return study_delay(_setup("delay", agents, arguments)).saved()


def capacity(agents: Any = "myopic", **arguments: Any) -> Study:
    """The most orders, in steps of `order_step`, that the fleet serves at the service level."""
    return study_capacity(_setup("capacity", agents, arguments)).saved()


def fleet(agents: Any = "myopic", **arguments: Any) -> Study:
    """The least fleet that meets the service level, and its working time.

    Examples:
        >>> study = sdd_gym.studies.fleet(grid={"deadline": [60, 120]}, days=20)
        >>> [(cell["deadline"], cell["vehicles"]) for cell in study.cells]
        [(60, 13), (120, 9)]
    """
    return study_fleet(_setup("fleet", agents, arguments)).saved()


def roster(agents: Any = "myopic", **arguments: Any) -> Study:
    """The cheapest shifts that meet the service level: in money, or else in paid hours."""
    return study_roster(_setup("roster", agents, arguments)).saved()


def depots(agents: Any = "myopic", **arguments: Any) -> Study:
    """The best `depots` of the `candidates`, or of 40 sites drawn from the city."""
    return study_depots(_setup("depots", agents, arguments)).saved()


def _setup(kind: str, agents: Any, arguments: dict[str, Any]) -> Setup:
    plan = Setup.make(agents, **arguments)
    plan.check_spares(kind)
    return plan


def study_delay(plan: Setup) -> Study:
    idle = tuple(plan.idle_keys(DelayAnswer))
    if not plan.grid.keys() & rivals("deadline"):
        deadlines = sorted({*PAPER_DEADLINES, plan.instance.scenario.deadline})
        plan = replace(plan, grid=plan.grid | {"deadline": deadlines})
        if plan.instance.choices.sets("deadline_mix"):
            idle += ("deadline_mix does not apply: this study tries one deadline at a time.",)
    return Study("delay", plan, *plan.answer("Delays", DelayAnswer, find_delay), idle)


def study_capacity(plan: Setup) -> Study:
    found = plan.answer("Capacities", CapacityAnswer, find_capacity)
    return Study("capacity", plan, *found, tuple(plan.idle_keys(CapacityAnswer)))


def study_fleet(plan: Setup) -> Study:
    return worked_out("Fleets", [ask_fleet(plan)])[0]


def study_roster(plan: Setup) -> Study:
    return worked_out("Rosters", [ask_roster(plan)])[0]


def ask_fleet(plan: Setup) -> Pending:
    question = plan.ask(FleetAnswer, find_fleet, partial(_checked_fleet, plan))
    notes = *plan.idle_keys(FleetAnswer), *_on_count(plan)
    return Study("fleet", plan, question.axes, [], notes), question


def ask_roster(plan: Setup) -> Pending:
    rules = replace(plan.shift_rules, threads=_spare_cores(plan))

    def checked(instance: Instance) -> tuple[ShiftRules]:
        rules.check(end_of_work(instance))
        return (rules,)

    question = plan.ask(RosterAnswer, find_roster, checked)
    notes = *plan.idle_keys(RosterAnswer), *_on_fleet(plan, _KINDS_ONLY)
    details = {"selection_days": rules.selection_days}
    return Study("roster", plan, question.axes, [], notes, details), question


def _spare_cores(plan: Setup) -> int:
    """The cores for each cell of a planner, beside which the other agents' take no time."""
    planners = sum(agent.decisions == "replanning" for agent in plan.agents.values())
    cells = planners * math.prod(map(len, plan.grid.values()))
    return 1 if plan.runner.scheduler else max(core_count(plan.runner.jobs) // max(cells, 1), 1)


def worked_out(title: str, pending: list[Pending]) -> list[Study]:
    """The studies with their cells. They share the cores, and the first ones start first."""
    jobs = [job for _, question in pending for job in question.jobs]
    answers = iter(pending[0][0].plan.runner.run(title, jobs))
    return [
        replace(study, records=question.cells([*islice(answers, len(question.jobs))]))
        for study, question in pending
    ]


def _checked_fleet(plan: Setup, instance: Instance) -> tuple[()]:
    with_vehicles(instance, 1, plan.settings.group)
    return ()


def _on_count(plan: Setup) -> list[str]:
    if (name := plan.settings.group) is None:
        return _on_fleet(plan, _COUNTED)
    return [
        f"The vehicles are those of the group {name!r}. The fleet's other groups work beside them, "
        "and count in the working time and the cost."
    ]


def _on_fleet(plan: Setup, note: str) -> list[str]:
    return [note] if plan.instance.groups is not None or "fleet" in plan.grid else []


def study_depots(plan: Setup) -> Study:
    idle, settings = [*plan.idle_keys(DepotsAnswer), *_on_count(plan)], plan.settings
    listed = [plan.instance.scenario.depots, *plan.grid.get("depots", ())]
    if not all(isinstance(depots, int | None) for depots in listed):
        idle.append("Of the given depots only their number counts: this study chooses the sites.")
    city = plan.instance.in_cell({key: values[0] for key, values in plan.grid.items()})
    km, given, names, notes = _candidates(city, settings.candidates)
    sites = tuple((x, y) for x, y in km.tolist())
    days = settings.selection_days or min(max(len(plan.seeds), 20), MOST_SELECTION_DAYS)

    def siting(instance: Instance) -> tuple[Siting]:
        _checked_fleet(plan, instance)
        if instance.scenario.stock == "logged":
            raise InputError(
                "with stock='logged', each order's goods are at the store that the log names, so "
                "there are no sites to choose. With stock='nearest', orders follow the sites"
            )
        if instance.frame != city.frame or not np.array_equal(
            instance.city.sample, city.city.sample
        ):
            varied = " or ".join(key for key, values in plan.grid.items() if len(values) > 1)
            raise InputError(
                f"candidate sites belong to one city, so the grid cannot vary {varied} in a way "
                "that changes the customers; run a study for each"
            )
        choice = Siting(sites, len(instance.depots), settings.method, days)
        choice.check(instance.mean_orders)
        return (choice,)

    def with_sites(cell: Cell) -> Cell:
        numbers = cell.value("candidates")
        named = {"site_names": [names[index] for index in numbers]} if names else {}
        return replace(cell, chosen={"sites": given[numbers].tolist(), **named})

    axes, cells = plan.answer("Depot layouts", DepotsAnswer, find_depots, siting)
    details = {"axes": city.frame.axes, "candidate_sites": given.tolist(), "selection_days": days}
    return Study("depots", plan, axes, [*map(with_sites, cells)], (*notes, *idle), details)


def _candidates(
    instance: Instance, source: Any
) -> tuple[Floats, Floats, list[str] | None, list[str]]:
    """The sites in km and in the user's coordinates, any names, and notes on their file."""
    if source is None:
        rng, area = np.random.default_rng([SELECTION_SEED, 0, 4]), instance.area
        drawn = instance.city.draw(rng, 100 * DRAWN_CANDIDATES)
        km = np.unique(drawn[area.admits(drawn)][:DRAWN_CANDIDATES], axis=0)
        return km, instance.frame.from_km(km), None, []
    places = load_sites(source, "candidates", instance.scenario, instance.area, is_main=False)
    return places.km, places.points, places.names, places.account.notes

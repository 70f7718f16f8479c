"""The four studies. Each takes the arguments of `Plan.make` and returns a `Study`."""

from dataclasses import replace
from typing import Any

import numpy as np

from sdd_gym.demand.locations import load_sites
from sdd_gym.engine.layout import Floats
from sdd_gym.errors import InputError
from sdd_gym.seeds import SELECTION_SEED
from sdd_gym.simulation.instance import Instance
from sdd_gym.studies.cells import capacity_cell, delay_cell, fleet_cell
from sdd_gym.studies.plan import Plan
from sdd_gym.studies.result import Study
from sdd_gym.studies.siting import Siting, depots_cell

PAPER_DEADLINES = [30, 60, 90, 120, 180, 240]
DRAWN_CANDIDATES = 40
MOST_SELECTION_DAYS = 200


def delay(agents: Any = "myopic", **arguments: Any) -> Study:
    """Delay per order by deadline: 30 to 240 minutes, unless the grid has its own deadlines."""
    return study_delay(Plan.make(agents, **arguments)).saved()


def capacity(agents: Any = "myopic", **arguments: Any) -> Study:
    """The most orders, in steps of `order_step`, that the fleet serves at the service level."""
    return study_capacity(Plan.make(agents, **arguments)).saved()


def fleet(agents: Any = "myopic", **arguments: Any) -> Study:
    """The least fleet that meets the service level, and its working time."""
    return study_fleet(Plan.make(agents, **arguments)).saved()


def depots(agents: Any = "myopic", **arguments: Any) -> Study:
    """The best `depots` of the `candidates`, or of 40 sites drawn from the city."""
    return study_depots(Plan.make(agents, **arguments)).saved()


def study_delay(plan: Plan) -> Study:
    if "deadline" not in plan.grid:
        deadlines = sorted({*PAPER_DEADLINES, plan.instance.scenario.deadline})
        plan = replace(plan, grid=plan.grid | {"deadline": deadlines})
    return Study("delay", plan, plan.answer("Delays", delay_cell))


def study_capacity(plan: Plan) -> Study:
    return Study("capacity", plan, plan.answer("Capacities", capacity_cell, "expected_orders"))


def study_fleet(plan: Plan) -> Study:
    return Study("fleet", plan, plan.answer("Fleets", fleet_cell, "vehicles"))


def study_depots(plan: Plan) -> Study:
    # Only the number of the scenario's depots counts here.
    base, settings = plan.instance.vary(depots=len(plan.instance.depots)), plan.settings
    plan = replace(plan, instance=base)
    for key in plan.grid.keys() & {"locations", "order_log", "units"}:
        raise InputError(f"candidate sites belong to one city, so the grid cannot set {key}")
    km, given, names = _candidates(base, settings.candidates)
    sites = tuple((x, y) for x, y in km.tolist())
    days = settings.selection_days or min(max(len(plan.seeds), 20), MOST_SELECTION_DAYS)

    def siting(instance: Instance) -> tuple[Siting]:
        count = len(instance.depots)
        if count > len(sites):
            raise InputError(f"cannot choose {count} depots from {len(sites)} candidate sites")
        return (Siting(sites, count, settings.method, days),)

    cells = plan.answer("Depot layouts", depots_cell, "vehicles", siting)
    for cell in cells:
        cell["sites"] = given[cell["candidates"]].tolist()
        if names:
            cell["site_names"] = [names[index] for index in cell["candidates"]]
    details = {"axes": base.frame.axes, "candidate_sites": given.tolist(), "selection_days": days}
    return Study("depots", plan, cells, details)


def _candidates(instance: Instance, source: Any) -> tuple[Floats, Floats, list[str] | None]:
    """The sites in km and in the user's coordinates, and their names if they have any."""
    if source is None:
        drawn = instance.city.draw(np.random.default_rng([SELECTION_SEED, 0, 4]), DRAWN_CANDIDATES)
        km = np.unique(drawn, axis=0)
        return km, instance.frame.from_km(km), None
    places, km = load_sites(source, "candidates", instance.scenario, instance.city, instance.frame)
    return km, places.points, places.names

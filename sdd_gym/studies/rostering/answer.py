"""A roster's answer: chosen on the selection days, and reported on the study's own."""

from typing import Any, ClassVar

import numpy as np

from sdd_gym.engine.dynamics.measures import OVERTIME, WORKING_TIME
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import play_days
from sdd_gym.evaluation.results import Interval
from sdd_gym.evaluation.statistics import mean
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.instance import Instance
from sdd_gym.studies.answers import (
    COSTS,
    LEVEL,
    ON_TIME,
    WORKING,
    Answer,
    FleetAnswer,
    Measure,
    evidence,
    find_fleet,
)
from sdd_gym.studies.rostering.search import BySlot, Search
from sdd_gym.studies.rostering.shifts import ShiftRules, Shifts, kinds_of, staff_at
from sdd_gym.studies.search import ServiceLevel, selection_days


class RosterAnswer(Answer):
    """Without a `fleet`, no roster met the level on the selection days."""

    measures = (
        WORKING,
        Measure("most_at_once", "most\nat once", "Most vehicles at once", "most_at_once"),
        ON_TIME,
        *COSTS,
    )
    evidence: ClassVar[dict[str, str]] = {"delay": "delay per\norder (min)"}
    finds = "vehicles"
    settings = (*LEVEL, "cap", "selection_days", "shift_minutes", "shift_step", "most_at_once")

    fleet: list[dict[str, Any]] | None = None
    meets_level: bool = False  # on the study's own days
    vehicles: int | None = None  # one for each shift
    most_at_once: int | None = None
    working_time: float | None = None
    working_time_interval: Interval = None
    overtime: float | None = None
    # The cheapest fleet of one kind that works all day, and the share of that which is saved.
    all_day_vehicles: int | None
    all_day_working_time: float | None
    all_day_cost_per_day: float | None
    saving: float | None = None
    orders_by_hour: list[float] | None = None
    delay_by_hour: list[float] | None = None
    selection_seed: int


def find_roster(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel, rules: ShiftRules
) -> RosterAnswer:
    days, usual = (
        selection_days(rules.selection_days, seeds),
        _all_day(instance, agent, seeds, level),
    )
    # Replayed days are the reported ones, so the choice is made on days drawn like them.
    shifts = Shifts(instance.drawing(), rules)
    roster = Search(shifts, agent, level, days, len(seeds)).run()
    fields: dict[str, Any] = {
        f"all_day_{key}": usual and getattr(usual, key)
        for key in ("vehicles", "working_time", "cost_per_day")
    }
    fields |= {"selection_seed": days.start}
    if roster is None:
        nothing: dict[str, Any] = dict.fromkeys(
            ("fleet", "vehicles", "most_at_once", "working_time", "saving")
        )
        return RosterAnswer(
            meets_level=False, **nothing, **evidence(level, instance, delay=None), **fields
        )

    groups = shifts.groups(roster)
    staffed, seen = (
        instance.vary(fleet=groups),
        BySlot(np.arange(0, instance.scenario.horizon + 60, 60)),
    )
    played = play_days(staffed, agent, seeds, look_at=seen)
    fields |= evidence(level, staffed, delay=played)
    working, (orders, delay, _) = mean(played.measures[:, WORKING_TIME]), seen.totals
    price = fields.get("cost_per_day", working.value)
    base = usual and _price(usual)
    return RosterAnswer(
        fleet=groups,
        meets_level=level.is_met(played),
        vehicles=int(roster.sum()),
        most_at_once=max(staff_at(groups, group["shift"][0]) for group in groups),
        working_time=working.value,
        working_time_interval=working.interval,
        overtime=float(played.measures[:, OVERTIME].mean()),
        saving=1 - price / base if base and level.is_met(played) else None,
        orders_by_hour=(orders / len(seeds)).tolist(),
        delay_by_hour=(delay / np.maximum(orders, 1)).tolist(),
        **fields,
    )


def _all_day(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel
) -> FleetAnswer | None:
    answers = []
    for kind in kinds_of(instance):
        try:
            alike = instance if instance.groups is None else instance.vary(fleet=[kind])
        except InputError:  # it cannot carry every order
            continue
        answers.append(find_fleet(alike, agent, seeds, level))
    return min((answer for answer in answers if answer.vehicles), key=_price, default=None)


def _price(answer: FleetAnswer) -> float:
    return (answer.working_time if answer.cost_per_day is None else answer.cost_per_day) or 0.0

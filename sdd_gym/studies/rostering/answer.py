"""A roster's answer: chosen on the selection days, and reported on the study's own."""

from typing import Any, ClassVar

from sdd_gym.engine.dynamics.measures import OVERTIME, WORKING_TIME
from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.evaluation.playing import play_days
from sdd_gym.evaluation.statistics import Interval, mean
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.rostering.search import Search, best_all_day
from sdd_gym.studies.rostering.shifts import ShiftRules, Shifts, staff_at
from sdd_gym.studies.rostering.trials import Trials
from sdd_gym.studies.sizing.answers import (
    COSTS,
    LEVEL,
    ON_TIME,
    WORKING,
    Answer,
    AnswerField,
    evidence,
)
from sdd_gym.studies.sizing.search import ServiceLevel, selection_days


class RosterAnswer(Answer):
    """The cheapest roster. `fleet` is None if none met the level on the selection days."""

    measures = (
        WORKING,
        AnswerField("most_at_once", "most\nat once", "Most vehicles at once", "most_at_once"),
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
    # The cheapest mix that works all day, chosen like the roster. The saving is a share of its
    # cost, or of its paid hours where neither costs anything.
    all_day_fleet: list[dict[str, Any]] | None = None
    all_day_meets_level: bool | None = None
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
    # Replayed days are the reported ones, so the choice is made on days drawn like them.
    days, shifts = selection_days(rules.selection_days, seeds), Shifts(instance.drawing(), rules)
    trials = Trials(shifts, agent, level, days, len(seeds))
    mix = best_all_day(trials)
    roster = None if mix is None else Search(trials, mix).run()

    keys = "fleet", "vehicles", "working_time", "cost_per_day", "meets_level"
    all_day = {} if mix is None else _played(instance, agent, seeds, level, shifts.groups(mix))
    fields: dict[str, Any] = {f"all_day_{key}": all_day.get(key) for key in keys}
    fields |= {"selection_seed": days.start, "saving": None}
    if roster is None:
        fields |= dict.fromkeys(("fleet", "vehicles", "most_at_once", "working_time"))
        return RosterAnswer(meets_level=False, **evidence(level, instance, delay=None), **fields)
    own = (
        all_day if roster is mix else _played(instance, agent, seeds, level, shifts.groups(roster))
    )
    key = (
        "cost_per_day" if own.get("cost_per_day") or all_day.get("cost_per_day") else "working_time"
    )
    if own["meets_level"] and all_day[key]:
        fields["saving"] = 1 - own[key] / all_day[key]
    return RosterAnswer(**own, **fields)


def _played(
    instance: Instance,
    agent: Agent,
    seeds: range,
    level: ServiceLevel,
    groups: list[dict[str, Any]],
) -> dict[str, Any]:
    """The fields of an answer, for this fleet on the study's own days."""
    staffed, lateness = instance.vary(fleet=groups), Lateness(instance)
    played = play_days(staffed, agent, seeds, look_at=lateness.add)
    working = mean(played.measures[:, WORKING_TIME])
    # By `instance`, since it has costs even if none of the chosen kinds has.
    return evidence(level, instance, delay=played) | {
        "fleet": groups,
        "meets_level": level.is_met(played),
        "vehicles": len(staffed.fleet),
        "most_at_once": max(staff_at(groups, group["shift"][0]) for group in groups),
        "working_time": working.value,
        "working_time_interval": working.interval,
        "overtime": float(played.measures[:, OVERTIME].mean()),
        "orders_by_hour": (lateness.by_hour[0] / len(seeds)).tolist(),
        "delay_by_hour": lateness.delay_by_hour.tolist(),
    }

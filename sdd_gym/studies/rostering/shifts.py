"""The shifts that a roster may use. A roster is a count for each of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.grids.cells import plain
from sdd_gym.support.arrays import Flags, Floats, Integers

MAX_SHIFTS = 5000


def cost_of(money: Any, hours: Floats) -> Floats:
    """Money decides, and paid hours where that is the same: also where no cost is set."""
    return np.asarray(money + 1e-6 * hours)


@dataclass(frozen=True)
class ShiftRules:
    shortest: float
    longest: float
    step: float
    most_at_once: int | None
    selection_days: int
    allows_all_day: bool  # whatever the length of the day
    threads: int = field(default=1, repr=False)  # they change no answer, so no saved cell has them

    def spans(self, horizon: float) -> list[tuple[float, float]]:
        """Starts and lengths go in steps. Only the shortest may end a step past closing."""
        lengths = np.arange(self.shortest, self.longest + 1e-9, self.step).tolist()
        last_start = max(horizon - self.shortest, 0) + self.step - 1e-9
        return [
            (start, start + length)
            for start in np.arange(0, min(last_start, horizon), self.step).tolist()
            for length in lengths
            if start + length < horizon + self.step or length == self.shortest
        ]

    def may_work_all_day(self, horizon: float) -> bool:
        return self.allows_all_day or self.shortest <= horizon <= self.longest

    def check(self, horizon: float) -> None:
        if self.longest < self.shortest:
            raise InputError("shift_minutes must be the shortest shift and then the longest")
        if self.shortest < self.step:
            raise InputError(
                f"shift_minutes start at {self.shortest:g}, below shift_step={self.step:g}; "
                "both are in minutes"
            )
        lengths = (min(self.longest, horizon) - self.shortest) / self.step + 1
        if (count := math.ceil(horizon / self.step) * max(lengths, 1)) > MAX_SHIFTS:
            raise InputError(
                f"shift_step={self.step:g} allows about {count:,.0f} different shifts; the limit "
                f"is {MAX_SHIFTS:,}"
            )


def end_of_work(instance: Instance) -> float:
    """The minute that a closing shift reaches.

    Under hard deadlines a shift ends when it says, so it must leave time for the last requests.
    """
    scenario = instance.scenario
    if not scenario.hard_deadlines:
        return scenario.horizon
    minutes = instance.window + float(instance.rules["trip"][0])
    return scenario.horizon + 15 * math.ceil(minutes / 15)


class Shifts:
    """Every span with every kind of vehicle. The last span is the whole day."""

    def __init__(self, instance: Instance, rules: ShiftRules) -> None:
        self.instance, self.rules, self.kinds = instance, rules, instance.kinds_of_vehicle
        horizon, count = end_of_work(instance), len(self.kinds)
        spans = [span for span in rules.spans(horizon) if span[0] < instance.scenario.horizon]
        # Short shifts that start before closing may all end before the last request is due.
        closing = min(max(end for _, end in spans), horizon)
        spans.append((0.0, horizon))
        self.starts, self.ends = np.repeat(spans, count, axis=0).T
        self.kind: Integers = np.tile(np.arange(count), len(spans))
        self.is_closing: Flags = self.ends >= closing
        self.is_all_day: Flags = np.arange(len(self.kind)) >= len(self.kind) - count
        self.may_work_all_day = rules.may_work_all_day(horizon)

    def all_day(self, counts: Integers) -> Integers:
        """The roster with so many vehicles of each kind from opening to closing."""
        return np.where(self.is_all_day, counts[self.kind], 0)

    @cached_property
    def costs(self) -> Floats:
        """What each shift costs for certain: without overtime, and before it drives."""
        hours = (self.ends - self.starts) / 60
        if self.instance.cost_rates is None:
            return cost_of(0.0, hours)
        rates = self.instance.vary(fleet=self.kinds).cost_rates
        assert rates is not None
        per_hour, _, per_shift, _ = rates[:, self.kind]
        return cost_of(per_hour * hours + per_shift, hours)

    @cached_property
    def present(self) -> Floats:
        """Shape (shifts, moments): whether each is on duty as some shift starts."""
        moments = np.unique(self.starts)
        return np.where(
            (self.starts[:, None] <= moments) & (moments < self.ends[:, None]), 1.0, 0.0
        )

    def groups(self, roster: Integers) -> list[dict[str, Any]]:
        """The roster as groups for the key `fleet`."""
        return [
            {
                "count": int(roster[n]),
                "shift": [plain(self.starts[n].item()), plain(self.ends[n].item())],
            }
            | {key: plain(value) for key, value in self.kinds[self.kind[n]].items()}
            for n in np.flatnonzero(roster).tolist()
        ]


def staff_at(groups: Sequence[Mapping[str, Any]], minute: float) -> int:
    return sum(
        group["count"] for group in groups if group["shift"][0] <= minute < group["shift"][1]
    )

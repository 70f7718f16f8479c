"""An order log as days to replay, or as a model of demand."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdd_gym.demand.cities import City
from sdd_gym.engine.layout import ALLOWED, Floats
from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.coordinates import Frame
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.plausibility import place_in_city
from sdd_gym.scenario import Scenario


@dataclass(frozen=True, eq=False)
class LoggedDays:
    source: str
    days: tuple[Floats, ...]  # each as `Demand.draw` gives it
    labels: tuple[str, ...]
    opening: str | None  # the clock time of minute 0

    def index(self, day: Any) -> int:
        """The position of a day, given as that or as its date."""
        if isinstance(day, int | np.integer):
            return whole_number("day", day, 0, len(self.days) - 1)
        if str(day) not in self.labels:
            first, last = self.labels[0], self.labels[-1]
            raise InputError(f"{self.source} has no day {day!r}; it runs from {first} to {last}")
        return self.labels.index(str(day))

    def without_deadlines(self) -> "LoggedDays":
        blank = np.where(np.arange(4) == ALLOWED, np.nan, 1.0)
        return replace(self, days=tuple(day * blank for day in self.days))


def logged_days(log: OrderLog, frame: Frame, city: City) -> LoggedDays:
    km = place_in_city(log.places, frame, city.sample)
    # Stable, so that orders of the same minute keep the file's sequence.
    sequence = np.lexsort((log.minutes, log.day))
    orders = np.column_stack([log.minutes, km, log.allowed])[sequence]
    days = np.split(orders, np.flatnonzero(np.diff(log.day[sequence])) + 1)
    opening = f"{log.opening:%H:%M}" if log.opening else None
    return LoggedDays(log.source, tuple(days), log.labels, opening)


def describe_log(log: OrderLog, scenario: Scenario, use: str) -> str:
    days = len(log.labels)
    text = f"{use} {log.source}: {len(log.minutes):,} orders on {days:,} day{'s' * (days > 1)}"
    if own := int(np.isfinite(log.allowed).sum()):
        text += f", {own:,} with a deadline of their own"
    if log.opening is None:
        return f"{text}, in minutes after opening."
    why = (
        ""
        if scenario.opening_time
        else " (the hour of the earliest order; set opening_time to change it)"
    )
    return f"{text}. The day opens at {log.opening:%H:%M}{why}."


def fit_demand(scenario: Scenario, log: OrderLog) -> Scenario:
    """Take the log's hours, daily volume, hourly profile and deadlines, where no key sets them."""
    given = {name for name in scenario.model_fields_set if getattr(scenario, name) is not None}
    horizon = scenario.horizon
    if "horizon" not in given:
        last_hour = 60.0 * max(math.ceil(log.minutes.max() / 60), 1)
        horizon = last_hour if log.opening else max(last_hour, horizon)
    # Orders after a horizon that the user set count towards its last hour.
    hours = np.histogram(np.minimum(log.minutes, horizon), math.ceil(horizon / 60), (0, horizon))[0]
    fitted: dict[str, Any] = {
        "horizon": horizon,
        "expected_orders": len(log.minutes) / len(log.labels),
        "demand_profile": hours / len(log.labels),
        "opening_time": log.opening,
    }
    if np.isfinite(log.allowed).any() and "deadline" not in given:
        allowed = np.where(np.isnan(log.allowed), scenario.deadline, log.allowed.round())
        minutes, counts = np.unique(allowed, return_counts=True)
        fitted["deadline_mix"] = np.column_stack([minutes, counts / counts.sum()])
    return scenario.replace(**{name: fitted[name] for name in fitted.keys() - given})

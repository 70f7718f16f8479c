"""What the couriers did, in a log or in a replay of it. Nothing here needs a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.demand.replay import LoggedDays
from sdd_gym.support.arrays import MINUTE, Flags, Floats, Integers

# Days, or the days of each courier, lie end to end on one axis, so that one sort serves them all.
STRETCH = 2.0**18  # minutes
INSTANT = 1e-3  # minutes; well above that axis's rounding, and well below a second
SESSION_GAP = 60.0  # minutes without an order, after which a courier counts as gone
COMMON = 0.02  # of the pickups; anything rarer may be a slip in the log

PHASES = {
    "to_store": "minutes to the store",
    "in_store": "minutes in the store",
    "to_pickup": "minutes until pickup",
    "to_door": "minutes from pickup to door",
}


@dataclass(frozen=True, eq=False)
class Activity:
    """A row for each order. Its steps are minutes from the order, and NaN where not known."""

    day: Integers
    placed: Floats  # minutes after opening
    to_store: Floats
    to_pickup: Floats
    to_door: Floats
    courier: Floats

    @classmethod
    def of_log(cls, logged: LoggedDays, days: Sequence[int]) -> "Activity":
        placed = [logged.days[day][:, MINUTE] for day in days]
        numbers = np.repeat(np.arange(len(days)), [len(day) for day in placed])
        columns = (
            np.full(len(numbers), np.nan) if real is None else np.hstack([real[n] for n in days])
            for real in (logged.at_store, logged.picked_up, logged.delivered, logged.couriers)
        )
        return cls(numbers, np.hstack(placed), *columns)

    def only(self, rows: Flags) -> "Activity":
        return Activity(*(getattr(self, field.name)[rows] for field in fields(self)))

    def phases(self) -> dict[str, Floats]:
        """Each order's minutes in those of the `PHASES` that the known steps mark off."""
        phases = {"to_store": self.to_store, "in_store": self.to_pickup - self.to_store}
        if np.isnan(phases["in_store"]).all():
            phases["to_pickup"] = self.to_pickup
        phases["to_door"] = self.to_door - self.to_pickup
        return {name: minutes for name, minutes in phases.items() if not np.isnan(minutes).all()}

    @cached_property
    def by_courier(self) -> Floats:
        """When each order was placed, on the axis of couriers' days; NaN without a courier."""
        numbers = np.nan_to_num(self.courier) * (self.day.max(initial=0) + 1) + self.day
        stretches = np.unique(numbers, return_inverse=True)[1]
        return np.where(np.isnan(self.courier), np.nan, stretches * STRETCH + self.placed)

    @cached_property
    def has_ride(self) -> Flags:
        """Whether an order's courier, pickup and delivery are all known."""
        known: Flags = ~np.isnan(self.courier + self.to_pickup + self.to_door)
        return known

    @cached_property
    def rides(self) -> tuple[Floats, Floats]:
        """When those orders came on board and left, on the axis of couriers' days.

        Of two steps in the same minute, an order's pickup comes after another's delivery.
        """
        starts = (self.by_courier + self.to_pickup)[self.has_ride] + INSTANT
        return starts, np.maximum((self.by_courier + self.to_door)[self.has_ride], starts + INSTANT)

    def on_board(self) -> Integers:
        """How many orders the courier had after each of those pickups."""
        starts, ends = self.rides
        after = starts + INSTANT / 2
        return np.sort(starts).searchsorted(after) - np.sort(ends).searchsorted(after)

    def most_carried(self) -> int:
        """The most orders on board that are `COMMON`."""
        return int(np.quantile(self.on_board(), 1 - COMMON, method="lower"))

    def mean_carried(self) -> float:
        """The orders on board, on average over the time in which a courier carries any."""
        starts, ends = self.rides
        firsts, lasts = spells(starts, ends)
        return float((ends - starts).sum() / (lasts - firsts).sum())

    @cached_property
    def busy(self) -> "Spans":
        """When a courier had an order on hand, which is from its placing to its door."""
        return self.spans(np.zeros(len(self.day)), gap=0.0)

    @cached_property
    def sessions(self) -> "Spans":
        """When a courier was at work: from a first store to a last door, with no long gap."""
        return self.spans(np.nan_to_num(self.to_store), SESSION_GAP)

    def spans(self, to_start: Floats, gap: float) -> "Spans":
        known = np.flatnonzero(~np.isnan(self.by_courier + self.to_door))
        starts = (self.by_courier + to_start)[known]
        sequence = starts.argsort(kind="stable")
        firsts, lasts = spells(starts, (self.by_courier + self.to_door)[known], gap)
        first_orders = known[sequence[starts[sequence].searchsorted(firsts)]]
        return Spans(self.day[first_orders], firsts % STRETCH, lasts % STRETCH, first_orders)


@dataclass(frozen=True, eq=False)
class Spans:
    """A row for each stretch of time of one courier, in minutes after opening."""

    day: Integers
    start: Floats
    end: Floats
    first_order: Integers  # its row

    @property
    def days(self) -> int:
        return len(np.unique(self.day))

    def hours(self) -> float:
        """Their sum on an average day."""
        return float((self.end - self.start).sum() / 60 / self.days)

    def peak(self) -> float:
        """The most at once, on an average day."""
        starts, ends = (np.sort(self.day * STRETCH + one) for one in (self.start, self.end))
        at_once = np.arange(1, len(starts) + 1) - ends.searchsorted(starts, "right")
        peaks = np.zeros(self.day.max() + 1)
        np.maximum.at(peaks, np.sort(self.day), at_once)
        return float(peaks.sum() / self.days)

    def by_hour(self, hours: int) -> Floats:
        """How many there are at once, on average over each hour of an average day."""
        edges = 60.0 * np.arange(hours + 1)[:, None]
        so_far = (np.clip(edges, self.start, self.end) - self.start).sum(axis=1)
        at_once: Floats = np.diff(so_far) / 60 / self.days
        return at_once


def spells(starts: Floats, ends: Floats, gap: float = 0.0) -> tuple[Floats, Floats]:
    """These intervals, with those that lie no more than `gap` apart joined into one."""
    sequence = starts.argsort(kind="stable")
    starts, ends = starts[sequence], np.maximum.accumulate(ends[sequence])
    breaks = starts[1:] > ends[:-1] + gap
    return starts[np.append(True, breaks)], ends[np.append(breaks, True)]


def summary(activity: Activity) -> dict[str, Any]:
    """The figures that the known columns give, as JSON values."""
    phases = activity.phases()
    found: dict[str, Any] = {"phases": {name: float(np.nanmean(phases[name])) for name in phases}}
    if activity.has_ride.any():
        found |= {"mean_carried": activity.mean_carried(), "most_carried": activity.most_carried()}
    if not np.isnan(activity.courier + activity.to_door).all():
        busy, sessions = activity.busy, activity.sessions
        found |= {
            "peak_with_an_order": busy.peak(),
            "with_an_order_by_hour": busy.by_hour(int(busy.end.max() // 60) + 1).tolist(),
            "peak_at_work": sessions.peak(),
            "hours_at_work": sessions.hours(),
        }
    return found

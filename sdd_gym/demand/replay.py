"""An order log as days to replay."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.table import counted
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import (
    ALLOWED,
    MINUTE,
    PREPARATION,
    SIZE,
    STORE,
    Floats,
    Integers,
    widened,
)


@dataclass(frozen=True, eq=False)
class LoggedDays:
    source: str
    days: tuple[Floats, ...]  # each as `Demand.draw` gives it
    labels: tuple[str, ...]
    opening: str | None  # the clock time of minute 0
    is_log: bool = True  # false for bare rows given in code
    delivered: tuple[Floats, ...] | None = None  # the real minutes from order to door, or NaN
    rows: tuple[Integers, ...] = ()  # of each day's orders, in the source's own sequence
    picked_up: tuple[Floats, ...] | None = None  # like `delivered`
    at_store: tuple[Floats, ...] | None = None  # like `delivered`
    couriers: tuple[Floats, ...] | None = None  # a number for whoever delivered each order, or NaN

    @cached_property
    def own_deadlines(self) -> int:
        """How many orders have one."""
        return sum(int(np.isfinite(day[:, ALLOWED]).sum()) for day in self.days)

    @cached_property
    def orders(self) -> int:
        return sum(map(len, self.days))

    @cached_property
    def has_ready_times(self) -> bool:
        return any(
            day.shape[1] > PREPARATION and (day[:, PREPARATION] > 0).any() for day in self.days
        )

    def yield_to_deadline(self, in_grid: bool) -> bool:
        """Whether a deadline that the user set takes the place of the orders' own.

        Outside a grid it only fills the blanks of a log that has some, and leaves typed rows be.
        """
        complete = self.is_log and self.own_deadlines == self.orders
        return self.own_deadlines > 0 and (in_grid or complete)

    def index(self, day: Any) -> int:
        """The position of a day, given as that or as its date."""
        if isinstance(day, int | np.integer):
            return whole_number("day", day, 0, len(self.days) - 1)
        if str(day) not in self.labels:
            first, last = self.labels[0], self.labels[-1]
            raise InputError(f"{self.source} has no day {day!r}; it runs from {first} to {last}")
        return self.labels.index(str(day))

    def without_sizes(self) -> "LoggedDays":
        if self.days[0].shape[1] <= STORE:
            return replace(self, days=tuple(day[:, :SIZE].copy() for day in self.days))
        is_size = np.arange(self.days[0].shape[1]) == SIZE
        return replace(self, days=tuple(np.where(is_size, 1.0, day) for day in self.days))

    def with_stores(self, depots: Floats | None) -> "LoggedDays":
        """`depots` has one for each of the source's orders."""
        if depots is None:
            return self
        days = tuple(widened(day, STORE + 1) for day in self.days)
        for day, rows in zip(days, self.rows, strict=True):
            day[:, STORE] = depots[rows]
        return replace(self, days=days)

    def check_sizes(self, capacity: float, limit: str) -> None:
        """`limit` is the capacity in words."""
        for label, day in zip(self.labels, self.days, strict=True):
            if day.shape[1] > SIZE and (too_large := day[:, SIZE] > capacity).any():
                order = day[too_large.argmax()]
                raise InputError(
                    f"{self.source}: the order of minute {order[MINUTE]:g} on {label} has size "
                    f"{order[SIZE]:g}, which is more than {limit}"
                )
        if capacity < 1 and self.days[0].shape[1] == SIZE:
            raise InputError(f"{limit} holds no order, since each has size 1")

    def without_deadlines(self) -> "LoggedDays":
        blank = np.where(np.arange(self.days[0].shape[1]) == ALLOWED, np.nan, 1.0)
        return replace(self, days=tuple(day * blank for day in self.days))


def logged_days(log: OrderLog) -> LoggedDays:
    # Stable, so that orders of the same minute keep the file's sequence.
    by_day = np.argsort(log.day.astype(np.min_scalar_type(len(log.labels))), kind="stable")
    rows = np.split(by_day, np.cumsum(np.bincount(log.day))[:-1])
    sizes = [] if np.isnan(log.sizes).all() else [np.nan_to_num(log.sizes, nan=1.0)]
    orders = np.column_stack([log.minutes, log.places.km, log.allowed, *sizes])
    if not np.isnan(log.preparations).all():
        orders = np.column_stack([widened(orders, PREPARATION), log.preparations])
    rows = [day[np.argsort(log.minutes[day], kind="stable")] for day in rows]
    days = tuple(orders[day] for day in rows)
    delivered, *others = (
        None if real is None else tuple(real[day] for day in rows)
        for real in (log.delivered, log.picked_up, log.at_store, log.couriers)
    )
    opening = f"{log.opening:%H:%M}" if log.opening else None
    return LoggedDays(
        log.source, days, log.labels, opening, not log.is_typed, delivered, tuple(rows), *others
    )


def describe_log(log: OrderLog, reading: Reading) -> str:
    text = f"{log.source}: {len(log.minutes):,} orders on {counted(len(log.labels), 'day')}"
    if own := int(np.isfinite(log.allowed).sum()):
        text += f", {own:,} with a deadline of their own"
    if log.opening is None:
        return f"{text}, in minutes after opening."
    why = (
        ""
        if reading.opening_time
        else " (the hour of the earliest order; set opening_time to change it)"
    )
    return f"{text}. The day opens at {log.opening:%H:%M}{why}."

"""An order log: when and where each order was placed, over one day or many."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.errors import InputError
from sdd_gym.files.columns import words_of
from sdd_gym.files.formats import Wanted, load_table
from sdd_gym.files.places import Places, places_in
from sdd_gym.files.table import Table
from sdd_gym.files.times import Times, read_dates, read_times
from sdd_gym.scenario import MAX_MINUTES, MAX_ORDERS, Reading

DAY = 24 * 60
_ROLES = ("time", "date", "day", "deadline", "due")
_BARE = ("time", "x", "y", "deadline")


@dataclass(frozen=True, eq=False)
class OrderLog:
    """Orders in the file's order."""

    places: Places
    minutes: Floats  # after opening
    allowed: Floats  # minutes from order to deadline; NaN where none is given
    day: Integers  # index into `labels`
    labels: tuple[str, ...]
    opening: datetime.time | None  # None for a log in minutes

    @property
    def source(self) -> str:
        return self.places.source


def read_order_log(source: Any, reading: Reading, horizon: float) -> OrderLog:
    """Read a file, or rows given in code. Bare minutes may run to `horizon`, or for a day."""
    table = load_table(source, "orders", Wanted(_ROLES, _BARE, reading.units))
    if table.from_file and not len(table.rows):
        raise InputError(f"{table.source} holds no orders")
    time_role = "time" if "time" in table.cells else "date"
    if time_role not in table.cells:
        raise InputError(
            f"{table.source} has no column of order times; name it time, minute or timestamp"
        )
    placed = read_times(table, time_role)
    deadline_role, deadlines = _read_deadlines(table)
    ordinals, labels, due_ordinals = _read_days(table, placed, deadlines, reading)

    opening, minutes = None, placed.minutes
    if placed.kind == "clock":
        opening = reading.opening_time or datetime.time(int(minutes.min() // 60))
        minutes = minutes - (60 * opening.hour + opening.minute + opening.second / 60)
        table.require(minutes >= 0, time_role, f"is before the opening time, {opening:%H:%M}")
    else:
        latest = max(DAY, horizon) if table.from_file else MAX_MINUTES
        in_minutes = table.title(time_role).lower().startswith("min") or not table.headers
        if not in_minutes and len(minutes) > 1 and 0 < minutes.min() < minutes.max() < 1:
            table.fail(
                0,
                "all times are between 0 and 1, as a spreadsheet stores clock times. Format them "
                "as times; or, if they are minutes, name the column minute",
            )
        table.require(minutes >= 0, time_role, "is negative; minutes count from the opening time")
        table.require(
            minutes <= latest,
            time_role,
            f"is over {latest:,g} minutes after opening; write dates and clock times as such",
        )

    allowed = np.full(len(minutes), np.nan) if deadlines is None else deadlines.minutes
    if deadlines is not None and deadlines.kind == "clock":
        table.require(
            np.isnan(allowed) | (placed.kind == "clock"),
            deadline_role,
            "is a clock time, but the orders are in minutes",
        )
        allowed = (
            allowed
            - placed.minutes
            + (0 if due_ordinals is None else DAY * (due_ordinals - ordinals))
        )
    table.require(~(allowed < 0), deadline_role, "is before the order was placed")
    table.require(
        ~(allowed > MAX_MINUTES), deadline_role, f"is over {MAX_MINUTES:,} minutes after the order"
    )

    day = np.unique(ordinals, return_inverse=True)[1]
    if len(day) and np.bincount(day).max() > MAX_ORDERS:
        raise InputError(
            f"{table.source} has a day of more than {MAX_ORDERS:,} orders, which is the limit"
        )
    return OrderLog(places_in(table, reading.units), minutes, allowed, day, labels, opening)


def _read_deadlines(table: Table) -> tuple[str, Times | None]:
    role = "deadline" if "deadline" in table.cells else "due"
    if role not in table.cells:
        return role, None
    times = read_times(table, role, blank_allowed=True)
    if times.kind == "minutes":
        hours = {"h", "hr", "hrs", "hour", "hours"} & set(words_of(table.title(role)))
        cause = "must be in a column named deadline, as minutes from order to delivery"
        table.require(np.isnan(times.minutes) | (role == "deadline" and not hours), role, cause)
    return role, times


def _read_days(
    table: Table, placed: Times, deadlines: Times | None, reading: Reading
) -> tuple[Integers, tuple[str, ...], Integers | None]:
    """A number for each order's day, the days' labels, and the number of each deadline's day."""
    role = "date" if "date" in table.cells else "day"
    dates = placed.dates or table.cells.get(role)
    due_dates = deadlines and deadlines.dates
    if dates is None or (role == "day" and all(cell.isdecimal() for cell in dates)):
        if due_dates:
            table.fail(0, "the deadlines have dates, but the orders have none")
        numbers = np.ones(len(table.rows)) if dates is None else table.numbers(role)
        return (
            numbers.astype(np.int64),
            tuple(f"day {n:.0f}" for n in np.unique(numbers)) or ("day 1",),
            None,
        )
    if "" in dates:
        table.fail(dates.index(""), f"{table.title(role)} is empty")
    ordinals, *due = read_dates(
        table, [dates, *([due_dates] if due_dates else [])], reading.date_order
    )
    labels = tuple(datetime.date.fromordinal(day).isoformat() for day in np.unique(ordinals))
    return ordinals, labels, due[0] if due else None

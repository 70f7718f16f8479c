"""Where one day of business ends and the next begins, and when it opens."""

import datetime

import numpy as np

from sdd_gym.files.table import Table
from sdd_gym.files.times.zones import Local
from sdd_gym.scenario.clock import DAY, as_clock, in_minutes
from sdd_gym.support.arrays import Floats

LONG_PAUSE = 180  # minutes
THROUGH_MIDNIGHT = 240  # orders run through it if the gap around it is no longer than this
STRAYS = 0.001  # the share of orders that may fall into a pause


def day_start(table: Table, placed: Local) -> float:
    """The minute after midnight that starts a day: `day_starts`, a night shift's pause, or 0."""
    reading, minutes = table.reading, placed.minutes[table.good]
    table.used |= {"day_starts", "opening_time"}
    if reading.day_starts is not None:
        return in_minutes(reading.day_starts)
    if len(minutes) < 2 or minutes.max() >= DAY:  # 25:10 says itself which day it belongs to
        return 0.0
    times = np.sort(minutes)
    at_midnight = times[0] + DAY - times[-1]
    if at_midnight > THROUGH_MIDNIGHT:
        return 0.0
    reach = 1 + int(STRAYS * len(times))
    quiet = int((times[reach:] - times[:-reach]).argmax())
    if times[quiet + reach] - times[quiet] < max(LONG_PAUSE, 2 * at_midnight):
        if at_midnight < 60:
            table.notes.append(
                "Orders run round the clock; a day ends at midnight unless day_starts is set."
            )
        return 0.0
    before = quiet + int(np.diff(times[quiet : quiet + reach + 1]).argmax())
    last, first = times[before], times[before + 1]
    start = float(np.clip(60 * round((last + first) / 120), last // 1 + 1, first // 1))
    if reading.opening_time and last < in_minutes(reading.opening_time) < start:
        start = in_minutes(reading.opening_time)
    table.guessed["day_starts"] = f"{as_clock(start):%H:%M}"
    table.notes.append(
        f"Orders run through midnight and pause from {as_clock(last):%H:%M} to "
        f"{as_clock(first):%H:%M}, so a day starts at {as_clock(start):%H:%M}; "
        "day_starts sets that."
    )
    return start


def dates_are_of_shifts(table: Table, placed: Local, start: float) -> bool:
    """Whether the rows' order shows that their date stays the same past midnight."""
    assert placed.days is not None
    early, days = placed.minutes[table.good] < start, placed.days[table.good]
    hours = placed.minutes[table.good] + DAY * early
    by_shift, by_calendar = DAY * days + hours, DAY * days + placed.minutes[table.good]
    disorder = [
        min((np.diff(t) < 0).sum(), (np.diff(t) > 0).sum())
        if len(t) > 2
        else (np.diff(t) < 0).sum()
        for t in (by_shift, by_calendar)
    ]
    return bool(disorder[0] < disorder[1] and disorder[0] <= len(days) / 5)


def after_opening(
    table: Table, minutes: Floats, offsets: Floats, days: Floats, start: float
) -> tuple[Floats, datetime.time]:
    """Turn minutes after midnight into minutes after opening, and return the opening too."""
    good, given = table.good, table.reading.opening_time
    opening = max(60 * (minutes[good].min() // 60), start) if good.any() else 0.0
    if given is not None:
        opening = in_minutes(given)
        if opening < start:
            opening += DAY
    passed = minutes - opening
    table.require(~(passed < 0), "time", f"is before the opening time, {as_clock(opening):%H:%M}")
    offsets = np.nan_to_num(offsets)
    if good.any() and np.ptp(
        offsets[good]
    ):  # the clocks changed: count from each day's first order
        rows = np.flatnonzero(good)
        rows = rows[np.lexsort(((minutes - offsets)[rows], days[rows]))]
        _, firsts, codes = np.unique(days[rows], return_index=True, return_inverse=True)
        passed[rows] -= offsets[rows] - offsets[rows[firsts]][codes]
    return passed, as_clock(opening)

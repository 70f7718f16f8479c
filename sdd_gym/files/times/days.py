"""Which day of business each order belongs to, and when that day opens."""

import datetime

import numpy as np

from sdd_gym.files import header_words
from sdd_gym.files.cell_kinds import kind_of_most
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import Table, counted
from sdd_gym.files.times.dates import NO_YEAR, Written
from sdd_gym.files.times.written import written_times
from sdd_gym.files.times.zones import Local
from sdd_gym.scenario.clock import DAY, as_clock, in_minutes
from sdd_gym.support.arrays import Floats

FAR_DAYS = 20 * 365  # from the log's middle; such a date stands for a missing one
YEARLESS = datetime.date(NO_YEAR + 2, 1, 1).toordinal()  # earlier dates were given no year

LONG_PAUSE = 180  # minutes
THROUGH_MIDNIGHT = 240  # orders run through it if the gap around it is no longer than this
STRAYS = 0.001  # the share of orders that may fall into a pause


def date_column(table: Table) -> Written | None:
    """Dates that stand apart from the times, in one column or in parts."""
    cells = table.cells
    if "month" in cells:
        years = cells.get("year") or [str(NO_YEAR)] * len(table.rows)
        parts = zip(years, cells["month"], cells["day"], strict=True)
        return Written.of([f"{y}-{m:0>2}-{d:0>2}" if m and d else "" for y, m, d in parts])
    role = "date" if "date" in cells else "day"
    if role not in cells or len(_day_roles(table)) > 1:
        return None
    kind, pattern = kind_of_most(cells[role]), table.reading.format_of("date")
    if role == "day" and kind not in ("date", "datetime"):
        return None
    table.units[role] = "date"
    if (pattern and "%" in pattern) or kind == "datetime":
        table.used |= {"time_format"} if pattern else set()
        return written_times(table, role, pattern, blank_allowed=False).dates
    written = Written.of(cells[role])
    if table.column_roles and kind == "number" and all(len(text) <= 3 for text in written.texts):
        columns = table.column_roles.day_columns(table.column_roles.columns[role])
        raise table.ask(
            None,
            f"{table.title(role)} {cells[role][0]!r} is the number of a day, not a date",
            table.column_roles.answer(date=None, day=columns),
        )
    return written


def checked_dates(table: Table, role: str, dates: Floats) -> Floats:
    table.reject_empty(np.isnan(dates), role)
    if table.good.any():
        far = np.abs(dates - np.median(dates[table.good])) > FAR_DAYS
        table.require(~far, role, "is decades from the other rows")
    return dates


def undated_days(table: Table) -> tuple[Floats, dict[int, str] | None]:
    """A number for each row's day, and their labels unless they are the file's own numbers."""
    roles = _day_roles(table)
    if not roles:
        return np.ones(len(table.rows)), None
    if len(roles) == 1 and kind_of_most(table.cells["day"]) in ("number", "empty"):
        table.units["day"] = "number"
        return np.floor(table.numbers("day")), None
    for role in roles:
        table.reject_empty([i for i, cell in enumerate(table.cells[role]) if not cell], role)
    named = Written.of([", ".join(row) for row in zip(*map(table.cells.get, roles), strict=True)])
    return named.codes.astype(float), dict(enumerate(named.texts))


def check_days_stay_apart(table: Table, days: Floats) -> None:
    """A day of the month comes round again. Another column, such as the weekday, may show that."""
    column_roles, roles = (
        table.column_roles,
        [*_day_roles(table), *table.cells.keys() & {"date", "month"}],
    )
    if column_roles is None or not roles:
        return
    known, codes = np.unique(days[table.good], return_inverse=True)
    count = len(known)
    splitting: list[int] = []
    for column in column_roles.free():
        words = column_roles.words(column)
        if words & header_words.CALENDAR and not words & header_words.NOT_OF_ORDERING:
            values = Written.of(table.other_column(column)).codes[table.good]
            finer, parts = np.unique(codes * len(days) + values, return_inverse=True)
            if len(finer) > count:
                count, codes, splitting = len(finer), parts, [*splitting, column]
    if not splitting:
        return
    columns = [column_roles.columns[role] for role in roles] + splitting
    answer = column_roles.answer(**({"date": None} if "date" in roles else {}), day=columns)
    text = (
        f"{column_roles.titles(columns[: len(roles)])} gives {counted(len(known), 'day')}, but "
        f"{column_roles.titles(splitting)} shows that they are {count:,}, of "
        f"{len(codes) / count:,.0f} orders each"
    )
    if not column_roles.given & {"day", "date"}:
        raise table.ask(None, text, answer, column_roles.answer(**{roles[0]: columns[0]}))
    table.cautions.append(f"{text}. To keep those apart: {as_flags(answer)}")


def _day_roles(table: Table) -> list[str]:
    """`columns.day` may name several columns: "day", "day 2" and so on."""
    return [role for role in table.cells if role.split()[0] == "day"]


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

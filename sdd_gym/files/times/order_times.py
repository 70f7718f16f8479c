"""When each order of a table was placed, on which day, and how long it may take."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.clock import DAY
from sdd_gym.files.cell_kinds import is_blank, kind_of_most
from sdd_gym.files.table import Table
from sdd_gym.files.times import business_days, deadlines
from sdd_gym.files.times.dates import NO_YEAR, Written, date_label, read_dates
from sdd_gym.files.times.numeric import bare_times, guess_format, note_late_start
from sdd_gym.files.times.written import Times, written_times
from sdd_gym.files.times.zones import Local, on_local_clock
from sdd_gym.scenario import MAX_MINUTES

FAR_DAYS = 20 * 365  # from the log's middle; such a date stands for a missing one


@dataclass(frozen=True, eq=False)
class Timing:
    minutes: Floats  # after opening
    allowed: Floats  # NaN where no deadline is given
    days: Floats
    labels: dict[int, str] | None  # of days that have neither a date nor a number
    dated: bool
    opening: datetime.time | None  # None for a log in minutes

    def label(self, day: int) -> str:
        if self.labels is not None:
            return self.labels[day]
        return date_label(day) if self.dated else f"day {day}"


def read_timing(table: Table, horizon: float) -> Timing:
    """Bare minutes may run to `horizon`, or for a day. Bad rows are rejected on the way."""
    told = table.reading.format_of("time")
    latest = max(DAY, horizon) if table.from_file and not told else MAX_MINUTES
    placed = _order_times(table, latest)
    role = next((role for role in ("deadline", "due") if role in table.cells), None)
    lasting = role == "deadline" and _in_numbers(table, role) and deadlines.is_duration(table)
    due = None if role is None or lasting else _read_times(table, role, latest, True)

    calendar = _date_column(table)
    written = {"time": placed.dates} if placed.dates and not calendar else {}
    written |= {"date" if "date" in table.cells else "day": calendar} if calendar else {}
    first = next(iter(written), None)
    ordinals = read_dates(
        table, written | ({role: due.dates} if role and due and due.dates else {})
    )
    dates = None if first is None else _checked_dates(table, first, ordinals[first])
    days, labels = (dates, None) if dates is not None else _undated_days(table)

    minutes, opening = placed.minutes, None
    local = Local(minutes, dates, np.full(len(minutes), np.nan))
    if placed.kind == "clock":
        local = on_local_clock(table, "time", placed, dates)
        start = business_days.day_start(table, local)
        early = local.minutes < start
        if calendar and early.any() and business_days.dates_are_of_shifts(table, local, start):
            table.notes.append(
                "A date stays the same past midnight, as the order of the rows shows."
            )
            local = replace(local, days=days + early)
        days = days if local.days is None else local.days - early
        shifted = local.minutes + DAY * early
        minutes, opening = business_days.after_opening(table, shifted, local.offsets, days, start)
    else:
        cause = f"is over {latest:,g} minutes after opening; time_format says what else it counts"
        table.require(~(minutes > latest), "time", cause)
        note_late_start(table, minutes)

    allowed = np.full(len(minutes), np.nan)
    if role is not None:
        if due is None:
            allowed = deadlines.durations(table, placed)
        elif due.kind != placed.kind and not np.isnan(due.minutes).all():
            raise _mismatch(table, role, due)
        else:
            due_local = on_local_clock(table, role, due, ordinals.get(role))
            allowed = deadlines.until_due(table, role, local, due_local)
        deadlines.check_allowed(table, role, allowed)
    return Timing(minutes, allowed, days, labels, dates is not None, opening)


def _order_times(table: Table, latest: float) -> Times:
    if "hour" in table.cells:
        table.units |= {"hour": "hour of the day", "time": "minute of the hour"}
        return Times("clock", 60 * table.numbers("hour") + table.numbers("time"))
    return _read_times(table, "time", latest, False)


def _read_times(table: Table, role: str, latest: float, blank_allowed: bool) -> Times:
    told = table.reading.format_of(role)
    like_orders = table.reading.format_of("time") or table.guessed.get("time_format")
    if not _in_numbers(table, role):
        # A pattern for the order times serves the deadlines too, where they need one.
        unclear = kind_of_most(table.cells[role]) in ("text", "datetime")
        pattern = told or (like_orders if unclear and _fits(table, role, like_orders) else None)
        if pattern and "%" in pattern:
            table.used.add("time_format")
        return written_times(
            table, role, pattern if pattern and "%" in pattern else None, blank_allowed
        )
    table.used.add("time_format")
    name = told or (like_orders if _in_numbers(table, "time") else None)
    name = name or guess_format(table, role, latest)
    if role == "time" and not told:
        table.guessed["time_format"] = name
    return bare_times(table, role, name, blank_allowed)


def _fits(table: Table, role: str, pattern: str | None) -> bool:
    cell = next((cell for cell in table.cells[role] if not is_blank(cell)), "")
    try:
        return bool(pattern and datetime.datetime.strptime(cell, pattern))
    except ValueError:
        return False


def _in_numbers(table: Table, role: str) -> bool:
    cells = table.cells[role]
    if isinstance(cells, np.ndarray):
        return True
    return kind_of_most(cells) in ("number", "empty")


def _date_column(table: Table) -> Written | None:
    """Dates that stand apart from the times, in one column or in parts."""
    cells = table.cells
    if "month" in cells:
        years = cells.get("year") or [str(NO_YEAR)] * len(table.rows)
        parts = zip(years, cells["month"], cells["day"], strict=True)
        return Written.of([f"{y}-{m:0>2}-{d:0>2}" if m and d else "" for y, m, d in parts])
    role = "date" if "date" in cells else "day"
    if role not in cells or (
        role == "day" and kind_of_most(cells[role]) not in ("date", "datetime")
    ):
        return None
    table.units[role] = "date"
    pattern = table.reading.format_of("date")
    if (pattern and "%" in pattern) or kind_of_most(cells[role]) == "datetime":
        table.used |= {"time_format"} if pattern else set()
        return written_times(table, role, pattern, False).dates
    return Written.of(cells[role])


def _checked_dates(table: Table, role: str, dates: Floats) -> Floats:
    table.reject_empty(np.isnan(dates), role)
    if table.good.any():
        far = np.abs(dates - np.median(dates[table.good])) > FAR_DAYS
        table.require(~far, role, "is decades from the other rows")
    return dates


def _undated_days(table: Table) -> tuple[Floats, dict[int, str] | None]:
    if "day" not in table.cells:
        return np.ones(len(table.rows)), None
    if _in_numbers(table, "day"):
        table.units["day"] = "number"
        return np.floor(table.numbers("day")), None
    named = Written.of(table.cells["day"])
    table.reject_empty([i for i, cell in enumerate(table.cells["day"]) if not cell], "day")
    return named.codes.astype(float), dict(enumerate(named.texts))


def _mismatch(table: Table, role: str, due: Times) -> Exception:
    title, casting = table.title(role), table.casting
    assert casting is not None
    off = casting.answer(**{role: None})
    if due.kind == "clock":
        cause = f"{title} is a clock time, but the orders are in minutes"
        return table.ask(None, cause, {"time_format": "minute-of-day"}, off)
    cause = f"{title} is in minutes, but the orders have clock times"
    lasting = off | casting.answer(deadline=casting.columns[role])
    return table.ask(None, cause, lasting, {f"time_format.{role}": "minute-of-day"})

"""When each order of a table was placed, on which day, and how long it may take."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from sdd_gym.files.cell_kinds import is_blank, kind_of_most
from sdd_gym.files.table import Table, counted, named_rows
from sdd_gym.files.times import deadlines
from sdd_gym.files.times.dates import Written, date_label, read_dates
from sdd_gym.files.times.days import (
    YEARLESS,
    after_opening,
    check_days_stay_apart,
    checked_dates,
    date_column,
    dates_are_of_shifts,
    day_start,
    undated_days,
)
from sdd_gym.files.times.numeric import guess_format, note_late_start, numeric_times
from sdd_gym.files.times.screening import STEPS, note_blanks, screened
from sdd_gym.files.times.written import Times, written_times
from sdd_gym.files.times.zones import Local, on_local_clock
from sdd_gym.scenario.clock import DAY, as_clock
from sdd_gym.scenario.keys import MAX_MINUTES
from sdd_gym.support.arrays import Floats

BRIEF_DAY = 30  # minutes
SMALL_HOURS = 180  # minutes after midnight


@dataclass(frozen=True, eq=False)
class Timing:
    minutes: Floats  # after opening
    allowed: Floats  # NaN where no deadline is given
    days: Floats
    labels: dict[int, str] | None  # of days that have neither a date nor a number
    dated: bool
    opening: datetime.time | None  # None for a log in minutes
    steps: dict[str, Floats]  # for each of the `STEPS` that it has: minutes from the order, or NaN

    @property
    def preparations(self) -> Floats:
        return self.steps.get("ready", np.full(len(self.minutes), np.nan))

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
    due = None if role is None else _later_moments(table, role, placed, latest)

    calendar = date_column(table)
    written = {"time": placed.dates} if placed.dates and not calendar else {}
    written |= {"date" if "date" in table.cells else "day": calendar} if calendar else {}
    first = next(iter(written), None)
    ordinals = read_dates(
        table, written | ({role: due.dates} if role and due and due.dates else {})
    )
    dates = None if first is None else checked_dates(table, first, ordinals[first])
    days, labels = (dates, None) if dates is not None else undated_days(table)
    if dates is None or (calendar and (dates[table.good] < YEARLESS).all()):
        check_days_stay_apart(table, days)

    minutes, opening = placed.minutes, None
    local = Local(minutes, dates, np.full(len(minutes), np.nan))
    if placed.kind == "clock":
        local = on_local_clock(table, "time", placed, dates)
        start = day_start(table, local)
        early = local.minutes < start
        if calendar and early.any() and dates_are_of_shifts(table, local, start):
            table.notes.append(
                "A date stays the same past midnight, as the order of the rows shows."
            )
            local = replace(local, days=days + early)
        _note_brief_days(table, local.minutes)
        days = days if local.days is None else local.days - early
        shifted = local.minutes + DAY * early
        minutes, opening = after_opening(table, shifted, local.offsets, days, start)
    else:
        cause = f"is over {latest:,g} minutes after opening; time_format says what else it counts"
        table.require(~(minutes > latest), "time", cause)
        note_late_start(table, minutes)

    allowed = np.full(len(minutes), np.nan)
    if role is not None:
        allowed = _minutes_until(table, role, placed, local, due, ordinals.get(role))
    given = (step for step in STEPS if step in table.cells)
    steps = {step: _step(table, step, placed, local, written, latest) for step in given}
    if table.column_roles is not None:
        steps = screened(table, steps, allowed)
    return Timing(minutes, allowed, days, labels, dates is not None, opening, steps)


def _later_moments(table: Table, role: str, placed: Times, latest: float) -> Times | None:
    """The column as moments, or None if it holds lengths of time."""
    table.used |= {"time_format"} if table.reading.format_of(role) else set()
    lasting = deadlines.is_duration(table, role, placed)
    return None if lasting else _read_times(table, role, latest, blank_allowed=True)


def _minutes_until(
    table: Table, role: str, placed: Times, local: Local, later: Times | None, days: Floats | None
) -> Floats:
    if later is None:
        minutes = deadlines.durations(table, role, placed)
    elif later.kind != placed.kind and not np.isnan(later.minutes).all():
        raise _mismatch(table, role, later)
    else:
        minutes = deadlines.until_due(table, role, local, on_local_clock(table, role, later, days))
    state = {"ready": "ready", "at_store": "at the store"}.get(role)
    if state and table.column_roles and (early := int((minutes[table.good] < 0).sum())):
        table.notes.append(
            f"{counted(early, 'row')} {state} before the order count as {state} at once."
        )
        minutes = np.maximum(minutes, 0)
    deadlines.check_allowed(table, role, minutes)
    return minutes


def _step(
    table: Table, role: str, placed: Times, local: Local, dates: dict[str, Written], latest: float
) -> Floats:
    """The minutes until a later step. A fault here spoils no row: the order was still placed."""
    if table.column_roles is None:
        return _minutes_until(table, role, placed, local, None, None)
    judge = replace(table, faults=[], notes=[])
    judge.good[:] = table.good
    moments = _later_moments(judge, role, placed, latest)
    own = {role: moments.dates} if moments and moments.dates else {}
    days = read_dates(judge, dates | own).get(role)
    minutes = _minutes_until(judge, role, placed, local, moments, days)
    table.notes += [note for note in judge.notes if note not in table.notes]
    table.notes += (
        f"{counted(len(fault.rows), 'row')} {fault.kind} have no {STEPS[role]} "
        f"({named_rows(fault.rows)})."
        for fault in judge.faults
    )
    if not (judge.good & ~np.isnan(minutes)).any():
        raise table.ask(None, f"{table.title(role)!r} holds no {STEPS[role]}")
    note_blanks(table, role, judge.good & np.isnan(minutes), STEPS[role])
    return np.where(judge.good, minutes, np.nan)


def _note_brief_days(table: Table, after_midnight: Floats) -> None:
    """Lengths of time, written as 00:12:30, pass for clock times."""
    minutes = after_midnight[table.good]
    if len(minutes) >= 8 and (np.ptp(minutes) < BRIEF_DAY or minutes.max() < SMALL_HOURS):
        table.cautions.append(
            f"A whole day's orders fall within {np.ptp(minutes):.0f} minutes, from "
            f"{as_clock(minutes.min()):%H:%M} on. If {table.title('time')!r} is a length of time, "
            "name the moment of ordering as columns.time."
        )


def _order_times(table: Table, latest: float) -> Times:
    if "hour" in table.cells:
        table.units |= {"hour": "hour of the day", "time": "minute of the hour"}
        return Times("clock", 60 * table.numbers("hour") + table.numbers("time"))
    return _read_times(table, "time", latest, blank_allowed=False)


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
    return numeric_times(table, role, name, blank_allowed)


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


def _mismatch(table: Table, role: str, due: Times) -> Exception:
    title, column_roles = table.title(role), table.column_roles
    assert column_roles is not None
    off = column_roles.answer(**{role: None})
    if due.kind == "clock":
        cause = f"{title} is a clock time, but the orders are in minutes"
        return table.ask(None, cause, {"time_format": "minute-of-day"}, off)
    cause = f"{title} is in minutes, but the orders have clock times"
    lasting = off | column_roles.answer(deadline=column_roles.columns[role])
    lasting = {f"time_format.{role}": "minutes"} if role in STEPS else lasting
    return table.ask(None, cause, lasting, {f"time_format.{role}": "minute-of-day"})

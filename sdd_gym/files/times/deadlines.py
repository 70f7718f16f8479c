"""A log's deadlines and the later steps of its orders, as minutes from the order."""

import numpy as np

from sdd_gym.files.cell_kinds import duration_in, is_blank, kind_of_most
from sdd_gym.files.header_words import DURATIONS, unit_of
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import Table, counted
from sdd_gym.files.times.dates import Written
from sdd_gym.files.times.numeric import MINUTES_PER, SERIAL_DAYS
from sdd_gym.files.times.written import Times
from sdd_gym.files.times.zones import Local
from sdd_gym.scenario.clock import DAY
from sdd_gym.scenario.keys import MAX_MINUTES
from sdd_gym.support.arrays import Floats

OVERNIGHT = 360  # minutes; a bare clock time is the next day's only if that is this soon
LONG_DEADLINE = 900  # minutes, from which they may well be seconds
SHORT_DEADLINE = 6  # and up to which they may well be hours


def is_duration(table: Table, role: str, placed: Times) -> bool:
    """Whether the column holds lengths of time, not moments."""
    name, column_roles = table.reading.format_of(role), table.column_roles
    if name or column_roles is None:
        return role != "due" and (name or "minutes") in DURATIONS.values()
    marked = [column_roles.columns[one] in column_roles.sheet.durations for one in (role, "time")]
    kind = kind_of_most(table.cells[role])
    if kind == "duration" or marked == [True, False]:
        return True
    if role == "due" or kind not in ("number", "empty"):
        return False
    values = table.numbers(role, blank_allowed=True)
    if role != "deadline" and placed.kind == "minutes":
        return bool((values < placed.minutes).mean() > 0.05)
    return not (values > SERIAL_DAYS[0]).sum() > (values >= 0).sum() / 2 or bool(
        unit_of(table.title(role), DURATIONS) and np.nanmax(values) < 1e8
    )


def durations(table: Table, role: str, placed: Times) -> Floats:
    title, cells = table.title(role), table.cells[role]
    if isinstance(cells, list) and kind_of_most(cells) not in ("number", "empty"):
        table.units[role] = "time from the order"
        written = Written.of(cells)
        minutes = np.array([*map(duration_in, written.texts)], float)[written.codes]
        blank = np.array([*map(is_blank, written.texts)], bool)[written.codes]
        table.require(blank | ~np.isnan(minutes), role, "is no length of time")
        return minutes
    values = table.numbers(role, blank_allowed=True)
    unit = table.reading.format_of(role) or unit_of(title, DURATIONS)
    table.units[role] = f"{unit or 'minutes'} from the order"
    known = table.good & ~np.isnan(values)
    if table.column_roles and known.any():
        middle = np.median(values[known])
        shortest = 0 if role in ("ready", "at_store") else SHORT_DEADLINE
        if unit is None and not shortest < middle < LONG_DEADLINE:
            other = "seconds" if middle > SHORT_DEADLINE else "hours"
            table.notes.append(
                f"{title!r} is read as minutes, {middle:g} in the middle. If it is in {other}: "
                f"--set time_format.{role}={other}"
            )
        ahead = values[known] - placed.minutes[known]
        rises = (ahead >= 0).all() and np.ptp(ahead) < np.ptp(values[known])
        if placed.kind == "minutes" and rises and role == "deadline":
            answer = table.column_roles.answer(due=table.column_roles.columns[role])
            table.notes.append(
                f"{title!r} is read as minutes from the order, though it rises with the order "
                f"times. If it is the minute when an order is due: {as_flags(answer)}"
            )
    return values * MINUTES_PER[unit or "minutes"]


def until_due(table: Table, role: str, placed: Local, due: Local) -> Floats:
    """The minutes between two moments. A time without a zone is on the other's clock."""
    allowed = due.minutes - placed.minutes - np.nan_to_num(due.offsets - placed.offsets)
    if due.days is not None:
        if placed.days is None:
            raise table.ask(None, "the deadlines have dates, but the orders have none")
        dated: Floats = allowed + DAY * (due.days - placed.days)
        return dated
    known = table.good & ~np.isnan(allowed)
    next_day = (allowed < 0) & (allowed + DAY <= OVERNIGHT)
    too_soon = (allowed < 0) & ~next_day
    if (
        role != "due"
        and too_soon[known].sum() > known.sum() / 2
        and np.median(due.minutes[known]) <= OVERNIGHT
    ):
        table.units[role] = "hours and minutes from the order"
        return due.minutes
    if role == "deadline" and known.sum() > 1 and not np.ptp(due.minutes[known]):
        table.notes.append(
            f"{table.title(role)!r} is read as a clock time, the same for all orders. If it is the "
            "time that each may take: --set time_format.deadline=hours"
        )
    if overnight := int(next_day[known].sum()):
        table.notes.append(
            f"{counted(overnight, 'time')} in {table.title(role)!r} after midnight count as the "
            "next day's."
        )
    return allowed + DAY * next_day


def check_allowed(table: Table, role: str, allowed: Floats) -> None:
    table.require(~(allowed < 0), role, "is before the order was placed")
    table.require(
        ~(allowed > MAX_MINUTES), role, f"is over {MAX_MINUTES:,} minutes after the order"
    )

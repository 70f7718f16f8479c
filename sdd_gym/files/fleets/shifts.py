"""When each row of a fleet file works: its days of the week, and its shift."""

import re
import zoneinfo
from typing import Any, NamedTuple

import numpy as np
from dateutil import parser

from sdd_gym.files.cell_kinds import MOMENT, duration_in, is_blank, is_numeric, kind_of
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.header_words import DURATIONS, folded, unit_of
from sdd_gym.files.table import Table
from sdd_gym.files.times.numeric import MINUTES_PER, SERIAL_DAYS, numeric_times
from sdd_gym.files.times.written import after_midnight
from sdd_gym.scenario.clock import DAY, as_clock, completed_shift, split_shift
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Flags, Floats

ENDS = ("start", "end")
LONGEST_SHIFT = 16 * 60  # minutes; a longer shift is more likely on a twelve-hour clock
EARLIEST_START = 6 * 60  # on a twelve-hour clock, an earlier one is in the afternoon
LATE_START = 4 * 60  # minutes after opening; if nobody starts sooner, they may count from midnight

_OFF = re.compile(r"(day )?off|free|frei|rest|closed|holiday|vacation|leave|sick|none|x|\W+")
_SPREADSHEET_ZERO = ("1899-", "1900-", "1904-")

_SPELLINGS = {
    "Mon": "mo|mon|monday|montag|lundi|lunes",
    "Tue": "tu|tues?|tuesday|di|dienstag|mardi|martes",
    "Wed": "we|weds?|wednesday|mi|mittwoch|mercredi|mi[eé]rcoles",
    "Thu": "th|thu|thurs?|thursday|do|donnerstag|jeudi|jueves",
    "Fri": "fr|fri|friday|freitag|vendredi|viernes",
    "Sat": "sa|sat|saturday|samstag|samedi|s[aá]bado",
    "Sun": "su|sun|sunday|so|sonntag|dimanche|domingo",
}
WEEK = list(_SPELLINGS)
_STRETCHES = {"weekdays?": "mon-fri", "weekends?": "sat-sun", "daily|every ?day": "mon-sun"}


class End(NamedTuple):
    minute: float  # after opening, or on the clock
    is_clock: bool = True
    lacks_half: bool = False  # it could be before noon or after
    date: str = ""

    @property
    def as_key(self) -> float | str:
        return f"{as_clock(self.minute):%H:%M}" if self.is_clock else self.minute


def read_shifts(table: Table, horizon: float) -> list[tuple[End, End] | None]:
    """Each row's shift, or None for the whole day. Rows of a day off are left out of the table."""
    assert table.column_roles is not None
    is_rota = "day" in table.cells or bool(weekday_of(table.title("shift")))
    if "duration" in table.cells:  # the start stands in for the end, until it has been read
        table.cells["end"] = list(table.cells["start"])
    if "start" not in table.cells:
        if "shift" not in table.cells:
            return [None] * len(table.rows)
        parts = [[*split_shift(cell), ""] for cell in table.cells["shift"]]
        is_one = np.array([len(ends) <= 3 for ends in parts])
        table.require(is_one, "shift", "is no single shift; give each part a row")
        table.cells |= {role: [ends[side] for ends in parts] for side, role in enumerate(ENDS)}
    written = list(zip(*(table.cells[role] for role in ENDS), strict=True))
    is_off = np.array([_is_off(pair, is_rota) for pair in written], bool)
    if "duration" in table.cells:
        is_off &= np.array([not start[:1].isdigit() for start, _ in written])  # 0 is a start
        minutes = _durations(table, ~is_off)
        is_off |= minutes == 0
    if is_off.any():
        table.leave_out(is_off, "whose shift is a day off")
    pairs = [
        completed_shift(*(re.sub(r"(?i)(?<=\d) ?([ap])$", r"\1m", end) for end in pair))
        if good
        else ("", "")
        for pair, good in zip(written, table.good, strict=True)
    ]
    table.cells |= {role: [pair[side] for pair in pairs] for side, role in enumerate(ENDS)}
    _numbers_to_clock_times(table, horizon)

    shifts: list[tuple[End, End] | None] = []
    for index, pair in enumerate(zip(*(table.cells[role] for role in ENDS), strict=True)):
        start, end = (_end(table, cell) for cell in pair)
        if start and "duration" in table.cells:
            end = End(start.minute + np.nan_to_num(minutes[index]), start.is_clock)
        shifts.append((start, end) if start and end else None)
        if not (shifts[-1] or all(map(is_blank, pair))):
            shown = " to ".join(map(repr, filter(None, written[index])))
            cause = f"{shown} is no shift; give a start and an end, such as 09:00 and 17:00"
            table.reject([index], "whose shift is unreadable", lambda _, cause=cause: cause)  # type: ignore[misc]
    if "duration" not in table.cells:
        _settle_equal_ends(table, shifts)
    return _with_halves(table, shifts)


def _settle_equal_ends(table: Table, shifts: list[tuple[End, End] | None]) -> None:
    """A shift that ends when it starts goes round the clock, or else someone only logged in."""
    equal = {
        row: shift[0]
        for row, shift in enumerate(shifts)
        if shift and table.good[row] and _are_equal(*shift, table.cells["end"][row])
    }
    is_round = {
        row: end.is_clock and not (end.date or end.minute % 15) for row, end in equal.items()
    }
    told = table.reading.equal_ends
    if told and equal:
        table.used.add("equal_ends")
        is_round = {row: told == "all-day" and end.is_clock for row, end in equal.items()}
    elif any(is_round.values()):
        row = max(is_round, key=is_round.__getitem__)
        span = " to ".join(table.cells[role][row] for role in ENDS)
        if sum(is_round.values()) < table.good.sum():
            question = f"is {span} no shift at all, or one round the clock?"
            raise table.ask(row, question, {"equal_ends": "no-shift"}, {"equal_ends": "all-day"})
        table.notes.append(f"A shift from {span} counts as round the clock.")
    if empty := [row for row in equal if not is_round[row]]:
        table.leave_out(np.isin(np.arange(len(shifts)), empty), "whose shift has no length")


def _are_equal(start: End, end: End, written_end: str) -> bool:
    """00:00 to 24:00 is a whole day, and so is a shift to the same time of another date."""
    is_midnight = start.is_clock and written_end.startswith("24")
    return start.as_key == end.as_key and start.date == end.date and not is_midnight


def _is_off(pair: tuple[str, ...], is_rota: bool) -> bool:
    """Whether a row is a day off. A blank is one only in a rota; elsewhere it is the whole day."""
    if all(map(is_blank, pair)):
        return is_rota
    zeros = all(re.fullmatch(r"0+([:.]0+)*", cell) for cell in pair)
    return zeros or all(is_blank(cell) or _OFF.fullmatch(folded(cell)) for cell in pair)


def _durations(table: Table, works: Flags) -> Floats:
    """The shifts' minutes. Bare numbers have the header's unit, or else are hours up to 24."""
    cells = table.cells["duration"]
    table.cells["duration"] = [cell if is_numeric(cell) else "" for cell in cells]
    numbers = table.numbers("duration", blank_allowed=True)
    table.cells["duration"] = cells
    minutes = np.array([*map(duration_in, cells)], float)
    if (is_bare := ~np.isnan(numbers)).any():
        likely = "hours" if np.median(numbers[is_bare]) <= 24 else "minutes"
        table.units["duration"] = unit = unit_of(table.title("duration"), DURATIONS) or likely
        minutes[is_bare] = numbers[is_bare] * MINUTES_PER[unit]
    has_start = np.array([not is_blank(cell) for cell in table.cells["start"]], bool)
    has_length = np.array([not is_blank(cell) for cell in cells], bool)
    table.reject_empty(works & has_start & ~has_length, "duration")
    table.reject_empty(works & (minutes > 0) & ~has_start, "start")
    is_sound = (minutes >= 0) & (minutes <= DAY)
    table.require(is_sound | ~(works & has_length), "duration", "is no length of up to 24 hours")
    return minutes


def _numbers_to_clock_times(table: Table, horizon: float) -> None:
    """Bare numbers are minutes after opening, unless `time_format.shift` says otherwise."""
    name, written = table.reading.format_of("shift"), {role: table.cells[role] for role in ENDS}
    is_bare = [
        "%" in (name or "") or all(map(is_numeric, pair))
        for pair in zip(*written.values(), strict=True)
    ]
    if not any(is_bare):
        return
    if name:
        table.used.add("time_format")
    table.cells |= {role: np.where(is_bare, written[role], "").tolist() for role in ENDS}
    name = name or _guess_format(table, horizon)
    if name != "minutes":
        for role in ENDS:
            table.cells[role] = _as_clock_texts(table, role, name)
    for role in ENDS:
        table.cells[role] = np.where(is_bare, table.cells[role], written[role]).tolist()


def _as_clock_texts(table: Table, role: str, time_format: Any) -> list[str]:
    """A column of bare numbers as the dates and times of day that they stand for."""
    times = numeric_times(table, role, time_format, blank_allowed=True)
    zone = "Z" if time_format == "epoch" else ""
    texts = []
    for row, minute in enumerate(times.minutes.tolist()):
        date = times.dates.texts[times.dates.codes[row]] if times.dates else ""
        texts.append("" if np.isnan(minute) else f"{date} {as_clock(minute):%H:%M}{zone}".strip())
    return texts


def _guess_format(table: Table, horizon: float) -> str:
    starts, ends = (table.numbers(role, blank_allowed=True) for role in ENDS)
    known = ~np.isnan(starts + ends)
    values = np.concatenate([starts[known], ends[known]])
    if not len(values):
        return "minutes"
    is_serial = SERIAL_DAYS[0] < values.min() <= values.max() < SERIAL_DAYS[1]
    if values.min() > 1e9 or (is_serial and (ends - starts)[known].max() <= 1):
        return "epoch" if values.min() > 1e9 else "serial"
    fits_the_day = (starts[known] < np.minimum(ends[known], horizon)).all()
    fits_the_day &= values.max() < horizon + LATE_START
    is_late = not fits_the_day and starts[known].min() >= LATE_START
    hundredths = (100 * values).round() % 100
    is_short = values.max() <= 24 < horizon / 2
    others = {
        "serial": is_short and values.max() <= 1,
        "hhmm": (is_short and 0 < hundredths.max() < 50)
        or (is_late and (values % 100 < 60).all() and 1200 < values.max() <= 2400),
        "hours": is_short,
        "minute-of-day": is_late and values.max() <= 1.5 * DAY,
        "seconds": is_late and 2400 < values.max() <= 1.5 * DAY * 60,
    }
    if not any(others.values()):
        return "minutes"
    row, names = int(known.argmax()), [name for name, fits in others.items() if fits]
    shown = " to ".join(dict.fromkeys(f"{end[row]:g}" for end in (starts, ends)))
    raise table.ask(
        row,
        f"is {shown} a time of day, or minutes after opening?",
        *({"time_format.shift": name} for name in (*names, "minutes")),
    )


def _end(table: Table, cell: str) -> End | None:
    if is_numeric(cell) and re.fullmatch(r"-?\d+([.,]\d+)?", cell):
        return End(float(cell.replace(",", ".")), is_clock=False)
    cell = {"noon": "12:00", "midnight": "00:00"}.get(folded(cell), cell)
    if kind_of(cell) == "date":  # as a spreadsheet gives midnight
        cell += " 00:00"
    moment = MOMENT.fullmatch(re.sub(r"^(\d\d?) ?h$", r"\1:00", cell))
    if moment is None or np.isnan(minute := after_midnight(moment)):
        return None
    date = "" if cell.startswith(_SPREADSHEET_ZERO) else moment["date"] or moment["after"] or ""
    if moment["zone"] and date and table.reading.timezone:
        table.used.add("timezone")
        local = parser.parse(cell).astimezone(zoneinfo.ZoneInfo(table.reading.timezone))
        return End(60 * local.hour + local.minute, date=local.date().isoformat())
    note = "The shifts are on the clock of their own time zone; for another, set timezone."
    if moment["zone"] and note not in table.notes:
        table.notes.append(note)
    lacks_half = not (moment["half"] or date) and 60 <= minute < 13 * 60
    return End(minute, lacks_half=lacks_half, date=date)


def _with_halves(
    table: Table, shifts: list[tuple[End, End] | None]
) -> list[tuple[End, End] | None]:
    """9:00 to 5:00 is eight hours on a twelve-hour clock, and twenty on the other."""
    hours = table.reading.clock_hours
    is_open = [bool(shift and shift[0].lacks_half and shift[1].lacks_half) for shift in shifts]
    passes_noon = any(end.is_clock and end.minute >= 13 * 60 for s in shifts for end in s or ())
    for index, shift in enumerate(shifts):
        if shift is None or not is_open[index]:
            continue
        table.used.add("clock_hours")
        start, end = (one.minute for one in shift)
        if hours == 12:
            if start < EARLIEST_START:
                start += DAY / 2
            shifts[index] = End(start), End(start + ((end - start) % (DAY / 2) or DAY / 2))
        elif (
            hours is None and end < start and (end + DAY - start > LONGEST_SHIFT or not passes_noon)
        ):
            raise table.ask(
                index,
                f"{' to '.join(table.cells[role][index] for role in ENDS)} has no AM or PM. Is it "
                f"on a twelve-hour clock, or does it last {(end + DAY - start) / 60:g} hours?",
                {"clock_hours": 12},
                {"clock_hours": 24},
            )
    if hours == 12 and any(is_open):
        table.notes.append("On the twelve-hour clock, a shift starts from 6 AM to before 6 PM.")
    return shifts


def weekday_of(text: str) -> str | None:
    """The weekday that a text names, as `WEEK` calls it. A date may follow the name."""
    name = folded(text).rstrip(" .,/-0123456789").replace("days", "day")
    return next((day for day in WEEK if re.fullmatch(_SPELLINGS[day], name)), None)


def weekdays_in(text: str) -> list[str]:
    """The weekdays in "Tue", "Mon-Fri", "Sat, Sun" or "weekends". Other text has none."""
    if only := weekday_of(text):
        return [only]
    text = folded(text)
    for words, stretch in _STRETCHES.items():
        text = re.sub(rf"\b({words})\b", stretch, text)
    text = re.sub(r" ?[-\u2013] ?| (to|thru|through|bis) ", "-", text)
    days: list[str] = []
    for part in re.split(r"(?:[ ,;/&+|]|\band\b)+", text):
        ends = [WEEK.index(day) for day in map(weekday_of, part.split("-")) if day]
        if len(ends) != part.count("-") + 1:
            return []
        if len(ends) == 2:
            ends = [*range(ends[0], ends[0] + (ends[1] - ends[0]) % 7 + 1)]
        days += (WEEK[number % 7] for number in ends)
    return [*dict.fromkeys(days)]


def which_day(column_roles: ColumnRoles, days: list[str], reading: Reading) -> int:
    """The position of the day that `fleet_day` names, or of the only one."""
    wanted = folded(reading.fleet_day or days[0])
    found = [n for n, day in enumerate(days) if folded(day) == wanted]
    if weekday_of(wanted):
        found = found or [n for n, day in enumerate(days) if weekday_of(day) == weekday_of(wanted)]
    if len(found) == 1 and (reading.fleet_day or len(days) == 1):
        return found[0]
    lacking = f"fleet_day={reading.fleet_day!r} is none of them" if reading.fleet_day else ""
    raise column_roles.ask(
        f"it has the shifts of {len(days)} days, and a fleet is that of one. "
        + (lacking or "Which day?"),
        *({"fleet_day": day} for day in days),
    )

"""A column of times that are bare numbers. `time_format` or the header says what they count."""

import re

import numpy as np

from sdd_gym.files.header_words import DURATIONS, unit_of
from sdd_gym.files.table import Table
from sdd_gym.files.times.dates import SERIAL_ZERO
from sdd_gym.files.times.written import Times, written_times
from sdd_gym.scenario.clock import DAY
from sdd_gym.support.arrays import Floats

MINUTES_PER = {"minutes": 1.0, "minute-of-day": 1.0, "hours": 60.0, "seconds": 1 / 60}
MINUTES_PER |= {"milliseconds": 1 / 60_000}
EPOCH_SECONDS = (6e8, 4e9)  # 1989 to 2096
SERIAL_DAYS = (30_000, 70_000)  # 1982 to 2091
TELLING = 12  # different values; that all end in 00 to 59 is then no chance
LATE_START = 180  # minutes

_UNIX_ZERO = 719_163  # as an ordinal
_WORDING = {
    "minutes": "minutes after opening",
    "minute-of-day": "minutes after midnight",
    "hours": "hours after midnight",
    "seconds": "seconds after midnight",
    "milliseconds": "milliseconds after midnight",
    "hhmm": "hhmm",
    "epoch": "Unix time",
    "serial": "spreadsheet serial",
}
_COMPACT = {12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def numeric_times(table: Table, role: str, name: str, blank_allowed: bool = False) -> Times:
    if "%" in name:
        return written_times(table, role, name, blank_allowed)
    table.units[role] = _WORDING[name]
    if name == "hhmm":
        table.cells[role] = [re.sub(r"[.,](\d)$", r".\g<1>0", cell) for cell in _texts(table, role)]
        digits = [re.sub(r"[.,:](?=\d\d$)", "", cell) for cell in table.cells[role]]
        dotted = digits != table.cells[role]
        whole = [
            f"{new}00" if dotted and old.isdecimal() else new
            for old, new in zip(table.cells[role], digits, strict=True)
        ]
        table.cells[role] = whole
        hours, minutes = np.divmod(table.numbers(role, blank_allowed), 100)
        table.require(~((minutes > 59) | (hours < 0) | (hours >= 36)), role, "is no time as hhmm")
        return Times("clock", 60 * hours + minutes)
    values = table.numbers(role, blank_allowed)
    if name == "epoch":
        seconds = values / 1000.0 ** np.clip(
            np.log10(max(_middle(table, values), 1) / 1e8) // 3, 0, 3
        )
        return _moments(table, role, seconds, blank_allowed, np.zeros(len(values)))
    if name == "serial" and _middle(table, values) > 2:
        seconds = np.round((values + SERIAL_ZERO - _UNIX_ZERO) * 86_400, 3)
        return _moments(table, role, seconds, blank_allowed, None)
    minutes = np.round(values * DAY, 5) if name == "serial" else values * MINUTES_PER[name]
    table.require(~(minutes < 0), role, "is negative; minutes count from the opening time")
    if name != "minutes":
        table.require(~(minutes >= 36 * 60), role, f"is beyond the day, in {_WORDING[name]}")
    return Times("minutes" if name == "minutes" else "clock", minutes)


def guess_format(table: Table, role: str, latest: float) -> str:
    """What the numbers count, if only one thing fits. As minutes, they may run to `latest`."""
    if table.column_roles is None:
        return "minutes"
    cells = [cell for cell in table.cells[role][:5000] if cell]
    values = table.numbers(role, blank_allowed=role != "time")
    values = values[table.good & ~np.isnan(values)]
    unit = unit_of(table.title(role), DURATIONS)
    if not len(values):
        return "minutes"
    name = _by_values(cells, values, latest) if unit is None or values.max() > 1e8 else None
    if name is None and unit is None:
        _ask_if_doubtful(table, role, values, latest)
    if name:
        table.notes.append(
            f"Guessed that {table.title(role)!r} is in {_WORDING.get(name, name)}; "
            "time_format sets that."
        )
    return name or unit or "minutes"


def note_late_start(table: Table, minutes: Floats) -> None:
    first = minutes[table.good].min(initial=np.inf)
    if table.column_roles and LATE_START <= first < np.inf and not table.reading.format_of("time"):
        table.notes.append(
            f"The first order comes {first:g} minutes after opening, and the idle hours before it "
            "count as working time. If the minutes count from midnight: --set "
            "time_format=minute-of-day"
        )


def _by_values(cells: list[str], values: Floats, latest: float) -> str | None:
    middle, width = float(np.median(values)), len(cells[len(cells) // 2])
    if width in _COMPACT and 19.9 < middle / 10 ** (width - 2) < 21:
        return _COMPACT[width]
    if any(EPOCH_SECONDS[0] < middle / 1000**power < EPOCH_SECONDS[1] for power in range(4)):
        return "epoch"
    recent = np.abs(values - middle) < 4000
    if SERIAL_DAYS[0] < middle < SERIAL_DAYS[1] and recent.mean() > 0.9 and (values % 1).any():
        return "serial"
    clocks = [cell for cell in cells if re.fullmatch(r"([01]?\d|2[0-4])[.,]?[0-5]\d", cell)]
    if len(clocks) > 0.95 * len(cells):
        padded = any(cell[0] == "0" and len(cell) > 3 and cell[1].isdigit() for cell in clocks)
        return "hhmm" if padded or values.max() > latest else None
    return None


def _ask_if_doubtful(table: Table, role: str, values: Floats, latest: float) -> None:
    low, high, title = values.min(), values.max(), table.title(role)
    telling, whole = len(np.unique(values)) >= TELLING, not (values % 1).any()
    sixties = (np.round(values if whole else values * 100) % 100 < 60).all()
    if len(values) > 1 and 0 < low < high < 1:
        cause, formats = (
            "all times are between 0 and 1, as a spreadsheet stores clock times",
            ["serial"],
        )
    elif (
        low >= 5 and high <= 24 and ((len(values) >= 3 and not whole) or len(values) >= 4 * TELLING)
    ):
        cause = f"all of {title} is between {low:g} and {high:g}, like hours of the day"
        formats = ["hhmm", "hours"] if sixties and not whole else ["hours"]
    elif whole and sixties and low >= 100 and high < 2400 and telling and (values % 10).any():
        cause, formats = (
            f"all of {title} ends in 00 to 59, like times such as 930 for 9:30",
            ["hhmm"],
        )
    elif (values > latest).mean() > 0.05:
        cause = f"{title} {high:g} would be over {latest:,g} minutes after opening"
        formats = ["seconds"] if high < 36 * 3600 else ["epoch"]
    else:
        return
    key = "time_format" if role == "time" else f"time_format.{role}"
    raise table.ask(
        None, f"{cause}; set time_format", *({key: name} for name in (*formats, "minutes"))
    )


def _moments(
    table: Table, role: str, seconds: Floats, blank_allowed: bool, offsets: Floats | None
) -> Times:
    """Read seconds since 1970 as times. Zero often stands for none."""
    valid = (seconds > EPOCH_SECONDS[0]) & (seconds < EPOCH_SECONDS[1])
    table.require(
        valid | (blank_allowed & ~(seconds > 0)), role, f"is no date in {table.units[role]}"
    )
    micros = np.round(np.where(valid, seconds, 0) * 1e6).astype(np.int64).view("M8[us]")
    return Times.of_moments(np.where(valid, micros, np.datetime64("NaT", "us")), offsets)


def _middle(table: Table, values: Floats) -> float:
    usable = values[table.good & ~np.isnan(values)]
    return float(np.median(usable)) if len(usable) else 0.0


def _texts(table: Table, role: str) -> list[str]:
    cells = table.cells[role]
    return [f"{cell:g}" for cell in cells] if isinstance(cells, np.ndarray) else list(cells)

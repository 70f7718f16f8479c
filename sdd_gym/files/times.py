"""A column of minutes, clock times or date-times."""

import datetime
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from dateutil import parser

from sdd_gym.arrays import Floats, Integers
from sdd_gym.files.table import Table, is_numeric

_MOMENT = re.compile(
    r"(?:(?P<date>.*?\S),?(?:T|\s+))??(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?\s?m))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(?:[^\W\d]+\.?,?\s+)?(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})\.?")
_FORMS = "minutes, a clock time such as 14:05 or 2:05 PM, or a date and time"


@dataclass(frozen=True, eq=False)
class Times:
    kind: Literal["minutes", "clock"]
    minutes: Floats  # as given, or after midnight; NaN for a blank
    dates: list[str] | None = None  # as written


def read_times(table: Table, role: str, blank_allowed: bool = False) -> Times:
    """The first cell sets the column's kind. Times are taken as written, in any zone."""
    cells = table.cells[role]
    if isinstance(cells, np.ndarray) or is_numeric(next(filter(None, cells), "0")):
        return Times("minutes", table.numbers(role, blank_allowed))

    known: dict[str, tuple[float, str]] = {"": (np.nan, "")} if blank_allowed else {}
    zones: dict[str, str | None] = {}
    halves: dict[bool, int] = {}
    minutes, dates = [], []
    for index, cell in enumerate(cells):
        if cell not in known:
            match = _MOMENT.fullmatch(cell)
            if match is None:
                if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
                    table.fail(index, f"{table.title(role)} {cell!r} has no time of day")
                cause = f"{cell!r} is not a clock time like the first row's; use {_FORMS}"
                table.fail(index, f"{table.title(role)} {cause if cell else 'is empty'}")
            date, hour, minute, second, half, zone = match.groups("")
            known[cell] = _after_midnight(table, index, cell, int(hour), minute, second, half), date
            if zones.setdefault(date, zone) != zone:
                table.fail(index, f"{cell!r} is in another time zone than others of its day")
            if 1 <= int(hour) <= 12 and (half or hour[0] != "0"):
                halves.setdefault(bool(half), index)
        value, date = known[cell]
        minutes.append(value)
        dates.append(date)
    if len(halves) == 2:
        table.fail(halves[False], f"{cells[halves[False]]!r} has no AM or PM, but other rows have")
    if any(zones) and "" in zones:
        index = next(i for i, cell in enumerate(cells) if cell and not dates[i])
        table.fail(index, f"{table.title(role)} {cells[index]!r} has no date, but other rows have")
    return Times("clock", np.array(minutes), dates if any(zones) else None)


def _after_midnight(
    table: Table, index: int, cell: str, hour: int, minute: str, second: str, half: str
) -> float:
    minutes, seconds = int(minute or 0), float(second.replace(",", ".") or 0)
    if minutes > 59 or seconds >= 60 or not (1 <= hour <= 12 if half else hour <= 23):
        table.fail(index, f"{cell!r} is not a time of day")
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    return 60 * hour + minutes + seconds / 60


def read_dates(table: Table, columns: list[list[str]], order: str | None) -> list[Integers]:
    """Each column's dates as ordinals, 0 for a blank. One day-month order holds for them all."""
    rows: dict[str, int] = {}
    for cells in columns:
        rows |= dict(zip(reversed(cells), range(len(cells) - 1, -1, -1), strict=True))
    texts = sorted(filter(None, rows), key=rows.__getitem__)
    readings = {
        name: [_ordinal(text, name) for text in texts]
        for name in ([order] if order else ["day-first", "month-first"])
    }
    complete = [reading for reading in readings.values() if all(reading)]
    if not complete:
        name, best = max(readings.items(), key=lambda item: item[1].index(0))
        text = texts[best.index(0)]
        kind = f"{name} date, as {'date_order says' if order else 'the rows before it are'}"
        either = any(_ordinal(text, other) for other in ("day-first", "month-first"))
        table.fail(rows[text], f"{text!r} is not a {kind if either else 'date'}")
    for text, one, other in zip(texts, complete[0], complete[-1], strict=True):
        if one != other:
            table.fail(
                rows[text],
                f"{text!r} could be day-first or month-first; "
                "set date_order to 'day-first' or 'month-first'",
            )
    ordinals = dict(zip(texts, complete[0], strict=True)) | {"": 0}
    return [np.array([ordinals[cell] for cell in cells], np.int64) for cells in columns]


def _ordinal(text: str, order: str) -> int:
    """0 if `text` is no date in that order."""
    text = re.sub(r"[T ]0?0:00(:00)?$", "", text)  # a spreadsheet's date without a time
    try:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            first, second, year = map(int, numeric.groups())
            day, month = (first, second) if order == "day-first" else (second, first)
            return datetime.date(year + 2000 * (year < 100), month, day).toordinal()
        # A part that the text leaves out comes from the default, so two defaults expose it.
        one, other = (parser.parse(text, default=datetime.datetime(n, n, n)) for n in (1, 3))
        year_first = re.match(r"(\d{4})[./-](\d\d?)[./-]", text)
        swapped = year_first is not None and int(year_first[2]) != one.month
        return one.toordinal() if one == other and not swapped else 0
    except (ValueError, OverflowError):
        return 0

"""What a cell holds, by its form."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import filterfalse, islice
from typing import Literal

Kind = Literal["empty", "number", "clock", "datetime", "date", "duration", "point", "text"]

BLANKS = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"))
TIDY = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "°": None, "'": None})

_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")
_DECIMAL = r"([+-]?\d+(?:\.\d+)?)"
POINT = re.compile(rf"(POINT ?)?[(\[]? ?{_DECIMAL}(?:[,;] ?| ){_DECIMAL} ?[)\]]?", re.IGNORECASE)
MOMENT = re.compile(
    r"(?:(?P<date>.*?\S),?(?:T|\s+at\s+|\s+))??(?P<hour>\d{1,2})"
    r"(?:(?:[:h]|(?(date)\.|:))(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?\s?m))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT)?"
    r"(?:\s*(?:(?-i:[A-Z]{2,3}T)|UTC|Uhr|h))?(?(date)(?:\s+(?P<year>\d{4}))?|(?:,?\s+(?P<after>\S.{4,}))?)",
    re.IGNORECASE,
)
# As pandas, Python and ISO 8601 write them, or with a unit. "0:30" alone may be a clock time.
_DURATIONS = (
    r"(?:(?P<days>\d+) days?,? )?(?P<hours>\d+):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?",
    r"P(?=.*\d)(?:(?P<days>\d+)D)?T?(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?"
    r"(?:(?P<seconds>\d+(?:\.\d+)?)S)?",
    r"(?=\d)(?:(?P<hours>\d+(?:\.\d+)?) ?h(?:ours?|rs?)? ?)?"
    r"(?:(?P<minutes>\d+(?:\.\d+)?) ?min(?:utes?|s)?)?",
    r"(?P<hours>\d+) ?h ?(?P<minutes>\d\d?) ?m",
    r"\(min\) ?(?P<minutes>\d+(?:\.\d+)?)",
)
_MINUTES_PER = {"days": 1440, "hours": 60, "minutes": 1, "seconds": 1 / 60}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\w+\.?,? +)?(\d{{1,4}}[./-] ?\d\d?([./-] ?\d{{2,4}})?\.?|.*\d.*{_MONTH}.*|{_MONTH}.*\d)",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?(Z|\+00:00)?$| 12:00(:00)? AM$")
SAMPLE_CELLS = 100


def is_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.translate(TIDY)) is not None


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def duration_in(cell: str) -> float | None:
    """The minutes of a length of time that is written out."""
    for pattern in _DURATIONS:
        if match := re.fullmatch(pattern, cell):
            return sum(float(n or 0) * _MINUTES_PER[unit] for unit, n in match.groupdict().items())
    return None


def without_midnight(cell: str) -> str:
    """A date as it was before a spreadsheet gave it a time."""
    return _MIDNIGHT.sub("", cell)


def kind_of(cell: str) -> Kind:
    if is_blank(cell):
        return "empty"
    if len(cell) > 60:
        return "text"
    if (point := POINT.fullmatch(cell)) and "." in point[2] and "." in point[3]:
        return "point"
    if re.fullmatch(r"\d{1,4}\.\d\d?\.(\d\d|\d{4})\.?", cell):
        return "date"
    if is_numeric(cell):
        return "number"
    moment = MOMENT.fullmatch(cell)
    if (not moment or moment["date"]) and duration_in(cell) is not None:
        return "duration"
    if moment:
        date = moment["date"] or moment["after"]
        return "clock" if not date else "datetime" if _DATE.fullmatch(date) else "text"
    return "date" if _DATE.fullmatch(cell) else "text"


def kind_of_most(cells: Iterable[str]) -> Kind:
    """The kind of most of a column's cells. Date-times that are all at midnight are dates."""
    filled = list(islice(filterfalse(is_blank, cells), SAMPLE_CELLS))
    kind: Kind = Counter(map(kind_of, filled)).most_common(1)[0][0] if filled else "empty"
    if kind == "datetime" and all(map(_MIDNIGHT.search, filled)):
        return "date"
    return kind

"""Dates as written, to day numbers. One day-month order holds for a whole file."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from dateutil import parser

from sdd_gym.files.cell_kinds import is_blank, without_midnight
from sdd_gym.files.table import Table
from sdd_gym.support.arrays import Floats, Integers

ORDERS = ("day-first", "month-first")
SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()  # of spreadsheets
NO_YEAR = 1904  # stands in for a year that is not given; a leap year, so that any date exists

_NUMERIC = re.compile(r"(?:[^\W\d]+\.?,?\s+)?(\d\d?)[./-] ?(\d\d?)(?:[./-] ?(\d{4}|\d{2}))?\.?")


@dataclass(frozen=True, eq=False)
class Written:
    """A column with few different values: those, and which each row has."""

    texts: list[str]
    codes: Integers

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Written":
        known: dict[str, int] = {}
        codes = [known.setdefault(cell, len(known)) for cell in cells]
        return cls(list(known), np.array(codes, np.int64))

    @classmethod
    def of_days(cls, days: np.ndarray[tuple[int], np.dtype[np.datetime64]]) -> "Written":
        different, codes = np.unique(days.view(np.int64), return_inverse=True)
        texts = np.datetime_as_string(different.view("M8[D]")).tolist()
        return cls(["" if text == "NaT" else text for text in texts], codes)


def read_dates(table: Table, columns: dict[str, Written]) -> dict[str, Floats]:
    """Each row's date as an ordinal, by role. A blank and a rejected row have NaN."""
    rows: dict[str, int] = {}
    for written in columns.values():
        codes, firsts = np.unique(written.codes, return_index=True)
        rows = {written.texts[code]: row for code, row in zip(codes, firsts, strict=True)} | rows
    texts = sorted((text for text in rows if not is_blank(text)), key=rows.__getitem__)
    order = _date_order(table, texts, rows)
    ordinals = {}
    for role, written in columns.items():
        days = np.array(
            [ordinal(text, order) if not is_blank(text) else np.nan for text in written.texts],
            float,
        )

        def cause(index: int, written: Written = written) -> str:
            text, told = written.texts[written.codes[index]], table.reading.date_order
            if any(ordinal(text, other) for other in ORDERS):
                return (
                    f"{text!r} is not a {order} date, as "
                    f"{'date_order says' if told else 'other rows are'}"
                )
            return f"{text!r} is not a date"

        table.reject(
            days[written.codes] == 0, f"whose {table.title(role)} has no valid date", cause
        )
        ordinals[role] = np.where(days > 0, days, np.nan)[written.codes]
    return ordinals


def _date_order(table: Table, texts: list[str], rows: dict[str, int]) -> str:
    readings = {order: [ordinal(text, order) for text in texts] for order in ORDERS}
    if readings[ORDERS[0]] == readings[ORDERS[1]]:
        return ORDERS[0]
    table.used.add("date_order")
    if table.reading.date_order:
        return table.reading.date_order
    failures = {order: days.count(0) for order, days in readings.items()}
    doubtful = [t for t, a, b in zip(texts, *readings.values(), strict=True) if a and b and a != b]
    if doubtful and len(set(failures.values())) == 1:
        # The likelier puts the days closer together.
        likelier = sorted(ORDERS, key=lambda order: np.ptp([day for day in readings[order] if day]))
        raise table.ask(
            rows[doubtful[0]],
            f"{doubtful[0]!r} could be day-first or month-first; set date_order",
            *({"date_order": order} for order in likelier),
        )
    order = min(ORDERS, key=lambda order: (failures[order], -[*readings[order], 0].index(0)))
    table.guessed["date_order"] = order
    table.notes.append(f"Dates are read {order}, since some can only be read so.")
    return order


@lru_cache(maxsize=100_000)
def ordinal(text: str, order: str) -> int:
    """0 if `text` is no date in that order."""
    text = without_midnight(text)
    try:
        if numeric := _NUMERIC.fullmatch(text):
            first, second, year = (int(part or NO_YEAR) for part in numeric.groups())
            day, month = (first, second) if order == "day-first" else (second, first)
            return datetime.date(year + 2000 if year < 100 else year, month, day).toordinal()
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return datetime.date.fromisoformat(text).toordinal()
        if re.fullmatch(r"[3-6]\d{4}", text):
            return SERIAL_ZERO + int(text)
        # A part that the text leaves out comes from the default, so two defaults expose it.
        one, other = (parser.parse(text, default=datetime.datetime(NO_YEAR, n, n)) for n in (1, 3))
        year_first = re.match(r"(\d{4})[./-](\d\d?)[./-]", text)
        swapped = year_first is not None and int(year_first[2]) != one.month
        return one.toordinal() if one == other and not swapped else 0
    except (ValueError, OverflowError):
        return 0


def date_label(day: int) -> str:
    date = datetime.date.fromordinal(day)
    return f"{date:%m-%d}" if abs(date.year - NO_YEAR) <= 1 else date.isoformat()

"""A column of clock times or date-times, as they are written."""

import datetime
import re
import warnings
from dataclasses import dataclass
from itertools import compress
from typing import Any, Literal

import numpy as np

from sdd_gym.files.cell_kinds import MOMENT, is_blank, kind_of
from sdd_gym.files.table import Table
from sdd_gym.files.times.dates import NO_YEAR, Written
from sdd_gym.support.arrays import Floats

MANY = 1000  # cells of one length, from which NumPy's parser is worth a try

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(?P<zone>.*)")
_ZONE = re.compile(r" ?(?:Z|UTC|GMT|)(?:([+-])(\d\d?):?(\d\d)?)?", re.IGNORECASE)
_FORMS = "minutes, a clock time such as 14:05 or 2:05 PM, or a date and time"


@dataclass(frozen=True, eq=False)
class Times:
    kind: Literal["minutes", "clock"]
    minutes: Floats  # as given, or after midnight; NaN for a blank or a bad row
    dates: Written | None = None
    offsets: Floats | None = None  # minutes ahead of UTC; NaN where none is written

    @classmethod
    def of_moments(cls, moments: Any, offsets: Floats | None = None) -> "Times":
        """The times of NumPy's date-times."""
        days = moments.astype("M8[D]")
        whole, rest = np.divmod((moments - days).astype("m8[us]").view(np.int64), 60_000_000)
        minutes = np.where(np.isnat(moments), np.nan, whole + rest / 1e6 / 60)
        return cls("clock", minutes, Written.of_days(days), offsets)


def written_times(table: Table, role: str, pattern: str | None, blank_allowed: bool) -> Times:
    cells, title = table.cells[role], table.title(role)
    count = len(cells)
    minutes, offsets, codes = (
        np.full(count, np.nan),
        np.full(count, np.nan),
        np.zeros(count, np.int64),
    )
    dates, rest = [""], np.ones(count, bool)
    iso_groups = _iso_groups(cells) if pattern is None else ()
    for group, times in iso_groups:
        assert times.dates is not None
        minutes[group], offsets[group], rest[group] = times.minutes, times.offsets, False
        codes[group] = times.dates.codes + len(dates)
        dates += times.dates.texts

    others = Written.of(list(compress(cells, rest)))
    if others.texts:
        parts = [_by_pattern(cell, pattern) if pattern else _by_form(cell) for cell in others.texts]
        found = Written.of([date for _, date, _, _ in parts])
        minutes[rest], offsets[rest] = np.array([(m, o) for m, _, o, _ in parts])[others.codes].T
        codes[rest] = found.codes[others.codes] + len(dates)
        dates += found.texts
        halves = np.array([half for *_, half in parts])[others.codes]
        if "written" in halves:
            table.reject(
                np.flatnonzero(rest)[halves == "missing"],
                f"whose {title} has no AM or PM",
                lambda i: f"{cells[i]!r} has no AM or PM, but other rows have",
            )

    missing = np.flatnonzero(np.isnan(minutes)).tolist()
    if not blank_allowed:
        empty = [index for index in missing if is_blank(cells[index])]
        table.reject_empty(empty, role)
    unread = [index for index in missing if not is_blank(cells[index])]
    table.reject(
        unread, f"whose {title} is no time", lambda i: _why_no_time(title, cells[i], pattern)
    )
    dated = np.array([bool(date) for date in dates])[codes]
    if dated.any():
        table.reject(
            ~dated & ~np.isnan(minutes),
            f"whose {title} has no date",
            lambda i: f"{title} {cells[i]!r} has no date, but other rows have",
        )
    table.units[role] = pattern or ("date and time" if dated.any() else "clock time")
    zoned = None if np.isnan(offsets).all() else offsets
    return Times("clock", minutes, Written(dates, codes) if dated.any() else None, zoned)


def _iso_groups(cells: list[str]) -> Any:
    """The rows that hold ISO date-times, length by length, parsed in bulk."""
    lengths = (
        np.fromiter(map(len, cells), np.int64, len(cells))
        if len(cells) >= MANY
        else np.zeros(0, int)
    )
    for length in np.flatnonzero(np.bincount(lengths) >= MANY):
        group = lengths == length
        texts = cells if group.all() else list(compress(cells, group))
        if not (first := _ISO.fullmatch(texts[0])):
            continue
        cut, offsets = first.start("zone"), np.full(len(texts), np.nan)
        if first["zone"]:
            zones = Written.of([text[cut:] for text in texts])
            if not all(map(_ZONE.fullmatch, zones.texts)):
                continue
            offsets = np.array([_offset(zone) for zone in zones.texts])[zones.codes]
            texts = [text[:cut] for text in texts]
        try:
            with warnings.catch_warnings(action="error"):  # of a zone where the first row has none
                yield group, Times.of_moments(np.array(texts, "M8[us]"), offsets)
        except (ValueError, Warning):
            continue


def _by_form(cell: str) -> tuple[float, str, float, str]:
    """Minutes after midnight, the date, the offset, and whether it has or needs AM or PM."""
    moment = MOMENT.fullmatch(cell) if len(cell) < 80 else None
    if moment is None:
        return np.nan, "", np.nan, ""
    date = " ".join(filter(None, moment.group("date", "after", "year")))
    hour = moment["hour"]
    half = (
        "written"
        if moment["half"]
        else "missing"
        if 1 <= int(hour) <= 12 and hour[0] != "0"
        else ""
    )
    return after_midnight(moment), date, _offset(moment["zone"] or ""), half


def after_midnight(moment: re.Match[str]) -> float:
    """The minutes after midnight, or NaN. A night shift may count on past 24:00."""
    hour, minute = int(moment["hour"]), int(moment["minute"] or 0)
    second, half = float((moment["second"] or "0").replace(",", ".")), moment["half"]
    if minute > 59 or second >= 60 or not (1 <= hour <= 12 if half else hour < 36):
        return np.nan
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    return 60 * hour + minute + second / 60


def _by_pattern(cell: str, pattern: str) -> tuple[float, str, float, str]:
    has_year, has_day = (re.search(codes, pattern) for codes in ("%[YyGcx]", "%[djcx]"))
    try:
        if has_year:
            moment = datetime.datetime.strptime(cell, pattern)
        else:
            moment = datetime.datetime.strptime(f"{NO_YEAR} {cell}", f"%Y {pattern}")
    except (ValueError, re.error):
        return np.nan, "", np.nan, ""
    offset = moment.utcoffset()
    return (
        60 * moment.hour + moment.minute + (moment.second + moment.microsecond / 1e6) / 60,
        moment.date().isoformat() if has_day else "",
        np.nan if offset is None else offset.total_seconds() / 60,
        "",
    )


def _offset(zone: str) -> float:
    parts = _ZONE.fullmatch(zone)
    if parts is None or not zone.strip():
        return np.nan
    return (-1 if parts[1] == "-" else 1) * (60.0 * int(parts[2] or 0) + int(parts[3] or 0))


def _why_no_time(title: str, cell: str, pattern: str | None) -> str:
    if pattern:
        return f"{title} {cell!r} does not fit the time_format {pattern!r}"
    if MOMENT.fullmatch(cell[:80]):
        return f"{cell!r} is not a time of day"
    if kind_of(cell) == "date":
        return f"{title} {cell!r} has no time of day"
    return (
        f"{title} {cell!r} is not a clock time; use {_FORMS}, or give a strptime pattern "
        "as time_format"
    )

"""Which day each order belongs to, where its time of ordering does not say."""

import datetime

import numpy as np

from sdd_gym.files import header_words
from sdd_gym.files.cell_kinds import kind_of_most
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import Table, counted
from sdd_gym.files.times.dates import NO_YEAR, Written
from sdd_gym.files.times.written import written_times
from sdd_gym.support.arrays import Floats

FAR_DAYS = 20 * 365  # from the log's middle; such a date stands for a missing one
YEARLESS = datetime.date(NO_YEAR + 2, 1, 1).toordinal()  # earlier dates were given no year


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

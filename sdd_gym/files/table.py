"""The columns that have a role, what is wrong with some rows, and what the user should be told."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.cell_kinds import TIDY, is_blank, is_numeric
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.questions import OpenQuestion
from sdd_gym.scenario.keys import COSTS
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Flags, Floats, Integers

NAMED_ROWS = 3  # of each kind of bad row

_NUMERIC_ROLES = {"latitude", "longitude", "x", "y", "weight", "time", "deadline", "due", "size"}
_NUMERIC_ROLES |= {
    *("air_speed", "range", "recharge_time", "loading_time", "service_time", "speed"),
    "km",
    "ready",
    "at_store",
    "picked_up",
    "delivered",
    "start",
    "end",
    "duration",
    "count",
    "capacity",
    "speed_factor",
    *COSTS,
}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Fault(NamedTuple):
    kind: str  # completes "3 rows ..."
    rows: Integers
    first: str  # what is wrong with the first

    def describe(self, source: str) -> str:
        text = f"{source}, row {self.rows[0]}: {self.first}"
        if len(self.rows) > 1:
            text += f" (and {counted(len(self.rows) - 1, 'more row')} like it)"
        return text


@dataclass(eq=False)
class Table:
    source: str
    cells: dict[str, Any]  # by role: a list of text, or an array of numbers
    rows: Integers  # each row's number, as the user would count it
    reading: Reading
    column_roles: ColumnRoles | None = None  # None for bare rows of numbers
    from_file: bool = True
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # notes that results may be far off
    units: dict[str, str] = field(default_factory=dict)  # by role, as they were understood
    guessed: dict[str, Any] = field(default_factory=dict)  # keys that would pin the guesses down
    left_out: dict[str, int] = field(default_factory=dict)  # rows, by cause
    used: set[str] = field(default_factory=set)  # the reading keys that had a bearing

    @cached_property
    def good(self) -> Flags:
        """The rows that have not been rejected so far."""
        return np.ones(len(self.rows), bool)

    def title(self, role: str) -> str:
        known = self.column_roles and role in self.column_roles.columns
        return (
            self.column_roles.sheet.title(self.column_roles.columns[role])
            if self.column_roles and known
            else role
        )

    def other_column(self, column: int) -> list[str]:
        """The cells, in these rows, of a column that has no role."""
        assert self.column_roles is not None
        taken = self.column_roles.sheet.take([column])
        return [taken.cells[column][i] for i in taken.rows.searchsorted(self.rows).tolist()]

    def ask(self, index: int | None, cause: str, *answers: dict[str, Any]) -> OpenQuestion:
        """A question about the whole file, which that row shows; by default the first good one."""
        row = self.rows[self.good.argmax() if index is None else index]
        return OpenQuestion(f"{self.source}, row {row}: {cause}", *answers)

    def reject(self, bad: Any, kind: str, cause: Callable[[int], str]) -> None:
        """Mark rows as bad, given as flags or as indices. A row counts under its first fault."""
        indices = np.flatnonzero(bad) if np.asarray(bad).dtype == bool else np.array(bad, np.int64)
        indices = indices[self.good[indices]]
        if len(indices):
            self.good[indices] = False
            self.faults.append(Fault(kind, self.rows[indices], cause(int(indices[0]))))

    def leave_out(self, rows: Flags, cause: str) -> None:
        """Rows that are sound, but that the user does not want."""
        self.left_out[cause] = count = int((rows & self.good).sum())
        self.notes.append(f"Left out {counted(count, 'row')} {cause}.")
        self.good[rows] = False

    def reject_empty(self, empty: Any, role: str) -> None:
        title = self.title(role)
        self.reject(empty, f"whose {title} is empty", lambda _: f"{title} is empty")

    def require(self, good: Any, role: str, cause: str) -> None:
        title, cells = self.title(role), self.cells[role]
        self.reject(~good, f"whose {title} {cause}", lambda i: f"{title} {cells[i]} {cause}")

    def settle_bad_rows(self) -> None:
        """Refuse them, or count them as skipped."""
        faults = sorted(self.faults, key=lambda fault: fault.rows[0])
        if faults and (self.reading.bad_rows == "refuse" or not self.good.any()):
            lines = [fault.describe(self.source) for fault in faults]
            if not self.good.any():
                raise InputError("\n".join(lines))
            count = f"{sum(len(fault.rows) for fault in faults):,} of the {len(self.rows):,} rows"
            lines.append(f"With bad_rows, {count} are left out and counted:")
            raise OpenQuestion("\n".join(lines), {"bad_rows": "skip"})
        for kind, rows, first in faults:
            self.left_out[kind] = self.left_out.get(kind, 0) + len(rows)
            skipped = f"Skipped {counted(len(rows), 'row')} {kind}"
            self.notes.append(f"{skipped}: {named_rows(rows)} ({first.rstrip('.')}).")

    def numbers(self, role: str, blank_allowed: bool = False) -> Floats:
        """A column of finite numbers; NaN for a blank, and for a row that this rejects."""
        cells, title = self.cells[role], self.title(role)
        if isinstance(cells, np.ndarray):
            good = np.isfinite(cells) | (blank_allowed & np.isnan(cells))
            self.require(good, role, "is not a finite number")
            return np.where(good, cells, np.nan)
        values = self._parsed(role)
        missing = np.flatnonzero(np.isnan(values)).tolist()
        blank = {i for i in missing if not cells[i] or (blank_allowed and is_blank(cells[i]))}
        if not blank_allowed:
            self.reject_empty(sorted(blank), role)

        def cause(index: int) -> str:
            mixed = is_numeric(cells[index]) and {",", "."} & set(cells[index]) - {
                self._decimal_mark
            }
            fault = ": the file mixes decimal points and commas" if mixed else " is not a number"
            return f"{title} {cells[index]!r}{fault}"

        self.reject([i for i in missing if i not in blank], f"whose {title} is no number", cause)
        return values

    def _parsed(self, role: str) -> Floats:
        cells = self.cells[role]
        if self._decimal_mark != "," and "_" not in "".join(cells):
            with contextlib.suppress(ValueError):
                values = np.array(
                    [cell or "nan" for cell in cells] if "" in cells else cells, float
                )
                return np.where(np.isfinite(values), values, np.nan)
        return np.array(
            [self._number(role, index, cell) for index, cell in enumerate(cells)], float
        )

    def _number(self, role: str, index: int, cell: str) -> float:
        text = cell if cell.isascii() and "'" not in cell else cell.translate(TIDY)
        if "," in text or self._decimal_mark == ",":
            if self._decimal_mark is None and is_numeric(text):
                raise self.ask(
                    index,
                    f"the comma in {self.title(role)} {cell!r} could mark decimals or thousands",
                    {"decimal_mark": ","},
                    {"decimal_mark": "."},
                )
            group = "," if self._decimal_mark == "." else "."
            if group in text and not _GROUPED[group].fullmatch(text):
                return np.nan
            text = text.replace(group, "").replace(",", ".")
        return float(text) if _PLAIN.fullmatch(text) and abs(float(text)) < np.inf else np.nan

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark of the first number that can be read one way only; None if commas stay open."""
        if self.reading.decimal_mark:
            return self.reading.decimal_mark
        columns = [
            c
            for role, c in self.cells.items()
            if role.split()[-1].removeprefix("store_").removeprefix("origin_") in _NUMERIC_ROLES
            and isinstance(c, list)
        ]
        suspects = chain(*(cells for cells in columns if "," in "".join(cells)))
        if not any("," in cell and is_numeric(cell) for cell in suspects):
            return "."
        marks = set()
        for cell in chain(*columns):
            last = max(".", ",", key=cell.rfind)
            if last in cell and is_numeric(cell):
                marks.add(last)
                if not _GROUPED[last].fullmatch(cell):
                    return last
        semicolons = self.column_roles and self.column_roles.sheet.delimiter == ";"
        return "," if semicolons and marks == {","} else None


def named_rows(rows: Integers) -> str:
    named = ", ".join(map(str, rows[:NAMED_ROWS]))
    return f"row {named}, ..." if len(rows) > NAMED_ROWS else f"row {named}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

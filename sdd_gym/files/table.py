"""The wanted columns of a file, and their cells as numbers."""

import contextlib
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.errors import InputError

MAX_ROWS = 5_000_000

_TEXT_ROLES = ("name", "date", "day")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "°": None, "'": None})
_NUMERIC = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    cells: dict[str, Any]  # by role: a list of text, or an array of numbers
    headers: dict[str, str]  # by role; empty for bare rows of numbers
    rows: Integers  # each row's number, as the user would count it
    delimiter: str = ""
    from_file: bool = True

    def fail(self, index: int, cause: str) -> NoReturn:
        raise InputError(f"{self.source}, row {self.rows[index]}: {cause}")

    def title(self, role: str) -> str:
        return self.headers.get(role, role)

    def require(self, good: Any, role: str, cause: str) -> None:
        """Fail at the first row that is not `good`."""
        for index in np.flatnonzero(~good)[:1]:
            self.fail(index, f"{self.title(role)} {self.cells[role][index]} {cause}")

    def numbers(self, role: str, blank_allowed: bool = False) -> Floats:
        """A column of finite numbers; NaN for a blank, where that is allowed."""
        cells = self.cells[role]
        if isinstance(cells, np.ndarray):
            good = np.isfinite(cells) | (blank_allowed & np.isnan(cells))
            self.require(good, role, "is not a finite number")
            return cells
        if self._decimal_mark != "," and "_" not in "".join(cells):
            with contextlib.suppress(ValueError):
                values = np.array(cells, float)
                if np.isfinite(values).all():
                    return values
        return np.array(
            [self._number(role, i, cell, blank_allowed) for i, cell in enumerate(cells)]
        )

    def _number(self, role: str, index: int, cell: str, blank_allowed: bool) -> float:
        text = cell if cell.isascii() and "'" not in cell else cell.translate(_TIDY)
        if not text:
            if blank_allowed:
                return np.nan
            self.fail(index, f"{self.title(role)} is empty")
        if "," in text or self._decimal_mark == ",":
            if self._decimal_mark is None:
                self.fail(
                    index,
                    f"the comma in {self.title(role)} {cell!r} could mark decimals or thousands; "
                    "write numbers with a decimal point and no separators",
                )
            group = "," if self._decimal_mark == "." else "."
            if group in text and not _GROUPED[group].fullmatch(text):
                self.fail(
                    index, f"{self.title(role)} {cell!r}: the file mixes decimal points and commas"
                )
            text = text.replace(group, "").replace(",", ".")
        if not _PLAIN.fullmatch(text) or abs(float(text)) == np.inf:
            self.fail(index, f"{self.title(role)} {cell!r} is not a number")
        return float(text)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark of the first number that can be read one way only; None if commas stay open."""
        columns = [cells for role, cells in self.cells.items() if role not in _TEXT_ROLES]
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
        return "," if self.delimiter == ";" and marks == {","} else None


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.translate(_TIDY)) is not None


def check_size(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows, which is the limit")

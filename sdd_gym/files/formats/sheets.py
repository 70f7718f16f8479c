"""Any file's table as rows of text, under a header that is found among them."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.cell_kinds import Kind, is_numeric, kind_of, kind_of_most
from sdd_gym.files.header_words import AXES, PAIRS, folded, words_of
from sdd_gym.support.arrays import Integers

MAX_ROWS = 5_000_000
HEADER_SEARCH_ROWS = 200
SAMPLE_ROWS = 2000

# A row's number as the user would count it, and its cells or else what is wrong with it.
Rows = Iterator[tuple[int, Sequence[str] | str]]


class Taken(NamedTuple):
    """Some columns of all rows."""

    cells: dict[int, list[str]]
    rows: Integers
    broken: dict[int, str]  # by index: rows that do not fit the header
    repeated_headers: int = 0


@dataclass(eq=False)
class Sheet:
    source: str
    header: list[str]  # blank names if the file has none
    body: Callable[[], Rows]
    delimiter: str = ""
    from_file: bool = True
    part: str | None = None  # its name within the file
    take_quickly: Callable[[list[int]], Taken | None] | None = None  # None where it cannot
    durations: Collection[int] = ()  # the columns that the file itself marks as lengths of time
    guessed_encoding: str | None = None
    _taken: dict[tuple[int, ...], Taken] = field(default_factory=dict)

    @property
    def has_header(self) -> bool:
        return any(self.header)

    def name(self, column: int) -> str | int:
        """The column's name for the key `columns`: its header if unique, and else its position."""
        title = self.header[column]
        return title if title and self.header.count(title) == 1 else column + 1

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def find(self, name: str) -> int | None:
        for same in (str, folded, words_of):
            for column, title in enumerate(self.header):
                if title and same(title) == same(name):
                    return column
        return None

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first cells of each column, to judge it by."""
        columns = self._collect(range(len(self.header)), islice(self.body(), SAMPLE_ROWS))
        return list(columns.cells.values())

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of_most(cells) for cells in self.sample]

    def take(self, wanted: Collection[int]) -> Taken:
        columns = sorted(set(wanted))
        if tuple(columns) not in self._taken:
            quick = self.take_quickly and self.take_quickly(columns)
            self._taken = {tuple(columns): quick or self._collect(columns, self.body())}
        taken = self._taken[tuple(columns)]
        check_size(self.source, len(taken.rows))
        return taken

    def _collect(self, columns: Sequence[int], rows: Rows) -> Taken:
        cells: dict[int, list[str]] = {column: [] for column in columns}
        numbers: list[int] = []
        broken, repeats, width = {}, 0, len(self.header)
        titles = set(self.header) - {""}
        places = {column: column for column in columns}
        for number, row in rows:
            if not "".join(row).strip():
                continue
            if not isinstance(row, str) and _repeats(titles, row):
                # A second export pasted below the first may have its columns in another order.
                row = [cell.strip() for cell in row]
                if row[:width] != self.header:
                    places = {c: [*row, self.header[c]].index(self.header[c]) for c in columns}
                else:
                    places = {column: column for column in columns}
                repeats, width = repeats + 1, len(row)
                continue
            if not isinstance(row, str) and "".join(row[width:]).strip():
                row = (
                    f"{len(row)} cells under {width} column names; "
                    f"put quotes around values that contain {self.delimiter!r}"
                )
            if isinstance(row, str):
                broken[len(numbers)], row = row, ()
            numbers.append(number)
            for column, place in places.items():
                cells[column].append(row[place].strip() if place < len(row) else "")
            if len(numbers) > MAX_ROWS:
                break
        return Taken(cells, np.array(numbers, np.int64), broken, repeats)


def _repeats(titles: set[str], row: Sequence[str]) -> bool:
    if titles.isdisjoint(row) and row[0].strip(" \ufeff") not in titles:
        return False
    shared = titles.intersection(cell.strip(" \ufeff") for cell in row)
    return len(shared) >= max(2, len(titles) / 2)


class Header(NamedTuple):
    """A row that may be the header. The greater of two is the likelier."""

    evidence: int  # 3: it has the names asked for; 2: it names coordinates; 1: by its form; 0: none
    width: int
    row: int  # from 0; where the data start if there is no header


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> Header | None:
    """The header among the first rows of a file, or None if they are no table."""
    wanted = set(map(folded, names))
    for number, row in enumerate(rows):
        if wanted and len(row) > 1 and wanted <= set(map(folded, row)):
            return Header(3, len(row), number)
    # A title such as "Customers by latitude, longitude" reads like a header, but has no data below.
    header, pair = None, None
    for number, row in enumerate(rows):
        if (
            pair
            and all(is_numeric(row[i].strip()) for i in pair if i < len(row))
            and len(row) > max(pair)
        ):
            break
        if (named := named_pair(row)) and not any(kind_of(c.strip()) in _TIMES for c in row):
            header, pair = Header(2, len(row), number), named
    return header or _header_by_form(rows)


_TIMES = ("clock", "datetime")


def _header_by_form(rows: Sequence[Sequence[str]]) -> Header | None:
    filled = {number: row for number, row in enumerate(rows) if "".join(row).strip()}
    widths = Counter(map(len, filled.values())).most_common(1)
    if not widths or widths[0][1] < len(filled) / 2:
        return None
    width = widths[0][0]
    if width == 1 and not all(re.fullmatch(r"[\w ]+", row[0]) for row in [*filled.values()][:1]):
        return None  # a single column needs a plain name; this may have another delimiter
    for number, row in filled.items():
        kinds = [kind_of(cell.strip()) for cell in row]
        if len(row) == width and kinds.count("empty") < width / 2:
            values = width - kinds.count("empty") - kinds.count("text")
            return Header(int(values < 2 and "point" not in kinds), width, number)
    return None


def named_pair(cells: Sequence[str]) -> tuple[int, int] | None:
    """Two different cells that name a pair of coordinates."""
    for pair in PAIRS:
        one, other = ({i for i, c in enumerate(cells) if words_of(c) & AXES[axis]} for axis in pair)
        if one - other and other - one:
            return min(one - other), min(other - one)
    return None


def as_text(cell: Any) -> str:
    """A typed cell, as a CSV file would hold it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeDecodeError:  # such as a UUID
            return cell.hex()
    if isinstance(cell, np.timedelta64):
        return as_text(cell.astype("m8[us]").item())
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def timed_columns(columns: Sequence[Sequence[Any]]) -> list[int]:
    """`Sheet.durations`, from the first cells of each column."""
    kinds = datetime.timedelta, np.timedelta64
    return [n for n, cells in enumerate(columns) if any(isinstance(c, kinds) for c in cells[:100])]


def check_size(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows, which is the limit")


def no_header(source: str, first_row: Sequence[str]) -> str:
    start = ", ".join(first_row)[:120]
    return (
        f"{source}: found no header that names x and y, or latitude and longitude "
        f"(lat, lon, lng); it starts with {start!r}"
    )

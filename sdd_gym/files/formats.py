"""From CSV, TSV, a workbook, JSON, GeoJSON or values in code to a `Table`."""

import csv
import datetime
import io
import json
import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.columns import find_columns, is_header, no_header
from sdd_gym.files.geojson import geojson_records, is_geojson
from sdd_gym.files.table import MAX_ROWS, Table, check_size
from sdd_gym.files.text import decode, read_bytes

HEADER_SEARCH_ROWS = 200
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

NumberedRows = Iterator[tuple[int, Sequence[str]]]


@dataclass(frozen=True)
class Wanted:
    """The columns to look for, beside the coordinates."""

    roles: tuple[str, ...]
    bare: tuple[str, ...]  # the meaning of rows without names; the last column is optional
    units: str | None = None


def load_table(source: Any, key: str, wanted: Wanted) -> Table:
    """Read a file, or values given in code under the name `key`."""
    if not isinstance(source, str | os.PathLike):
        return _from_values(source, key, wanted, from_file=False)
    name = os.fspath(source)
    data = read_bytes(name)
    if data.startswith(_WORKBOOK_STARTS):
        return _from_workbook(data, name, wanted)
    text = decode(data, name)
    if not text.strip():
        raise InputError(f"{name} is empty")
    if name.lower().endswith("json") or re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return _from_values(parse_json(text, name), name, wanted, from_file=True)
    return _from_delimited(text, name, wanted)


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def _from_delimited(text: str, name: str, wanted: Wanted) -> Table:
    lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    titles: list[tuple[int, str]] = []
    for number, line in enumerate(lines):
        splits = {
            mark: next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True), [])
            for mark in "\t;,|"
        }
        fitting = [mark for mark, cells in splits.items() if is_header(cells)]
        if fitting:
            titles.append((number, max(fitting, key=lambda mark: len(splits[mark]))))
    if not titles:
        raise InputError(no_header(name, [text.strip()[:120].partition("\n")[0]]))
    # A title such as "Customers by latitude, longitude" reads like a header; the real one is below.
    start, delimiter = titles[0]
    for number, mark in titles[1:]:
        if not any(re.search(r"\d[.,]\d", line) for line in lines[start + 1 : number]):
            start, delimiter = number, mark
    body = text.split("\n", start)[-1]
    return _from_rows(_csv_rows(body, delimiter, start, name), name, wanted, delimiter)


def _csv_rows(text: str, delimiter: str, skipped: int, name: str) -> NumberedRows:
    if '" ' in text:  # spaces after a closing quote
        text = re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = skipped + 1
    try:
        for cells in reader:
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: a quotation mark is out of place ({error})"
        ) from None


def _from_workbook(data: bytes, name: str, wanted: Wanted) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook: {error}") from None
    starts = {
        title: number
        for title, rows in sheets.items()
        for number, row in enumerate(rows[:HEADER_SEARCH_ROWS])
        if is_header([_text(cell) for cell in row])
    }
    if not starts:
        first = next((row for rows in sheets.values() for row in rows if any(row)), [])
        raise InputError(no_header(name, [_text(cell) for cell in first]))
    if len(starts) > 1:
        raise InputError(
            f"{name}: the sheets {list(starts)} all hold places; save the one you mean on its own"
        )
    ((title, start),) = starts.items()
    rows = ([_text(cell) for cell in row] for row in sheets[title][start:])
    return _from_rows(enumerate(rows, start + 1), name, wanted)


def _text(cell: Any) -> str:
    """A typed cell, as a CSV file would hold it."""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _from_rows(
    rows: NumberedRows, name: str, wanted: Wanted, delimiter: str = "", from_file: bool = True
) -> Table:
    """Collect the wanted columns; the first row is the header."""
    header = [cell.strip() for cell in next(rows)[1]]
    columns = find_columns(header, wanted.roles, wanted.units, name)
    width = len(header)
    cells: dict[str, list[str]] = {role: [] for role in columns}
    appends = [(cells[role].append, column) for role, column in columns.items()]
    numbers = []
    for number, row in rows:
        if not "".join(row).strip():
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{name}, row {number}: {len(row)} cells under {width} column names; "
                    f"put quotes around values that contain {delimiter!r}"
                )
            row = [*row, *[""] * (width - len(row))]
        numbers.append(number)
        for append, column in appends:
            append(row[column].strip())
        if len(numbers) > MAX_ROWS:
            break
    check_size(name, len(numbers))
    headers = {role: header[column] for role, column in columns.items()}
    return Table(name, cells, headers, np.array(numbers, np.int64), delimiter, from_file)


def _from_values(values: Any, name: str, wanted: Wanted, from_file: bool) -> Table:
    if hasattr(values, "columns") and hasattr(values, "to_dict"):  # a data frame
        values = values.to_dict("list")
    if is_geojson(values):
        values = geojson_records(values, name)
    if isinstance(values, Mapping):
        lists = {
            str(key): item
            for key, item in values.items()
            if isinstance(item, list | tuple | np.ndarray)
        }
        if is_header(list(lists)):
            if len({len(item) for item in lists.values()}) > 1:
                raise InputError(f"{name}: its columns differ in length")
            return _from_typed(
                list(lists), zip(*lists.values(), strict=True), name, wanted, from_file
            )
        if len(lists) != 1:
            raise InputError(no_header(name, [str(key) for key in values]))
        (values,) = lists.values()
    if isinstance(values, list | tuple) and values and all(isinstance(v, Mapping) for v in values):
        keys = list(dict.fromkeys(key for record in values for key in record))
        # The last cell keeps an empty record from passing as a blank row.
        rows = ([*map(record.get, keys), "."] for record in values)
        return _from_typed([*map(str, keys), ""], rows, name, wanted, from_file)
    return _from_bare_rows(values, name, wanted, from_file)


def _from_typed(
    header: list[str], rows: Iterable[Iterable[Any]], name: str, wanted: Wanted, from_file: bool
) -> Table:
    texts = ([_text(cell) for cell in row] for row in rows)
    return _from_rows(enumerate(chain([header], texts)), name, wanted, from_file=from_file)


def _from_bare_rows(values: Any, name: str, wanted: Wanted, from_file: bool) -> Table:
    widths = (len(wanted.bare) - 1, len(wanted.bare))
    expected = f"[{', '.join(wanted.bare[:-1])}], optionally with a {wanted.bare[-1]}"
    array = _as_matrix(values)
    if array is not None and array.size == 0:
        array = np.empty((0, widths[0]))
    if array is None or array.ndim != 2 or array.shape[1] not in widths:
        if not isinstance(values, list | tuple):
            raise InputError(
                f"{name}={reprlib.repr(values)}: must be a file, or rows of {expected}"
            )
        shapes = [getattr(_as_matrix(row), "shape", None) for row in values]
        index = next(
            i
            for i, shape in enumerate(shapes)
            if shape != shapes[0] or shape not in [(w,) for w in widths]
        )
        raise InputError(
            f"{name}, row {index + 1}: {reprlib.repr(values[index])} is not {expected}, "
            "like the other rows"
        )
    check_size(name, len(array))
    cells = dict(zip(wanted.bare, array.T, strict=False))
    return Table(name, cells, {}, np.arange(1, len(array) + 1), from_file=from_file)


def _as_matrix(values: Any) -> np.ndarray[Any, Any] | None:
    try:
        return np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        return None

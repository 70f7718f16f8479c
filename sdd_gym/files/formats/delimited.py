"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Collection
from functools import partial

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.formats.sheets import (
    HEADER_SEARCH_ROWS,
    Rows,
    Sheet,
    Taken,
    find_header,
    no_header,
)

MARKS = "\t;|,"  # commas come last, since they may mark decimals
LARGE_TEXT = 2_000_000  # characters, from which PyArrow repays its import


def delimited_sheet(text: str, source: str, names: Collection[str]) -> Sheet:
    lines = text[: HEADER_SEARCH_ROWS * 100_000].split("\n", HEADER_SEARCH_ROWS)[
        :HEADER_SEARCH_ROWS
    ]
    splits = {mark: [_cells(line, mark) for line in lines] for mark in MARKS}
    headers = {mark: found for mark in MARKS if (found := find_header(splits[mark], names))}
    if not headers:
        raise InputError(no_header(source, [text.strip()[:120].partition("\n")[0]]))
    named = [mark for mark in headers if headers[mark].evidence > 1]
    mark = (
        max(named, key=lambda m: (headers[m].evidence, headers[m].row, headers[m].width))
        if named
        else min(headers, key=lambda m: headers[m].width == 1)
    )
    evidence, width, start = headers[mark]

    rest = text.split("\n", start)[-1]
    if '" ' in rest:  # spaces after a closing quote
        rest = re.sub(f'" +(?=[{re.escape(mark)}\n]|$)', '"', rest)
    header = [""] * width
    if evidence:
        reader = csv.reader(io.StringIO(rest[:1_000_000]), delimiter=mark, skipinitialspace=True)
        header = [cell.strip() for cell in next(reader)]
        rest, start = (
            "".join(rest.split("\n", reader.line_num)[reader.line_num :]),
            start + reader.line_num,
        )
    quickly = (
        partial(_take_with_arrow, rest, mark, start, header) if len(rest) > LARGE_TEXT else None
    )
    return Sheet(
        source, header, partial(_rows, rest, mark, start, source), mark, take_quickly=quickly
    )


def _cells(line: str, mark: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True), [])


def _rows(text: str, mark: str, skipped: int, source: str) -> Rows:
    lines = (match[0] for match in re.finditer(".*\n|.+", text))
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True)
    while True:
        before = reader.line_num
        try:
            yield skipped + before + 1, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            cause = f"a quotation mark is out of place ({error})"
            if reader.line_num > before + 1:  # there is no telling which rows it has swallowed
                raise InputError(f"{source}, row {skipped + before + 1}: {cause}") from None
            yield skipped + before + 1, cause


def _take_with_arrow(
    text: str, mark: str, skipped: int, header: list[str], columns: list[int]
) -> Taken | None:
    """Read the columns with Arrow, if each line is one whole row and so keeps its number."""
    import pyarrow as pa
    from pyarrow import compute
    from pyarrow import csv as arrow_csv

    if f'{mark} "' in text or not columns:
        return None
    names, data = [str(column) for column in range(len(header))], text.rstrip("\n").encode()
    wanted = [names[column] for column in columns]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(use_threads=False, column_names=names),
            arrow_csv.ParseOptions(
                delimiter=mark, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return None
    trimmed = [compute.utf8_trim_whitespace(column) for column in table.columns]
    cells = dict(zip(columns, (column.to_pylist() for column in trimmed), strict=True))
    repeats_header = not (set(header) - {""}).isdisjoint(cells[columns[0]])
    if repeats_header or len(table) != data.count(b"\n") + 1:
        return None
    rows = np.arange(len(table))
    if "" in cells[columns[0]]:
        lines, first = text.split("\n"), cells[columns[0]]
        blank = [
            i for i, cell in enumerate(first) if not cell and not lines[i].strip(f'{mark}" \t')
        ]
        rows = np.delete(rows, blank)
        cells = (
            {c: [values[i] for i in rows.tolist()] for c, values in cells.items()}
            if blank
            else cells
        )
    return Taken(cells, rows + skipped + 1, {})

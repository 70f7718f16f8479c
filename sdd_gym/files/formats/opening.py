"""From a file of any format, or values in code, to a `Sheet`."""

import io
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.formats.arrow import PARQUET_START, parquet_sheet
from sdd_gym.files.formats.delimited import delimited_sheet
from sdd_gym.files.formats.json_records import json_sheet, sheet_of_values
from sdd_gym.files.formats.sheets import (
    HEADER_SEARCH_ROWS,
    Sheet,
    as_text,
    find_header,
    no_header,
    timed_columns,
)
from sdd_gym.files.formats.text import ZIP_START, decode, read_bytes, unpacked
from sdd_gym.files.questions import OpenQuestion

_WORKBOOK_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')


@dataclass(eq=False)
class Source:
    """A file, or values given under the name `key`. It is parsed once for all attempts."""

    given: Any
    key: str
    _opened: dict[str | None, Any] = field(default_factory=dict)

    @property
    def is_file(self) -> bool:
        return isinstance(self.given, str | os.PathLike)

    @cached_property
    def name(self) -> str:
        return os.fspath(self.given) if self.is_file else self.key

    @property
    def sheet(self) -> Sheet | None:
        """The one that was last opened."""
        return next((one for one in self._opened.values() if isinstance(one, Sheet)), None)

    def open(self, part: str | None, names: Collection[str]) -> Any:
        """A `Sheet`, or else bare rows of numbers. `names` help to find the header."""
        opened = self._opened.get(part)
        if isinstance(opened, Sheet) and all(opened.find(name) is not None for name in names):
            return opened
        if self.is_file:
            opened = _from_file(self.name, part, names)
        else:
            opened = sheet_of_values(self.given, self.name, from_file=False, part=part)
        self._opened = {part: opened}
        return opened


def _from_file(name: str, part: str | None, names: Collection[str]) -> Any:
    data, member = unpacked(read_bytes(name), name, part)
    if member:
        data = unpacked(data, name, part)[0]
    if data.startswith(PARQUET_START):
        sheet = parquet_sheet(data, name)
    elif data.startswith(_WORKBOOK_STARTS):
        sheet = _from_workbook(data, name, part, names)
    else:
        text, encoding = decode(data, name)
        if not text or text.isspace():
            raise InputError(f"{name} is empty")
        is_json = name.lower().endswith(("json", "jsonl")) or _JSON_START.match(text)
        sheet = json_sheet(text, name, part) if is_json else delimited_sheet(text, name, names)
        if isinstance(sheet, Sheet):
            sheet.guessed_encoding = encoding
    if member and isinstance(sheet, Sheet):
        sheet.part = sheet.part or member
    return sheet


def _from_workbook(data: bytes, name: str, part: str | None, names: Collection[str]) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [part] if part and part in book.sheet_names else book.sheet_names
        sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook: {error}") from None
    starts = {
        t: [[*map(as_text, r)] for r in rows[:HEADER_SEARCH_ROWS]] for t, rows in sheets.items()
    }
    headers = {title: found for title in sheets if (found := find_header(starts[title], names))}
    if not headers:
        first = next((row for rows in starts.values() for row in rows if any(row)), [])
        raise InputError(no_header(name, first))
    best = max(header.evidence for header in headers.values())
    fitting = [title for title, header in headers.items() if header.evidence == best]
    if len(fitting) > 1:
        raise OpenQuestion(
            f"{name}: the sheets {fitting} all hold tables; say which to read with sheet",
            *({"sheet": title} for title in sorted(fitting, key=lambda t: -len(sheets[t]))),
        )
    (title,) = fitting
    evidence, width, start = headers[title]
    header = [cell.strip() for cell in starts[title][start]] if evidence else [""] * width
    start += bool(evidence)
    rows = sheets[title][start:]

    def body() -> Any:
        return enumerate(([*map(as_text, row)] for row in rows), start + 1)

    shown = title if len(book.sheet_names) > 1 or part else None
    durations = timed_columns([*zip(*rows[:100], strict=False)])
    return Sheet(name, header, body, part=shown, durations=durations)

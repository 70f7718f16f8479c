"""From a source to a `Table` of the columns that are wanted, and an account of how it was read."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.errors import InputError, warn
from sdd_gym.files import header_words
from sdd_gym.files.columns.filters import apply_filters, filters_for, status_columns, undelivered
from sdd_gym.files.columns.finding_times import time_like
from sdd_gym.files.columns.roles import ColumnRoles, assign_given, one_column_each
from sdd_gym.files.formats.encodings import WESTERN
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.sheets import Sheet, check_size
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import Table, counted
from sdd_gym.scenario.reading import OTHER_FILES, Reading

_COORDINATES = ("latitude", "longitude", "x", "y")


@dataclass(frozen=True)
class Wanted:
    roles: tuple[str, ...]  # beside the coordinates
    bare: tuple[str, ...]  # the meaning of rows without names
    optional: int  # how many of those may be left out
    assign: Callable[[ColumnRoles, Reading], None]  # finds the roles that the user has not given
    is_main: bool = True  # the file that `columns`, `keep` and `drop` are meant for


class Suggestion(NamedTuple):
    """A column that is not used, but could be."""

    about: str  # a role, "stock" or "slot"
    text: str
    settings: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.text}: {as_flags(self.settings)}"


@dataclass(frozen=True)
class Account:
    """How a file was read. It holds none of the cells."""

    source: str
    rows: int = 0
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)  # by role
    unused: dict[str, list[str]] = field(default_factory=dict)  # by what they seem to be
    left_out: dict[str, int] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # that would pin the guesses down
    used: frozenset[str] = frozenset()  # reading keys
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # remarks that results may be far off
    suggestions: tuple[Suggestion, ...] = ()

    @property
    def notes(self) -> list[str]:
        if not self.columns:
            return list(self.remarks)
        used = ", ".join(
            f"{role} = {use['column']!r}" + (f" ({use['unit']})" if use["unit"] else "")
            for role, use in self.columns.items()
        )
        unused = ", ".join(repr(title) for titles in self.unused.values() for title in titles)
        text = f"Columns of {self.source}: {used}."
        if unused:
            text += f" Not used: {unused}."
        return [text, *self.remarks]

    def warn_of_remarks(self) -> None:
        """Give the remarks as a warning, for a caller that has no output to put `notes` in."""
        if self.remarks or self.cautions:
            warn(f"{self.source}: {' '.join([*self.remarks, *self.cautions])}")


def load_table(source: Source, wanted: Wanted, reading: Reading) -> Table:
    columns = reading.columns or {}
    roles = (*_COORDINATES, *wanted.roles)
    shared = one_column_each({role: column for role, column in columns.items() if role in roles})
    shared = shared if wanted.bare else {}  # a table that is not of places shares no role
    own = columns.get(source.key, {}) if source.key in OTHER_FILES else {}
    given = (shared if wanted.is_main else {}) | own
    sheet = source.open(reading.sheet, [c for c in given.values() if c and isinstance(c, str)])
    if not isinstance(sheet, Sheet):
        if not wanted.bare:
            raise InputError(f"{source.name} needs a header that names its columns")
        return _bare_table(sheet, source, wanted, reading, given)
    column_roles = _assign(sheet, source.key, wanted, reading, shared, own)

    filters = filters_for(sheet, reading, strict=wanted.is_main)
    statuses = status_columns(column_roles) if "time" in wanted.roles else []
    taken = sheet.take([*column_roles.columns.values(), *(f.column for f in filters), *statuses])
    stays, left_out = apply_filters(sheet, taken, filters)
    kept = {
        c: list(compress(cells, stays)) if filters else cells for c, cells in taken.cells.items()
    }
    cells = {role: kept[column] for role, column in column_roles.columns.items()}
    table = Table(sheet.source, cells, taken.rows[stays], reading, column_roles, sheet.from_file)

    table.used |= {f.key for f in filters} | {"bad_rows", "decimal_mark", "units"}
    if column_roles.given:
        table.used.add("columns")
    if sheet.part:
        table.notes.append(f"Read the part {sheet.part!r}.")
        if reading.sheet and sheet.part.endswith(reading.sheet):
            table.used.add("sheet")
    if sheet.guessed_encoding not in (None, WESTERN):
        advice = "If names come out garbled, save it as UTF-8."
        table.notes.append(f"Guessed that the text is in {sheet.guessed_encoding}. {advice}")
    table.notes += column_roles.guesses
    table.left_out |= left_out
    table.notes += (f"Left out {counted(n, 'row')} {cause}." for cause, n in left_out.items())
    if taken.repeated_headers:
        table.notes.append(f"The header is repeated in {counted(taken.repeated_headers, 'row')}.")
    table.notes += undelivered(column_roles, {column: kept[column] for column in statuses})
    if broken := list(taken.broken):
        places = (np.cumsum(stays) - 1)[broken]
        table.reject(places, "that cannot be split into cells", lambda _: taken.broken[broken[0]])
    return table


def _assign(
    sheet: Sheet,
    key: str,
    wanted: Wanted,
    reading: Reading,
    shared: dict[str, Any],
    own: dict[str, Any],
) -> ColumnRoles:
    def assign(given: dict[str, Any]) -> ColumnRoles:
        column_roles = ColumnRoles(sheet, "columns" if wanted.is_main else f"columns.{key}")
        assign_given(column_roles, given | own)
        wanted.assign(column_roles, reading)
        return column_roles

    if wanted.is_main:
        return assign(shared)
    # The shared columns are another file's. They only help where this one leaves a doubt.
    here = {
        r: c
        for r, c in shared.items()
        if c == "" or (isinstance(c, str) and sheet.find(c) is not None)
    }
    try:
        return assign({role: column for role, column in here.items() if role not in _COORDINATES})
    except InputError:
        if not here.keys() & set(_COORDINATES):
            raise
        return assign(here)


def account_of(table: Table) -> Account:
    column_roles, used = table.column_roles, frozenset(table.used)
    if column_roles is None:
        return Account(
            table.source,
            len(table.rows),
            left_out=table.left_out,
            used=used,
            remarks=tuple(table.notes),
            cautions=tuple(table.cautions),
        )
    sheet, words = column_roles.sheet, column_roles.words
    columns = {
        role: {"column": sheet.name(column), "unit": table.units.get(role)}
        for role, column in sorted(column_roles.columns.items(), key=lambda item: item[1])
    }
    promises = [
        c for c in column_roles.free() if words(c) & (header_words.DEADLINE | header_words.DUE)
    ]
    axes = frozenset().union(*header_words.AXES.values())
    kinds = {
        "deadline": promises,
        "status": status_columns(column_roles),
        "time": sorted({*time_like(column_roles), *column_roles.free("date")}),
        "coordinate": [
            c for c in column_roles.free() if words(c) & axes or sheet.kinds[c] == "point"
        ],
    }
    filtered = {
        sheet.find(name) for key in ("keep", "drop") for name in getattr(table.reading, key) or ()
    }
    unused: dict[str, list[str]] = {}
    for kind, found in kinds.items():
        if found := [column for column in found if column not in filtered]:
            unused[kind] = [sheet.title(column) for column in found]
            filtered |= set(found)
    return Account(
        table.source,
        len(table.rows),
        columns,
        unused,
        table.left_out,
        table.guessed,
        used,
        tuple(table.notes),
        tuple(table.cautions),
    )


def _bare_table(
    values: Any, source: Source, wanted: Wanted, reading: Reading, given: dict[str, Any]
) -> Table:
    least = len(wanted.bare) - wanted.optional
    widths = range(least, len(wanted.bare) + 1)
    expected = (
        f"[{', '.join(wanted.bare[:least])}], optionally with a "
        f"{' and a '.join(wanted.bare[least:])}"
    )
    array = _as_matrix(values)
    if array is not None and array.size == 0:
        array = np.empty((0, least))
    if array is None or array.ndim != 2 or array.shape[1] not in widths:
        if not isinstance(values, list | tuple):
            raise InputError(
                f"{source.name}={reprlib.repr(values)}: must be a file, or rows of {expected}"
            )
        shapes = [getattr(_as_matrix(row), "shape", None) for row in values]
        fitting = [(width,) for width in widths]
        index = next(
            i for i, shape in enumerate(shapes) if shape != shapes[0] or shape not in fitting
        )
        raise InputError(
            f"{source.name}, row {index + 1}: {reprlib.repr(values[index])} is not {expected}, "
            "like the other rows"
        )
    check_size(source.name, len(array))
    cells = {r: c for r, c in zip(wanted.bare, array.T, strict=False) if given.get(r) != ""}
    used = {"units", "bad_rows"}
    if source.is_file and reading.pair_order and cells.keys() >= {"x", "y"}:
        used.add("pair_order")
        if reading.pair_order == "latitude-first":
            cells["x"], cells["y"] = cells["y"], cells["x"]
    rows = np.arange(1, len(array) + 1)
    return Table(source.name, cells, rows, reading, None, source.is_file, used=used)


def _as_matrix(values: Any) -> np.ndarray[Any, Any] | None:
    try:
        return np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        return None

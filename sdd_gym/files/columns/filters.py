"""`keep` and `drop`, and the columns that suggest them."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdd_gym.errors import unknown
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.formats.sheets import Sheet, Taken
from sdd_gym.files.header_words import STATUS, folded
from sdd_gym.files.questions import OpenQuestion, as_flags
from sdd_gym.files.table import counted
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Flags

_UNDELIVERED = re.compile(r"cancel|fail|reject|refund|void|abort|declin|undeliver|storn|annul")
_YES = {"1", "true", "yes", "y", "t"}


class Filter(NamedTuple):
    key: str  # keep or drop
    column: int
    values: list[str]


def filters_for(sheet: Sheet, reading: Reading, strict: bool) -> list[Filter]:
    """The filters of `keep` and `drop`. Unless `strict`, one for a missing column is skipped."""
    filters = []
    for key in ("keep", "drop"):
        for name, values in (getattr(reading, key) or {}).items():
            column = sheet.find(name)
            if (
                column is None
                and name.isdecimal()
                and strict
                and 0 < int(name) <= len(sheet.header)
            ):
                column = int(name) - 1
            if column is not None:
                filters.append(Filter(key, column, values))
            elif strict:
                known = filter(None, sheet.header)
                raise OpenQuestion(f"{sheet.source}: in {key}, {unknown('column', name, known)}")
    return filters


def apply_filters(
    sheet: Sheet, taken: Taken, filters: list[Filter]
) -> tuple[Flags, dict[str, int]]:
    """The rows that stay, and how many each filter has left out."""
    stays, left_out = np.ones(len(taken.rows), bool), {}
    for key, column, values in filters:
        cells, wanted = taken.cells[column], set(map(_comparable, values))
        matching = {cell for cell in set(cells) if _comparable(cell) in wanted}
        missed = wanted - set(map(_comparable, matching))
        if key == "keep" and cells and not matching:
            common = [value for value, _ in Counter(cells).most_common(8)]
            raise OpenQuestion(
                f"{sheet.source}: no row has {' or '.join(map(repr, values))} as its "
                f"{sheet.title(column)}; the commonest values are {', '.join(map(repr, common))}"
            )
        passes = np.array([cell in matching for cell in cells], bool) == (key == "keep")
        passes[list(taken.broken)] = True  # their cells are unknown, so they count as bad rows
        absent = [value for value in values if _comparable(value) in missed]
        label = f"by {key} on {sheet.title(column)!r}"
        if absent:
            label += f" (no row has {absent})"
        left_out[label] = int((stays & ~passes).sum())
        stays &= passes
    return stays, left_out


def status_columns(column_roles: ColumnRoles) -> list[int]:
    return [column for column in column_roles.free() if column_roles.words(column) & STATUS]


def undelivered(column_roles: ColumnRoles, statuses: dict[int, list[str]]) -> Iterator[str]:
    """Notes on rows that count as orders although their status suggests otherwise."""
    for column, cells in statuses.items():
        flag = _UNDELIVERED.search(column_roles.sheet.header[column].lower())
        counts = {
            value: count
            for value, count in Counter(cells).items()
            if _UNDELIVERED.search(value.lower()) or (flag and value.lower() in _YES)
        }
        if counts:
            values, name = sorted(counts)[:10], column_roles.sheet.name(column)
            yield (
                f"{counted(sum(counts.values()), 'row')} with {name} "
                f"{' or '.join(map(repr, values))} "
                f"still count as orders; to leave them out: {as_flags({f'drop.{name}': values})}"
            )


def _comparable(value: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", folded(value))

"""Which column plays which role: as the user says, or else by its name and its values."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from sdd_gym.errors import unknown
from sdd_gym.files.formats.sheets import Sheet
from sdd_gym.files.header_words import (
    DAY,
    FILLER,
    NOT_OF_ORDERING,
    STORE,
    folded,
    plain_name,
    words_of,
)
from sdd_gym.files.questions import OpenQuestion

_FITTING_KINDS: dict[str, tuple[str, ...]] = {
    "time": ("number", "clock", "datetime"),
    "date": ("number", "date", "datetime"),
}
_FITTING_KINDS |= dict.fromkeys(("latitude", "longitude", "x", "y"), ("number", "point"))
_ORDER_ID = re.compile(r"order(id|no|nr|num|number|ref|reference|code|key|uuid|)")
_OTHER_ID = re.compile(
    r"(delivery|job|task|shipment|booking|waybill|tracking|invoice|ticket|transaction)"
    r"(id|no|nr|number|ref)|id|ref|reference"
)


@dataclass
class ColumnRoles:
    """The roles found so far. Beside those of `columns`, there are parts of a date or a time."""

    sheet: Sheet
    prefix: str  # of the keys that would set a role
    columns: dict[str, int] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)  # by the user, also to turn them off
    guesses: list[str] = field(default_factory=list)

    def free(self, *kinds: str) -> list[int]:
        """The columns without a role; of these kinds, if any are named."""
        taken = set(self.columns.values())
        return [
            column
            for column, kind in enumerate(self.sheet.kinds)
            if column not in taken and (not kinds or kind in kinds)
        ]

    def words(self, column: int) -> frozenset[str]:
        return words_of(self.sheet.header[column])

    def bare_name(self, column: int) -> str:
        return re.sub(r"[\W_]", "", folded(self.sheet.header[column]))

    def named(self, *names: str) -> list[int]:
        """The free columns that have just one of these names."""
        return [column for column in self.free() if self.bare_name(column) in names]

    def titles(self, columns: Any) -> str:
        *others, last = (repr(self.sheet.title(column)) for column in columns)
        return f"{', '.join(others)} and {last}" if others else last

    def day_columns(self, first: int) -> list[int]:
        """`first`, and the free columns that tell more of its days apart."""
        columns, sample = [first], self.sheet.sample

        def days(chosen: list[int]) -> int:
            return len(set(zip(*(sample[column] for column in chosen), strict=True)))

        for column in self.free():
            of_days = self.words(column) & DAY and not self.words(column) & NOT_OF_ORDERING
            is_time = self.sheet.kinds[column] in ("clock", "datetime")
            if of_days and not is_time and days([*columns, column]) > days(columns):
                columns.append(column)
        return columns

    def answer(self, **roles: int | list[int] | None) -> dict[str, Any]:
        """The settings that give these roles to these columns, or to none."""

        def named(columns: int | list[int] | None) -> Any:
            if isinstance(columns, list):
                return [*map(named, columns)] if columns[1:] else named(columns[0])
            return "" if columns is None else self.sheet.name(columns)

        return {f"{self.prefix}.{role}": named(columns) for role, columns in roles.items()}

    def ask(self, text: str, *answers: dict[str, Any]) -> OpenQuestion:
        return OpenQuestion(f"{self.sheet.source}: {text}", *answers)

    def take_first(self, role: str, columns: list[int]) -> None:
        if columns:
            self.columns[role] = columns[0]

    def choose_one(self, role: str, columns: list[int], optional: bool = False) -> None:
        """The only one of `columns`, or of several that hold the same; else ask."""
        if any(self.sheet.sample[column] != self.sheet.sample[columns[0]] for column in columns):
            answers = [self.answer(**{role: column}) for column in columns]
            if optional:
                answers.append(self.answer(**{role: None}))
            raise self.ask(f"the columns {self.titles(columns)} could each be the {role}", *answers)
        self.take_first(role, columns)


def one_column_each(given: dict[str, Any]) -> dict[str, str | int]:
    """The given roles, with a list of columns for `day` spread over "day", "day 2" and so on."""
    if not isinstance(days := given.get("day"), list | tuple):
        return given
    return given | {f"day {n}" if n > 1 else "day": column for n, column in enumerate(days, 1)}


def assign_given(column_roles: ColumnRoles, given: dict[str, str | int]) -> None:
    sheet = column_roles.sheet
    positions = {role: column for role, column in given.items() if isinstance(column, int)}
    first = _first_position(column_roles, positions)
    for role, column in given.items():
        column_roles.given.add(role)
        if isinstance(column, int):
            column_roles.columns[role] = column - first
        elif column and (found := sheet.find(column)) is not None:
            column_roles.columns[role] = found
        elif column and not sheet.has_header:
            raise column_roles.ask(f"it has no header, so give {role} by its position, from 1")
        elif column:
            raise column_roles.ask(
                f"for {role}, {unknown('column', column, filter(None, sheet.header))}"
            )


def _first_position(column_roles: ColumnRoles, positions: dict[str, int]) -> int:
    """Positions count from 1, unless they only make sense from 0."""
    kinds = column_roles.sheet.kinds
    possible = [n for n in (1, 0) if all(0 <= p - n < len(kinds) for p in positions.values())]
    if not possible:
        raise column_roles.ask(f"it has {len(kinds)} columns, so not all of {positions} are in it")
    fitting = [
        first
        for first in possible
        if all(kinds[p - first] in _FITTING_KINDS.get(r, kinds) for r, p in positions.items())
    ]
    first = (fitting or possible)[0]
    if first == 0:
        column_roles.guesses.append("The positions in `columns` count from 0 here.")
    return first


def assign_id_and_size(column_roles: ColumnRoles) -> None:
    if "id" not in column_roles.given:
        for pattern in (_ORDER_ID, _OTHER_ID):
            for column in column_roles.free("number", "text"):
                if pattern.fullmatch(column_roles.bare_name(column)):
                    column_roles.columns.setdefault("id", column)
    if "size" not in column_roles.given:
        sizes = set(column_roles.named("size", "ordersize")) & set(column_roles.free("number"))
        column_roles.take_first("size", sorted(sizes))


def assign_weight_and_name(
    column_roles: ColumnRoles, weighted: bool, logged: Collection[str] = ()
) -> None:
    """`logged` are the names that a log calls these places by."""
    if weighted and "weight" not in column_roles.given:
        column_roles.choose_one("weight", column_roles.named("weight", "weights"), optional=True)
    if "name" not in column_roles.given:
        names = column_roles.named("name", "site", "depot", "label")
        names += [column for column in column_roles.free() if "name" in column_roles.words(column)]
        names += [
            c
            for c in column_roles.free()
            if column_roles.words(c) & STORE and column_roles.words(c) <= STORE | FILLER
        ]
        if wanted := set(map(plain_name, logged)):
            cells = column_roles.sheet.take(column_roles.free()).cells
            known = {c: len(wanted.intersection(map(plain_name, cells[c]))) for c in cells}
            names = sorted([*names, *filter(known.get, known)], key=lambda c: -known[c])
        column_roles.take_first("name", names)

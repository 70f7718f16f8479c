"""Which pair of coordinates is the one: a log may also have the store's and the courier's."""

import re
from itertools import combinations
from typing import NamedTuple

from sdd_gym.files.cell_kinds import is_blank
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.formats.sheets import no_header
from sdd_gym.files.header_words import AXES, COURIER, CUSTOMER, FILLER, LENGTHS, PAIRS, STORE
from sdd_gym.files.questions import OpenQuestion


class Pair(NamedTuple):
    roles: tuple[str, str]
    columns: tuple[int, int]
    owner: frozenset[str]  # the other words in their names
    places: int  # different ones, in the sample


def assign_coordinates(column_roles: ColumnRoles, units: str | None, customers: bool) -> None:
    """Find the columns with the coordinates of the customers, or else of the sites."""
    given = [roles for roles in PAIRS if column_roles.columns.keys() & set(roles)]
    if len(given) > 1:
        raise column_roles.ask("`columns` names both degrees and x or y; give one pair")
    if given and column_roles.columns.keys() >= set(given[0]):
        return
    kinds = (
        given
        or [r for r in PAIRS if not column_roles.given & set(r)][:: -1 if units in LENGTHS else 1]
    )
    found = [pairs for roles in kinds if (pairs := named_pairs(column_roles, roles))]
    filled = [kept for pairs in found if (kept := [pair for pair in pairs if pair.places])]
    pairs = (filled or found or [[]])[0] or _single_columns(column_roles)
    if not pairs:
        raise _no_pair(column_roles, units)
    likely = _of_customers(pairs) if customers else _of_sites(pairs)
    if len(likely) > 1:
        whose = "customers'" if customers else "sites'"
        raise column_roles.ask(
            f"the columns {column_roles.titles(p.columns[0] for p in likely)} could each be "
            f"the {whose} {likely[0].roles[0]}",
            *(_answer(column_roles, p) for p in sorted(likely, key=lambda pair: -pair.places)),
        )
    (pair,) = likely
    column_roles.columns |= zip(pair.roles, pair.columns, strict=True)
    if customers and not given and (len(pairs) > 1 or pair.owner & (STORE | COURIER)):
        titles = column_roles.titles(dict.fromkeys(pair.columns))
        column_roles.guesses.append(
            f"Guessed that the customers are at {titles}; `columns` sets that."
        )


def named_pairs(column_roles: ColumnRoles, roles: tuple[str, str]) -> list[Pair]:
    sides = [
        [column_roles.columns[role]]
        if role in column_roles.columns
        else [c for c in column_roles.free() if column_roles.words(c) & AXES[role]]
        for role in roles
    ]
    east, north = ([c for c in side if c not in other] for side, other in (sides, sides[::-1]))
    owners = {
        column: column_roles.words(column).difference(*AXES.values(), FILLER, LENGTHS)
        for column in east + north
    }
    matched = [(x, y) for x in east for y in north if owners[x] == owners[y]]
    if len(east) == len(north) != len(matched):
        matched = list(zip(east, north, strict=True))
    return [_pair(column_roles, roles, (x, y), owners[x] | owners[y]) for x, y in matched]


def _pair(
    column_roles: ColumnRoles,
    roles: tuple[str, str],
    columns: tuple[int, int],
    owner: frozenset[str],
) -> Pair:
    sheet = column_roles.sheet
    numeric = all(sheet.kinds[column] in ("number", "point") for column in columns)
    places = {
        p for p in zip(*(sheet.sample[c] for c in columns), strict=True) if not is_blank(p[0])
    }
    return Pair(roles, columns, owner, len(places) * numeric)


def _single_columns(column_roles: ColumnRoles) -> list[Pair]:
    """The columns that hold latitude and longitude in one cell."""
    return [
        _pair(column_roles, PAIRS[0], (c, c), column_roles.words(c))
        for c in column_roles.free("point")
    ]


def _of_customers(pairs: list[Pair]) -> list[Pair]:
    """Names decide, unless the values speak against them: customers are many, stores are few."""
    most = max(pair.places for pair in pairs)
    possible = [pair for pair in pairs if not pair.owner & (STORE | COURIER)] or pairs
    stores = max((pair.places for pair in pairs if not pair.owner & COURIER), default=most)
    varied = [
        pair for pair in possible if 2 * pair.places > min(stores, max(p.places for p in possible))
    ]
    if len(pairs) > 1 and max(pair.places for pair in possible) == 1 < stores:
        return pairs
    named = [
        pair for pair in varied if pair.owner & CUSTOMER and not pair.owner & (STORE | COURIER)
    ]
    return named or [pair for pair in varied if not pair.owner] or varied or possible


def _of_sites(pairs: list[Pair]) -> list[Pair]:
    plain = [pair for pair in pairs if not pair.owner]
    return plain or [pair for pair in pairs if pair.owner & STORE] or pairs


def _answer(column_roles: ColumnRoles, pair: Pair) -> dict[str, str]:
    return column_roles.answer(**dict(zip(pair.roles, pair.columns, strict=True)))


def _no_pair(column_roles: ColumnRoles, units: str | None) -> OpenQuestion:
    """Suggest neighbouring columns of numbers, those that look like degrees first."""
    sheet, numbers = column_roles.sheet, column_roles.free("number")
    degrees = [c for c in numbers if _like_degrees(sheet.sample[c])]
    answers = [
        column_roles.answer(latitude=one, longitude=other)
        for pair in combinations(degrees, 2)
        if pair[1] - pair[0] == 1 and units not in LENGTHS
        for one, other in (pair, pair[::-1])
    ]
    answers += [column_roles.answer(x=x, y=x + 1) for x in numbers[::-1] if x + 1 in numbers]
    first = sheet.header if sheet.has_header else [cells[0] for cells in sheet.sample if cells]
    return OpenQuestion(no_header(sheet.source, first), *answers)


def _like_degrees(cells: list[str]) -> bool:
    """Most have two decimals or more, and the same whole part."""
    wholes = [m[1] for cell in cells if (m := re.fullmatch(r"(-?\d{1,3})[.,]\d\d+", cell))]
    return bool(wholes) and wholes.count(max(set(wholes), key=wholes.count)) > len(cells) / 4

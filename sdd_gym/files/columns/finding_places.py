"""Which columns say where the customers are, and where their goods are."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

from sdd_gym.files.cell_kinds import is_blank
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.formats.sheets import no_header
from sdd_gym.files.header_words import (
    AMOUNTS,
    AXES,
    COURIER,
    CUSTOMER,
    DAY,
    DURATIONS,
    FILLER,
    LENGTHS,
    PAIRS,
    SPAN,
    STORE,
    TIME,
    plain_name,
)
from sdd_gym.files.questions import OpenQuestion

STORE_ROLES = ("store", *(f"store_{axis}" for pair in PAIRS for axis in pair))
_NAMES = STORE - {"from", "start", "pick", "source"} | {"outlet", "poi"}
_NO_PLACE = (TIME | DAY | SPAN | AMOUNTS | set(DURATIONS)) - {"at", "zone", "s", "h"}
_CUSTOMERS = CUSTOMER - {"delivery", "deliver", "to", "end", "drop", "ship", "shipping"}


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
    sheet = column_roles.sheet
    numbers = [c for c in column_roles.free("number") if not column_roles.words(c) & _NO_PLACE]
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


def possible_stores(column_roles: ColumnRoles) -> list[dict[str, int]]:
    """Each set of columns that could give the stores, by role: coordinates, or else names."""
    if given := {
        role: column_roles.columns[role] for role in STORE_ROLES if role in column_roles.columns
    }:
        return [given]
    axes = PAIRS[1] if "x" in column_roles.columns else PAIRS[0]
    spare = ColumnRoles(
        column_roles.sheet,
        column_roles.prefix,
        {f"_{r}": c for r, c in column_roles.columns.items()},
    )
    pairs = [pair for pair in named_pairs(spare, axes) if pair.places]
    pairs = [pair for pair in pairs if not pair.owner & COURIER]
    points = [pair.columns for pair in pairs if pair.owner & STORE]
    points = points or [pair.columns for pair in pairs if not pair.owner & CUSTOMER]
    points += [(c, c) for c in column_roles.free("point") if column_roles.words(c) & STORE]
    if points and not column_roles.given & set(STORE_ROLES[1:]):
        return [{f"store_{axis}": c for axis, c in zip(axes, pair, strict=True)} for pair in points]
    return [{"store": column} for column in store_names(column_roles)]


def store_names(column_roles: ColumnRoles) -> list[int]:
    """The free columns that may say what each order's store is called."""
    return [
        column
        for column in column_roles.free("text", "number")
        if column_roles.words(column) & _NAMES
        and column_roles.words(column) <= STORE | _NAMES | FILLER | {"name", "code"}
        and "store" not in column_roles.given
    ]


def assign_customers(column_roles: ColumnRoles, in_locations: Callable[[], list[set[str]]]) -> bool:
    """Find the column, if any, by which a log without places names the rows of `locations`."""
    if "customer" in column_roles.given:
        return "customer" in column_roles.columns
    pairs = [pair for roles in PAIRS for pair in named_pairs(column_roles, roles)]
    has_places = any(not pair.owner & STORE for pair in [*pairs, *_single_columns(column_roles)])
    if has_places or column_roles.given & {axis for pair in PAIRS for axis in pair}:
        return False
    alike = list(_columns_like(column_roles, in_locations()))
    named = [c for c in column_roles.free("text", "number") if column_roles.words(c) & _CUSTOMERS]
    likely = [column for column in alike if column in named]
    # Small numbers, such as an order's own, may be those of the customers by chance.
    likely = likely or [column for column in alike if column_roles.sheet.kinds[column] == "text"]
    if not likely and (alike or named) and in_locations():
        answers = (column_roles.answer(customer=c) for c in dict.fromkeys([*named, *alike]))
        raise column_roles.ask("it has no places. Which column names a row of locations?", *answers)
    column_roles.choose_one("customer", likely)
    return bool(likely)


def assign_stores(column_roles: ColumnRoles, in_depots: Callable[[], list[set[str]]]) -> None:
    """Find the stores' columns. The values in the depots' file may settle what headers do not."""
    ways, is_named = possible_stores(column_roles), True
    if len(ways) != 1 and all("store" in way for way in ways) and "store" not in column_roles.given:
        known = [{"store": column} for column in _columns_like(column_roles, in_depots())]
        is_named = bool(ways)
        ways = [way for way in ways if way in known] or ways or known
    # Small numbers, such as a count of items, may be those of the depots by chance.
    if len(ways) != 1 or not (is_named or column_roles.sheet.kinds[ways[0]["store"]] == "text"):
        problem = "several columns could be" if ways[1:] else "no column is known to be"
        raise column_roles.ask(
            f"stock='logged' needs each order's store, and {problem} that. In `columns`, name "
            "store_latitude and store_longitude, store_x and store_y, or store",
            *(column_roles.answer(**way) for way in ways),
        )
    column_roles.columns |= ways[0]


def _columns_like(column_roles: ColumnRoles, others: list[set[str]]) -> Iterator[int]:
    """The columns whose values are mostly in one of `others`, unless all their rows are alike."""
    for column in column_roles.free("text", "number"):
        cells = [plain_name(cell) for cell in column_roles.sheet.sample[column] if cell]
        found = max((sum(cell in other for cell in cells) for other in others), default=0)
        if 2 * found > len(cells) and len(set(cells)) > 1:
            yield column

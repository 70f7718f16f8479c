"""The store of each order of a log, and the depots that those make."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdd_gym.errors import InputError, unknown
from sdd_gym.files.columns.finding_places import store_names
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.sheets import Sheet
from sdd_gym.files.header_words import PAIRS, plain_name
from sdd_gym.files.places.plausibility import ELSEWHERE, Area, check_degrees, place_in_city
from sdd_gym.files.places.points import points_of, read_places
from sdd_gym.files.table import Table
from sdd_gym.scenario.keys import MAX_DEPOTS, Scenario
from sdd_gym.support.arrays import Floats, Integers

MOST_LISTED = 20  # depots, in a message
SAME_STORE_KM = 0.01
CLEARLY_DISTINCT = 0.7  # different values, as a share of the rows


class Stores(NamedTuple):
    """The store of each row, in one of three forms."""

    km: Floats | None = None
    names: list[str] | None = None
    numbers: Floats | None = None  # of depots, as typed in code; NaN for none
    labels: list[str] | None = None  # what those that are given by their places are called

    def only(self, rows: Integers) -> "Stores":
        names, labels = (
            texts and [texts[row] for row in rows.tolist()] for texts in (self.names, self.labels)
        )
        km, numbers = (None if part is None else part[rows] for part in (self.km, self.numbers))
        return Stores(km, names, numbers, labels)


def read_stores(table: Table, city: Area) -> Stores | None:
    """Rows without a store that can be used are rejected."""
    if table.column_roles is None:
        return (
            Stores(numbers=table.numbers("store", blank_allowed=True))
            if "store" in table.cells
            else None
        )
    for pair in PAIRS:
        axes = f"store_{pair[0]}", f"store_{pair[1]}"
        if given := table.cells.keys() & axes:
            if len(given) == 1:
                raise table.ask(None, f"`columns` must name both {' and '.join(axes)}")
            points, unit = points_of(table, axes)
            if unit == "degrees":
                check_degrees(table, points)
            table.units |= dict.fromkeys(axes, unit or city.frame.unit)
            return Stores(km=place_in_city(table, points, unit, city)[1], labels=_labels(table))
    if "store" not in table.cells:
        return None
    table.reject_empty([row for row, name in enumerate(table.cells["store"]) if not name], "store")
    return Stores(names=table.cells["store"])


def _labels(table: Table) -> list[str] | None:
    assert table.column_roles is not None
    if "store" in table.cells:
        return list(table.cells["store"])
    kinds = table.column_roles.sheet.kinds
    columns = sorted(store_names(table.column_roles), key=lambda column: kinds[column] != "text")
    named = [column for column in columns if "name" in table.column_roles.words(column)]
    return table.other_column((named or columns)[0]) if columns else None


def names_of_stores(depots: Floats, logged: Sequence[Stores]) -> list[str] | None:
    """What the logs call each of these stores most often, if they name any."""
    from scipy.spatial import KDTree

    counts: Counter[tuple[int, str]] = Counter()
    for stores in logged:
        if stores.labels and stores.km is not None:
            numbers = np.asarray(KDTree(depots).query(stores.km)[1]).tolist()
            counts.update(pair for pair in zip(numbers, stores.labels, strict=True) if pair[1])
    names = dict(pair for pair, _ in reversed(counts.most_common()))
    return [names.get(n, f"D{n + 1}") for n in range(len(depots))] if names else None


def check_store_names(
    table: Table, names: list[str], scenario: Scenario, depot_names: Sequence[str] | None
) -> None:
    """Reject the rows whose store is none of the depots. Those are read, unless they are known."""
    if depot_names is None and not isinstance(scenario.depots, int | None):
        depots = read_places(scenario.depots, "depots", scenario, ELSEWHERE, False, set(names))
        depot_names = depots.names
    if depot_names is not None:
        known = set(map(plain_name, depot_names))
        strangers = {name for name in set(names) if plain_name(name) not in known}
        table.reject(
            np.array([name in strangers for name in names], bool),
            "whose store is none of the depots",
            lambda row: unknown_depot(names[row], depot_names),
        )


def unknown_depot(name: str, names: Sequence[str]) -> str:
    """The message for a store that is none of the depots, of which there may be thousands."""
    text = unknown("depot", name, names[:MOST_LISTED])
    return f"{text}, ..." if len(names) > MOST_LISTED else text


def possible_names(scenario: Scenario, key: str) -> list[set[str]]:
    """The values of each column of this key's table that differ enough to name its places."""
    if isinstance(source := getattr(scenario, key), int | None):
        return []
    sheet = Source(source, key).open(scenario.sheet, [])
    if not isinstance(sheet, Sheet):
        return []
    columns = sheet.take(list(range(len(sheet.header)))).cells.values()
    names = [[plain_name(cell) for cell in cells if cell] for cells in columns]
    return [set(own) for own in names if len(set(own)) > CLEARLY_DISTINCT * len(own)]


def distinct_stores(km: Floats) -> tuple[Floats, int]:
    """The stores, the busiest first; and how many different points they stand for."""
    from scipy.spatial import KDTree

    points, counts = np.unique(km, axis=0, return_counts=True)
    tree, owners, leaders = KDTree(points), np.full(len(points), -1), list[int]()
    for index in np.argsort(-counts, kind="stable").tolist():
        if owners[index] < 0:
            near = np.array(tree.query_ball_point(points[index], SAME_STORE_KM))
            owners[near[owners[near] < 0]] = len(leaders)
            leaders.append(index)
        if len(leaders) > MAX_DEPOTS:
            raise InputError(
                f"the log has more than {MAX_DEPOTS:,} pickup points, which is the limit. Are they "
                "the couriers' positions? `columns` names the stores'"
            )
    return points[leaders][np.argsort(-np.bincount(owners, counts), kind="stable")], len(points)

"""Telling the towns in a file apart, so that each stays or goes whole."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from sdd_gym.files.header_words import CITY
from sdd_gym.files.table import Table
from sdd_gym.support.arrays import Flags, Floats, Integers

CELL_KM = 10
GAP_KM = 30  # of empty land, about, between two towns
LEAST_ROWS, LEAST_SHARE = 3, 0.01  # of a town; fewer places are strays
SAME_TOWN_KM = 50
MOST_TOWNS = 200


def clusters(km: Floats, good: Flags) -> Integers:
    """Each good row's cluster of places, the largest being 0; and -1 for the other rows."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    corners = np.ascontiguousarray(km[good] // CELL_KM + 0.0)
    cells, codes = np.unique(corners.view(complex).ravel(), return_inverse=True)
    tree = KDTree(np.column_stack([cells.real, cells.imag]))
    one, other = tree.query_pairs(GAP_KM / CELL_KM, output_type="ndarray").T
    links = coo_array((np.ones(len(one)), (one, other)), shape=(len(cells),) * 2)
    found = csgraph.connected_components(links, directed=False)[1][codes]
    labels = np.full(len(km), -1)
    labels[good] = np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]
    return labels


def towns(labels: Integers, points: Floats) -> list[tuple[int, dict[str, Any]]]:
    """The rows of each cluster that is a town, and the setting that picks it."""
    counts = np.bincount(labels[labels >= 0])
    return [
        (int(counts[town]), {"near": np.median(points[labels == town], axis=0).round(2).tolist()})
        for town in np.flatnonzero(counts >= max(LEAST_ROWS, LEAST_SHARE * counts.sum()))
    ]


def named_towns(table: Table, km: Floats, by_name: bool) -> Iterator[tuple[Any, ...]]:
    """Columns whose values each stand for one place on the map: the counts, and those places."""
    column_roles = table.column_roles
    if column_roles is None:
        return
    sheet = column_roles.sheet
    columns = [
        c
        for c in column_roles.free("text", "number")
        if not by_name or column_roles.words(c) & {"city", "town", "market"}
    ]
    columns = [c for c in columns if len(set(sheet.sample[c])) <= MOST_TOWNS]
    columns.sort(
        key=lambda c: ("city" not in column_roles.words(c), not column_roles.words(c) & CITY)
    )
    rows = np.flatnonzero(table.good)
    rows = rows[:: max(len(rows) // 20_000, 1)]
    for column in columns:
        cells = table.other_column(column)
        values = np.array([cells[row] for row in rows.tolist()])
        counts = Counter(values.tolist())
        if 1 < len(counts) <= min(MOST_TOWNS, len(rows) / 2):
            centres = {value: np.median(km[rows[values == value]], axis=0) for value in counts}
            apart = np.linalg.norm(km[rows] - [centres[value] for value in values.tolist()], axis=1)
            if np.quantile(apart, 0.9) < SAME_TOWN_KM:
                yield sheet.name(column), counts, centres

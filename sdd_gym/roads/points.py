"""The nodes that a table runs between: close to every street, and closest to the customers."""

import numpy as np
from scipy.sparse import csgraph

from sdd_gym.roads.streets import Streets
from sdd_gym.support.arrays import Floats, Integers

POINTS = 3000
OWN_POINTS = 0.8  # the share of them that may go to single places
ELSEWHERE = 0.3  # the weight of all streets, beside 1 for all customers
GROWTH = 1.35  # of the number of points, from round to round


def choose_points(streets: Streets, km: Floats, visited: Integers) -> tuple[Integers, Integers]:
    """The points as nodes, and each node's point. Customers are at the nodes `visited`.

    With few enough customers each has a point of its own. Other points start sparse, and each round
    splits the cells that are served worst and moves each point to the middle of its cell.
    """
    stopping, nodes = streets.stopping_nodes, len(km)
    weights = np.bincount(visited, minlength=nodes) / len(visited)
    weights[stopping] += ELSEWHERE / len(stopping)
    fixed = np.unique(visited if len(stopping) > POINTS else stopping)
    if len(stopping) > POINTS and len(fixed) > OWN_POINTS * POINTS:
        fixed = fixed[:0]
    points = np.union1d(fixed, stopping[:: max(16 * len(stopping) // POINTS, 1)])[:POINTS]
    is_fixed = np.isin(np.arange(nodes), fixed)
    while True:
        cells, minutes = _cells(streets, points)
        if len(fixed) < len(points):
            points = np.unique(np.where(is_fixed[points], points, _middles(km, cells, weights)))
            cells, minutes = _cells(streets, points)
        costs = np.bincount(cells, weights * minutes)
        wanted = min(int(GROWTH * len(points)) + 1, POINTS) - len(points)
        worst = np.argsort(-costs, kind="stable")[: min(wanted, int((costs > 0).sum()))]
        if not len(worst):
            return points, cells
        points = np.union1d(points, _best_in_cells(cells, weights * minutes)[worst])


def _cells(streets: Streets, points: Integers) -> tuple[Integers, Floats]:
    """Each node's nearest point along the streets, either way, and the minutes to it."""
    minutes, _, sources = csgraph.dijkstra(
        streets.graph, directed=False, indices=points, return_predecessors=True, min_only=True
    )
    return points.searchsorted(sources), minutes


def _middles(km: Floats, cells: Integers, weights: Floats) -> Integers:
    sums = np.column_stack([np.bincount(cells, weights * axis) for axis in km.T])
    centres = sums / np.bincount(cells, weights)[:, None]
    offsets = np.linalg.norm(km - centres[cells], axis=1)
    return _best_in_cells(cells, np.where(weights > 0, -offsets, -np.inf))


def _best_in_cells(cells: Integers, scores: Floats) -> Integers:
    order = np.lexsort((-scores, cells))
    best: Integers = order[np.flatnonzero(np.diff(cells[order], prepend=-1))]
    return best

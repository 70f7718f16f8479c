"""The points that a table runs between, and the fastest ways between them all."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph, csr_array

from sdd_gym.engine.maps import tree_lengths
from sdd_gym.roads.streets import Streets, fastest_edges
from sdd_gym.support.arrays import Floats, Integers, Singles

POINTS = 3000
OWN_POINTS = 0.8  # the share of them that may go to single places
ELSEWHERE = 0.3  # the weight of all streets, beside 1 for all customers
GROWTH = 1.35  # of the number of points, from round to round

BATCH_CELLS = 1_000_000  # sources times nodes in one call of Dijkstra's algorithm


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


def fastest_ways(
    streets: Streets, points: Integers, advance: Callable[[float], None]
) -> tuple[Floats, Singles]:
    nodes, tails, heads, times, lengths = _without_shape_nodes(streets, points)
    graph, targets = (
        csr_array((times, (tails, heads)), (len(nodes),) * 2),
        nodes.searchsorted(points),
    )
    starts = heads.searchsorted(np.arange(len(nodes) + 1))
    minutes, km = np.empty((len(points),) * 2), np.empty((len(points),) * 2, np.float32)
    along, stack = np.empty(len(nodes)), np.empty(len(nodes), np.int64)
    batch = max(BATCH_CELLS // len(nodes), 1)
    for first in range(0, len(points), batch):
        sources = targets[first : first + batch]
        found, trees = csgraph.dijkstra(graph, indices=sources, return_predecessors=True)
        minutes[first : first + batch] = found[:, targets]
        for row, parents in enumerate(trees, first):
            tree_lengths(parents, starts, tails, lengths, along, stack)
            km[row] = along[targets]
        advance(len(sources))
    return minutes, km


def _without_shape_nodes(
    streets: Streets, points: Integers
) -> tuple[Integers, Integers, Integers, Floats, Floats]:
    """The junctions and points, and the edges between them. That is a fraction of the graph."""
    tails, heads = streets.tails, streets.heads
    kept = np.bincount(np.concatenate([tails, heads]), minlength=len(streets.degrees)) != 2
    breaks = np.flatnonzero(tails != np.roll(heads, 1))  # where one way ends and another starts
    for nodes in (points, tails[breaks], heads[breaks - 1], tails[:1]):
        kept[nodes] = True
    firsts = np.flatnonzero(kept[tails])
    lasts = np.append(firsts[1:], len(tails)) - 1
    number = np.cumsum(kept) - 1
    sums = (np.add.reduceat(values, firsts) for values in (streets.minutes, streets.km))
    edges = fastest_edges(number[tails[firsts]], number[heads[lasts]], *sums)
    return np.flatnonzero(kept), edges[0], edges[1], edges[2], edges[3]

"""Minutes and kilometres of the fastest ways between all points."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph, csr_array

from sdd_gym.engine.maps import tree_lengths
from sdd_gym.roads.streets import Streets, fastest_edges
from sdd_gym.support.arrays import Floats, Integers, Singles

BATCH_CELLS = 1_000_000  # sources times nodes in one call of Dijkstra's algorithm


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

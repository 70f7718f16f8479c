"""Kernels for cities and street maps: nearest anchors, drawn customers, and lengths of paths."""

from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.compiling.hints import at, pick, prefetch
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.support.arrays import Floats, Integers

ANCHORS_PER_CELL = 1
AT_ONCE = 64  # points


class Grid(NamedTuple):
    """Square cells over many anchors, through which the nearest one is found."""

    west: float
    south: float
    side: float
    columns: int
    rows: int
    starts: Integers  # of each cell, row by row, in the two arrays below; and their end
    places: Floats  # (anchors, 2)
    numbers: Integers


def grid_of(anchors: Floats) -> Grid:
    corner, extent = anchors.min(axis=0), np.ptp(anchors, axis=0)
    cells = max(len(anchors) / ANCHORS_PER_CELL, 1)
    side = max(float(np.sqrt(extent.prod() / cells)), float(extent.max() / cells), 1e-6)
    columns, rows = (extent // side).astype(np.int64) + 1
    column, row = ((anchors - corner) // side).astype(np.int64).T
    cell = row * columns + column
    numbers = np.argsort(cell, kind="stable")
    starts = cell[numbers].searchsorted(np.arange(columns * rows + 1))
    west, south = corner.tolist()
    return Grid(west, south, side, int(columns), int(rows), starts, anchors[numbers], numbers)


@kernel
def find_nearest(grid: Grid, points: Floats, anchors: Integers, km: Floats) -> None:
    """Write each point's nearest anchor, the lowest on a tie, and the distance to it."""
    for first in range(0, len(points), AT_ONCE):
        stretch = range(first, min(first + AT_ONCE, len(points)))
        # In a pass of their own, the waits for memory overlap.
        for index in stretch:
            column, row, _ = _cell_of(grid, points[index, 0], points[index, 1])
            start = grid.starts[row * grid.columns + column]
            prefetch(grid.places, 2 * start, 0)
            prefetch(grid.numbers, start, 0)
        for index in stretch:
            anchors[index], km[index] = _search(grid, points[index, 0], points[index, 1])


@inlined
def _cell_of(grid: Grid, x: float, y: float) -> tuple[int, int, float]:
    """The column and row of a point's cell, and how far inside it the point is, in cells."""
    across, up = (x - grid.west) / grid.side, (y - grid.south) / grid.side
    column, row = int(min(max(across, 0), grid.columns - 1)), int(min(max(up, 0), grid.rows - 1))
    inside = 0.5 - max(abs(across - column - 0.5), abs(up - row - 0.5))
    return column, row, max(inside - TOLERANCE, 0.0)


@inlined
def _search(grid: Grid, x: float, y: float) -> tuple[int, float]:
    column, row, inside = _cell_of(grid, x, y)
    least, best, reach = np.inf, 0, 0
    while True:
        left, right = max(column - reach, 0), min(column + reach + 1, grid.columns)
        for line in range(max(row - reach, 0), min(row + reach + 1, grid.rows)):
            first = line * grid.columns
            for slot in range(at(grid.starts, first + left), at(grid.starts, first + right)):
                place, number = grid.places[np.uint64(slot)], at(grid.numbers, slot)
                squared = (place[0] - x) ** 2 + (place[1] - y) ** 2
                nearer = (squared < least) | ((squared == least) & (number < best))
                least, best = min(squared, least), pick(nearer, number, best)
        # Any anchor outside the cells searched is at least this many cells away.
        if least < ((reach + inside) * grid.side) ** 2 or reach >= max(grid.columns, grid.rows):
            return best, np.sqrt(least)
        reach = max(2 * reach, 1)


@kernel
def mixture_points(cumulative: Floats, components: Floats, draws: Floats, out: Floats) -> None:
    """Write a point to `out`, shape (n, 2), for each row of `draws`, shape (n, 3).

    A component is its mean x and y, then the xx, yx and yy of its covariance's Cholesky factor.
    """
    for row in range(len(out)):
        level, chosen = draws[row, 0] * cumulative[-1], 0
        for index in range(len(cumulative) - 1):
            chosen += cumulative[index] <= level
        component = components[chosen]
        # Box-Muller.
        radius, angle = np.sqrt(-2 * np.log(1 - draws[row, 1])), 2 * np.pi * draws[row, 2]
        east, north = radius * np.cos(angle), radius * np.sin(angle)
        out[row, 0] = component[0] + component[2] * east
        out[row, 1] = component[1] + component[3] * east + component[4] * north


@kernel
def tree_lengths(
    parents: Any, starts: Integers, tails: Integers, km: Floats, out: Floats, stack: Integers
) -> None:
    """Write the length of the way to each node from the root, whose parent is negative.

    The edges into node n run from `starts[n]` to `starts[n + 1]`, with their `tails` and `km`.
    """
    for node in range(len(out)):
        out[node] = 0.0 if parents[node] < 0 else -1.0
    for last in range(len(out)):
        node, depth = last, 0
        while out[node] < 0:
            stack[depth], node, depth = node, parents[node], depth + 1
        for level in range(depth - 1, -1, -1):
            node = stack[level]
            edge = starts[node]
            while tails[edge] != parents[node]:
                edge += 1
            out[node] = out[parents[node]] + km[edge]

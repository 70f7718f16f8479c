"""The nearest of many anchors, through a grid of square cells."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.compiling.hints import at, pick, prefetch
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.support.arrays import Floats, Integers

ANCHORS_PER_CELL = 1
AT_ONCE = 64  # points


class Grid(NamedTuple):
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
    """Its column and row, and how far inside that cell the point is, in cells."""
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

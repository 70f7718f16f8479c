"""The nearest of many anchors, through a grid of square cells."""

from typing import NamedTuple

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.engine.compiling import kernel

ANCHORS_PER_CELL = 2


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
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        across, up = (x - grid.west) / grid.side, (y - grid.south) / grid.side
        column, row = (
            int(min(max(across, 0), grid.columns - 1)),
            int(min(max(up, 0), grid.rows - 1)),
        )
        least, best, reach = np.inf, 0, 1
        while True:
            left, right = max(column - reach, 0), min(column + reach + 1, grid.columns)
            for line in range(max(row - reach, 0), min(row + reach + 1, grid.rows)):
                first = line * grid.columns
                for slot in range(grid.starts[first + left], grid.starts[first + right]):
                    squared = (grid.places[slot, 0] - x) ** 2 + (grid.places[slot, 1] - y) ** 2
                    if squared < least or (squared == least and grid.numbers[slot] < best):
                        least, best = squared, grid.numbers[slot]
            # Any anchor outside the cells searched is at least `reach` cells away.
            if least < (reach * grid.side) ** 2 or reach >= max(grid.columns, grid.rows):
                break
            reach *= 2
        anchors[index], km[index] = best, np.sqrt(least)

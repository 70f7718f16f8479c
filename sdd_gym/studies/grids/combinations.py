"""A grid: lists of values for scenario keys, and all their combinations."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, unknown
from sdd_gym.scenario.keys import Scenario
from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.choices import stamp

MAX_CELLS = 100_000


def checked_grid(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each key with a list of distinct values; a single value counts as a list of one."""
    lists = {}
    for key, values in dotted(grid).items():
        if key.partition(".")[0] not in Scenario.model_fields:
            raise InputError(unknown("grid key", key, Scenario.model_fields))
        if isinstance(values, range):
            _check_size(len(values))
        values = values.tolist() if isinstance(values, np.ndarray) else values
        values = list(values) if isinstance(values, list | tuple | range) else [values]
        if not values:
            raise InputError(f"the grid has no values for {key}")
        plain = (
            np.asarray(v).tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values
        )
        lists[key] = list({stamp(value): value for value in plain}.values())
    return lists


def cell_count(grid: Mapping[str, list[Any]]) -> int:
    count = math.prod(map(len, grid.values()))
    _check_size(count)
    return count


def positions(grid: Mapping[str, list[Any]]) -> Iterator[dict[str, int]]:
    """Every combination, as the index of each key's value."""
    cell_count(grid)
    for indices in itertools.product(*(range(len(values)) for values in grid.values())):
        yield dict(zip(grid, indices, strict=True))


def _check_size(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the grid has {count:,} cells; the limit is {MAX_CELLS:,}")

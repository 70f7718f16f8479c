"""Customers, depots and candidate sites, in the user's coordinates."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.errors import InputError
from sdd_gym.files.columns import unit_of
from sdd_gym.files.formats import Wanted, load_table, parse_json
from sdd_gym.files.table import Table
from sdd_gym.files.text import read_text

_FITTED_CITY_BYTES = 200_000


@dataclass(frozen=True, eq=False)
class Places:
    table: Table
    points: Floats  # (n, 2): x and y, or longitude and latitude
    unit: str | None  # "degrees", "km" or "m", if the file or the `units` key says
    weights: Floats | None = None

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def names(self) -> list[str] | None:
        return self.table.cells.get("name")


def read_places(source: Any, key: str, units: str | None) -> Places:
    table = load_table(source, key, Wanted(("weight", "name"), ("x", "y", "weight"), units))
    if not len(table.rows):
        raise InputError(f"{table.source} holds no places")
    weights = None
    if "weight" in table.cells and key == "locations":
        weights = table.numbers("weight")
        table.require(weights >= 0, "weight", "is negative")
        if not 0 < weights.sum() < np.inf:
            raise InputError(f"{table.source}: the weights must add up to a positive number")
    return places_in(table, units, weights)


def places_in(table: Table, units: str | None, weights: Floats | None = None) -> Places:
    unit: str | None
    if "latitude" in table.cells:
        axes, unit = ("longitude", "latitude"), "degrees"
    else:
        axes = ("x", "y")
        named = {unit_of(table.title(axis)) for axis in axes} - {None}
        if len(named | {units} - {None}) > 1:
            raise InputError(
                f"{table.source}: the columns {table.title('x')!r} and {table.title('y')!r} and "
                f"units={units!r} do not agree on the unit"
            )
        unit = next(iter(named), units)
    points = np.column_stack([table.numbers(axis) for axis in axes])
    if unit == "degrees":
        check_degrees(table, points)
    return Places(table, points, unit, weights)


def check_degrees(table: Table, points: Floats) -> None:
    for index in np.flatnonzero(np.abs(points[:, 1]) > 90)[:1]:
        table.fail(
            index,
            f"latitude {points[index, 1]:g} is outside -90 to 90; "
            "are longitude and latitude swapped, or is this not in degrees?",
        )
    for index in np.flatnonzero(np.abs(points[:, 0]) > 180)[:1]:
        table.fail(index, f"longitude {points[index, 0]:g} is outside -180 to 180")


def stored_city(source: Any) -> dict[str, Any] | None:
    """The content of a fitted city's file, if `source` is one."""
    if (
        isinstance(source, str)
        and os.path.isfile(source)
        and os.path.getsize(source) < _FITTED_CITY_BYTES
    ):
        text = read_text(source) if source.lower().endswith(".json") else ""
        source = parse_json(text, source) if '"covariances"' in text else None
    return dict(source) if isinstance(source, Mapping) and "covariances" in source else None

"""Customers, depots and candidate sites."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.cell_kinds import POINT
from sdd_gym.files.columns.finding_places import assign_coordinates
from sdd_gym.files.columns.roles import ColumnRoles, assign_weight_and_name
from sdd_gym.files.formats.json_records import parse_json
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.sheets import SAMPLE_ROWS
from sdd_gym.files.formats.text import read_text
from sdd_gym.files.header_words import LENGTHS, PAIRS, TOTAL, unit_of
from sdd_gym.files.loading import Account, Wanted, account_of, load_table
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.places.plausibility import (
    ELSEWHERE,
    Area,
    check_city,
    check_degrees,
    keep_one_town,
    place_in_city,
)
from sdd_gym.files.questions import Attempt, as_flags, attempt
from sdd_gym.files.table import Table
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Floats, Integers

_FITTED_CITY_BYTES = 200_000
PEOPLED = (-55.0, 70.0)  # the latitudes of all but a few towns


@dataclass(frozen=True, eq=False)
class Places:
    points: Floats  # (n, 2), as given: x and y, or longitude and latitude
    km: Floats
    frame: Frame  # of the city: the given one, or the one that these places make
    account: Account
    weights: Floats | None = None
    names: list[str] | None = None

    def only(self, rows: Integers) -> "Places":
        return replace(self, points=self.points[rows], km=self.km[rows])


def read_places(
    source: Any,
    key: str,
    reading: Reading,
    city: Area | None,
    is_main: bool,
    logged: Collection[str] = (),
) -> Places:
    """Read places. Without a `city` they make one; `is_main` if `columns` is meant for them.

    `logged` are the names that a log calls them by, which show the column that holds those.
    """
    return try_places(Source(source, key), reading, city, is_main, logged).settled()


def try_places(
    source: Source, reading: Reading, city: Area | None, is_main: bool, logged: Collection[str] = ()
) -> Attempt[Places]:
    customers = city is None or source.key == "locations"

    def assign(column_roles: ColumnRoles, answers: Reading) -> None:
        assign_coordinates(column_roles, answers.units, customers)
        assign_weight_and_name(column_roles, weighted=customers, logged=logged)

    wanted = Wanted(
        ("weight", "name") if customers else ("name",), ("x", "y", "weight"), 1, assign, is_main
    )
    return attempt(
        lambda answers: _read(load_table(source, wanted, answers), city, customers), reading
    )


def _read(table: Table, city: Area | None, customers: bool) -> Places:
    if not len(table.rows):
        raise InputError(f"{table.source} holds no places")
    weights = None
    if "weight" in table.cells and customers:
        weights = table.numbers("weight")
        table.require(~(weights < 0), "weight", "is negative")
        table.units["weight"] = "how often the place orders"
        if table.column_roles and "weight" not in table.column_roles.given:
            off = as_flags(table.column_roles.answer(weight=None))
            table.notes.append(
                f"If {table.title('weight')!r} is the parcels' weight instead: {off}"
            )
    places = locate(table, city, customers)
    _reject_total(table, places.points)
    table.settle_bad_rows()
    rows = np.flatnonzero(table.good)
    if weights is not None and not 0 < (weights := weights[rows]).sum() < np.inf:
        raise InputError(f"{table.source}: the weights must add up to a positive number")
    names = list(compress(table.cells["name"], table.good)) if "name" in table.cells else None
    return replace(places.only(rows), account=account_of(table), weights=weights, names=names)


def _reject_total(table: Table, points: Floats) -> None:
    """The name alone does not tell, since a petrol station may be called Total."""
    if len(points) > 1 and "name" in table.cells and TOTAL.match(table.cells["name"][-1]):
        is_sum = np.allclose(points[-1], points[:-1].sum(axis=0), rtol=1e-3)
        last = [len(points) - 1] if is_sum else []
        table.reject(last, "of totals", lambda _: "it is the total of the other rows")


def locate(table: Table, city: Area | None, customers: bool = True) -> Places:
    """A place for every row, also for those that this rejects."""
    points, unit = points_of(table, PAIRS[0] if "latitude" in table.cells else PAIRS[1])
    if customers and (city is None or table.column_roles):
        keep_one_town(table, points, unit)
    if city is ELSEWHERE:
        return Places(points, points, city.frame, Account(table.source))
    if unit == "degrees":
        check_degrees(table, points)
    frame, km = (
        check_city(table, points, unit)
        if city is None
        else place_in_city(table, points, unit, city)
    )
    shown = unit or frame.unit
    table.units |= dict.fromkeys(("longitude", "latitude", "x", "y"), shown)
    return Places(points, km, frame, Account(table.source))


def points_of(table: Table, axes: tuple[str, str]) -> tuple[Floats, str | None]:
    """The coordinates, and their unit if the file or the `units` key says."""
    units = table.reading.units
    if table.cells[axes[0]] is table.cells[axes[1]]:
        _split_points(table, axes)
    points = np.column_stack([table.numbers(axis) for axis in axes])
    if units == "microdegrees":
        large = np.abs(points[table.good]).max(initial=0) > 1000
        return points / 1e6 if large else points, "degrees"
    if axes[0].endswith("longitude"):
        return points, "degrees"
    named = {unit_of(table.title(axis), LENGTHS) for axis in axes} - {None}
    if len(named | {units} - {None}) > 1:
        raise InputError(
            f"{table.source}: the columns {table.title(axes[0])!r} and {table.title(axes[1])!r} "
            f"and units={units!r} do not agree on the unit"
        )
    return points, next(iter(named), units)


def _split_points(table: Table, axes: tuple[str, str]) -> None:
    """Split cells that hold both coordinates. East is first in POINT(...) and in brackets."""
    cells, title = table.cells[axes[0]], table.title(axes[0]).lower()
    matches = [POINT.fullmatch(cell) for cell in cells]
    first = next((match for match in matches if match), None)
    east, north = (re.search(word, title) for word in ("lon|lng", "lat"))
    told, advice = table.reading.pair_order, ""
    if first and first[1]:
        east_first = True
    elif east and north:
        east_first = east.start() < north.start()
    elif axes[0].endswith("x"):
        east_first = True
    elif told:
        table.used.add("pair_order")
        east_first = told == "longitude-first"
    else:
        east_first = bool(first and first[0].startswith("["))
        advice = _on_the_other_order(table, axes, matches, east_first)
    for axis, group in zip(axes, (2, 3) if east_first else (3, 2), strict=True):
        table.cells[axis] = [
            m[group] if m else cell for m, cell in zip(matches, cells, strict=True)
        ]
    leading = axes[0] if east_first else axes[1]
    table.notes.append(f"Each cell of {table.title(axes[0])!r} is read as {leading} first.{advice}")


def _on_the_other_order(
    table: Table, axes: tuple[str, str], matches: list[Any], east_first: bool
) -> str:
    """Ask, if the usual order of a pair puts the places where hardly anyone lives."""
    pairs = [(float(m[2]), float(m[3])) for m in matches[:SAMPLE_ROWS] if m] or [(0.0, 0.0)]
    other_latitude, latitude = np.median(pairs, axis=0)[:: 1 if east_first else -1]
    usual, other = ("longitude-first", "latitude-first")[:: 1 if east_first else -1]
    if not PEOPLED[0] < latitude < PEOPLED[1] and PEOPLED[0] < other_latitude < PEOPLED[1]:
        raise table.ask(
            None,
            f"read {usual.replace('-', ' ')}, {table.title(axes[0])!r} lies at latitude "
            f"{latitude:.0f}. Which comes first in its pairs?",
            {"pair_order": other},
            {"pair_order": usual},
        )
    return f" For the other way round: {as_flags({'pair_order': other})}"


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

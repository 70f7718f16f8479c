"""How long driving takes. No other kernel knows how, or that a leg takes as long both ways.

A leg is in free-flow minutes, by which positions and depots are chosen. Only `drive` turns one
into a time of day.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.compiling.hints import at, pick, prefetch
from sdd_gym.engine.dynamics.records import Day, Record, Records, day_at
from sdd_gym.support.arrays import Floats


def in_pairs(table: NDArray[Any]) -> NDArray[Any]:
    """A square table as the engine reads it: both ways of a leg side by side, in one cache line."""
    lower = np.tri(len(table), dtype=bool)
    return np.column_stack([table.T[lower], table[lower]]).ravel()


def as_square(pairs: Floats, points: int) -> Floats:
    minutes, lower = np.empty((points, points)), np.tri(points, dtype=bool)
    minutes.T[lower], minutes[lower] = pairs[::2], pairs[1::2]
    return minutes


@inlined
def travel(day: Day, origin: Record, target: Record) -> float:
    """The leg from one stop, place or depot to another."""
    if len(day.minutes):
        return _by_table(day, at(day.places, origin.place), at(day.places, target.place))
    return _straight(day, origin, target)


@inlined
def to_and_from(day: Day, stop: Record, elsewhere: Record) -> tuple[float, float]:
    """The legs to and from somewhere that is no place of the day, but has a `point`."""
    if len(day.minutes):
        place = at(day.places, stop.place)
        return _by_table(day, place, elsewhere), _by_table(day, elsewhere, place)
    leg = _straight(day, stop, elsewhere)
    return leg, leg


@inlined
def _by_table(day: Day, start: Record, end: Record) -> float:
    if start.point == end.point:
        return _straight(day, start, end)
    return float(start.access + at(day.minutes, _cell(day, start, end)) + end.access)


@inlined
def _straight(day: Day, origin: Record, target: Record) -> float:
    east, north = origin.x - target.x, origin.y - target.y
    return float(np.sqrt(east * east + north * north) * day.rules[0].minutes_per_km)


@inlined
def there_and_back(day: Day, origin: Record, target: Record) -> tuple[float, float]:
    """The legs from `origin` to `target` and back, from one look at the table."""
    if len(day.minutes):
        start, end = at(day.places, origin.place), at(day.places, target.place)
        if start.point != end.point:
            cell = _cell(day, start, end)
            back = cell ^ 1  # the two ways lie side by side
            there = start.access + at(day.minutes, cell) + end.access
            return there, end.access + at(day.minutes, back) + start.access
    leg = _straight(day, origin, target)
    return leg, leg


@inlined
def distance(day: Day, stop: Record, following: Record) -> float:
    """The kilometres of road in the stop's leg."""
    per_minute = day.rules[0].km_per_minute
    if len(day.minutes):
        start, end = at(day.places, stop.place), at(day.places, following.place)
        if start.point != end.point:
            return float((start.access + end.access) * per_minute + day.km[_cell(day, start, end)])
    return float(stop.leg * per_minute)


@inlined
def prefetch_legs(day: Day, stops: Records, place: int) -> None:
    """Fetch the table's legs between these stops and an order, since they are needed soon."""
    if len(day.minutes) and place < len(day.places):
        for position in range(len(stops)):
            _prefetch_leg(day, at(stops, position).place, place)


@inlined
def prefetch_order(day: Day, place: int, depots: int) -> None:
    """Fetch an order's legs to the first depots, and to the order before it."""
    if len(day.minutes) and place < len(day.places):
        _prefetch_leg(day, place - 1, place)
        for depot in range(depots):
            _prefetch_leg(day, depot, place)


@inlined
def _prefetch_leg(day: Day, origin: int, target: int) -> None:
    prefetch(day.minutes, _cell(day, at(day.places, origin), at(day.places, target)), 0)


@inlined
def prefetch_distance(day: Day, stop: Record, following: Record) -> None:
    if len(day.minutes):
        start, end = at(day.places, stop.place), at(day.places, following.place)
        prefetch(day.km, _cell(day, start, end), 0)


@inlined
def _cell(day: Day, origin: Record, target: Record) -> int:
    back = origin.point > target.point
    low, high = pick(back, target.point, origin.point), pick(back, origin.point, target.point)
    cell: int = day.rules[0].table_start + high * (high + 1) + 2 * low + back
    return cell


@inlined
def keeps_triangle_inequality(day: Day) -> bool:
    """Whether no detour is quicker than the direct leg. A table need not keep that."""
    return len(day.minutes) == 0


@inlined
def has_traffic(day: Day) -> bool:
    return len(day.traffic) > 0 and bool(day.rules[0].has_traffic)


@inlined
def part_at(day: Day, minute: float) -> int:
    """The part of the day's traffic that holds at this minute."""
    if not has_traffic(day):
        return 0
    part, count = day.rules[0].traffic_start, day.rules[0].traffic_parts
    while count > 1:
        half = count // 2
        part += pick(at(day.traffic, part + half - 1).until <= minute, half, 0)
        count -= half
    return int(part)


@inlined
def drive(day: Day, part: int, arrival: float, stay: float, leg: float) -> tuple[float, int]:
    """The arrival at the next stop, and its part of the day, from those of this stop."""
    if not has_traffic(day):
        return arrival + (stay + leg), part
    now, traffic = arrival + stay, at(day.traffic, part)
    while now + leg * traffic.factor > traffic.until:  # the pace changes on the way
        if now < traffic.until:
            now, leg = traffic.until, leg - (traffic.until - now) / traffic.factor
        part += 1
        traffic = at(day.traffic, part)
    return now + leg * traffic.factor, part


@inlined
def arrival_after(day: Day, vehicle: Record, arrival: float, stay: float, leg: float) -> float:
    """`drive` for a single leg, at the vehicle's pace."""
    return drive(day, part_at(day, arrival), arrival, stay, leg * vehicle.pace)[0]


@kernel
def fill_legs(batch: Day, out: Floats) -> None:
    """Write the leg from each of the day's first places to each of the places after them."""
    day = day_at(batch, 0)
    origins, targets = out.shape
    for row in range(origins):
        for column in range(targets):
            out[row, column] = travel(day, day.places[row], day.places[origins + column])


class Spot(NamedTuple):
    """Any location, with its point of the travel table and the straight drive to that."""

    x: float
    y: float
    point: int
    access: float


class Map(NamedTuple):
    """What `_by_table` reads of a day. Python hands it over far sooner than a whole one."""

    rules: Records
    minutes: Floats


@kernel
def one_leg(rules: Records, minutes: Floats, origin: Any, target: Any) -> float:
    """The leg between two tuples of a `Spot`'s values. Without a table, all share a point."""
    area: Any = Map(rules, minutes)
    return _by_table(area, Spot(*origin), Spot(*target))

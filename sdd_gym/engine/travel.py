"""How long driving takes. No other kernel knows how, or that a leg takes as long both ways.

A leg is in free-flow minutes, by which positions and depots are chosen. Only `arrival_after`
turns one into a time of day. Each function passes `day.extras` on as an argument, because Numba
then compiles nothing but the first branch for a day without extras.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.hints import pick, prefetch
from sdd_gym.engine.layout import Day, Extras, Record, at, day_at


class Pace(NamedTuple):
    """The traffic factor at some moment, and until when it holds."""

    factor: float
    until: float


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
    return _travel(day.extras, day, origin, target)


@inlined
def there_and_back(day: Day, origin: Record, target: Record) -> tuple[float, float]:
    return _there_and_back(day.extras, day, origin, target)


@inlined
def expect_legs(day: Day, stop: Record, place: int) -> None:
    """Say that the legs between these two are needed soon. It changes no result."""
    _expect_legs(day.extras, day, stop, place)


@inlined
def expect_distance(day: Day, stop: Record, following: Record) -> None:
    """Likewise, of a leg that is about to be driven."""
    _expect_distance(day.extras, day, stop, following)


@inlined
def arrival_after(day: Day, arrival: float, stay: float, leg: float) -> float:
    """When a vehicle that reaches a stop at `arrival` gets to the next."""
    return _arrival_after(day.extras, day, arrival, stay, leg)


@inlined
def pace_at(day: Day, now: float) -> Pace:
    return _pace_at(day.extras, day, now)


@inlined
def drive_on(day: Day, pace: Pace, arrival: float, stay: float, leg: float) -> tuple[float, Pace]:
    """`arrival_after` along a route, which looks up the pace only where it changes."""
    return _drive_on(day.extras, day, pace, arrival, stay, leg)


@inlined
def distance(day: Day, stop: Record, following: Record) -> float:
    """The kilometres of road in the stop's leg."""
    return _distance(day.extras, day, stop, following)


@kernel
def fill_legs(batch: Day, out: Floats) -> None:
    """From each of the day's first places to each of those after them."""
    day = day_at(batch, 0)
    origins, targets = out.shape
    for row in range(origins):
        for column in range(targets):
            out[row, column] = travel(day, day.places[row], day.places[origins + column])


@inlined
def _straight(day: Day, origin: Record, target: Record) -> float:
    east, north = origin.x - target.x, origin.y - target.y
    minutes: float = np.sqrt(east * east + north * north) * day.rules[0].minutes_per_km
    return minutes


@inlined
def _cell(day: Day, origin: Record, target: Record) -> int:
    back = origin.point > target.point
    low, high = pick(back, target.point, origin.point), pick(back, origin.point, target.point)
    cell: int = day.rules[0].table_start + high * (high + 1) + 2 * low + back
    return cell


@inlined
def _travel(extras: Extras | None, day: Day, origin: Record, target: Record) -> float:
    if extras is None:
        return _straight(day, origin, target)
    start, end = at(day.places, origin.place), at(day.places, target.place)
    if start.point == end.point:  # as all places are, without a table
        return _straight(day, origin, target)
    minutes: float = start.access + at(extras.minutes, _cell(day, start, end)) + end.access
    return minutes


@inlined
def _there_and_back(
    extras: Extras | None, day: Day, origin: Record, target: Record
) -> tuple[float, float]:
    if extras is not None:
        start, end = at(day.places, origin.place), at(day.places, target.place)
        if start.point != end.point:
            cell = _cell(day, start, end)
            there, back = at(extras.minutes, cell), at(extras.minutes, cell ^ 1)
            return start.access + there + end.access, end.access + back + start.access
    there = _straight(day, origin, target)
    return there, there


@inlined
def _expect_legs(extras: Extras | None, day: Day, stop: Record, place: int) -> None:
    if extras is not None:
        one, other = at(day.places, stop.place), at(day.places, min(place, len(day.places) - 1))
        prefetch(extras.minutes, _cell(day, one, other), 0)


@inlined
def _expect_distance(extras: Extras | None, day: Day, stop: Record, following: Record) -> None:
    if extras is not None:
        start, end = at(day.places, stop.place), at(day.places, following.place)
        prefetch(extras.km, _cell(day, start, end), 0)


@inlined
def _distance(extras: Extras | None, day: Day, stop: Record, following: Record) -> float:
    rules = day.rules[0]
    km: float = stop.leg * rules.km_per_minute
    if extras is None:
        return km
    start, end = at(day.places, stop.place), at(day.places, following.place)
    if start.point != end.point:
        km = (start.access + end.access) * rules.km_per_minute + extras.km[_cell(day, start, end)]
    return km


@inlined
def _arrival_after(
    extras: Extras | None, day: Day, arrival: float, stay: float, leg: float
) -> float:
    if extras is None:
        return arrival + (stay + leg)
    rules = day.rules[0]
    now, last = arrival + stay, rules.traffic_parts - 1
    if last < 0:
        return now + leg
    part = int(min(now * rules.parts_per_minute, last))
    while True:  # the pace changes where a leg crosses into the next part of the day
        factor: float = at(extras.traffic, rules.traffic_start + part)
        boundary = (part + 1) * rules.part_minutes
        if part == last or now + leg * factor <= boundary:
            return now + leg * factor
        now, leg, part = boundary, leg - (boundary - now) / factor, part + 1


@inlined
def _pace_at(extras: Extras | None, day: Day, now: float) -> Pace:
    if extras is None:
        return Pace(1.0, np.inf)
    rules = day.rules[0]
    last = rules.traffic_parts - 1
    if last < 0:
        return Pace(1.0, np.inf)
    part = int(min(now * rules.parts_per_minute, last))
    until = (part + 1) * rules.part_minutes if part < last else np.inf
    return Pace(at(extras.traffic, rules.traffic_start + part), until)


@inlined
def _drive_on(
    extras: Extras | None, day: Day, pace: Pace, arrival: float, stay: float, leg: float
) -> tuple[float, Pace]:
    if extras is None:
        return arrival_after(day, arrival, stay, leg), pace
    reached = arrival + stay + leg * pace.factor
    if reached <= pace.until:
        return reached, pace
    reached = arrival_after(day, arrival, stay, leg)
    return reached, pace_at(day, reached)

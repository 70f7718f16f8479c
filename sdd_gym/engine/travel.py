"""How long driving takes. No other kernel knows how, or that a leg takes as long both ways.

A leg is in free-flow minutes, by which positions and depots are chosen. Only `arrival_after`
turns one into a time of day. Each function passes `day.extras` on as an argument, because Numba
then compiles nothing but the first branch for a day without extras.
"""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.hints import prefetch
from sdd_gym.engine.layout import Day, Extras, Record, at, day_at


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
def arrival_after(day: Day, arrival: float, stay: float, leg: float) -> float:
    """When a vehicle that reaches a stop at `arrival` gets to the next."""
    return _arrival_after(day.extras, day, arrival, stay, leg)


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
    cell: int = day.rules[0].table_start + origin.point * day.rules[0].table_points + target.point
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
    there = travel(day, origin, target)
    if extras is None:
        return there, there
    return there, travel(day, target, origin)


@inlined
def _expect_legs(extras: Extras | None, day: Day, stop: Record, place: int) -> None:
    if extras is not None:
        one, other = at(day.places, stop.place), at(day.places, min(place, len(day.places) - 1))
        prefetch(extras.minutes, _cell(day, one, other))
        prefetch(extras.minutes, _cell(day, other, one))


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

"""Capacity: what a depot visit loads, and where a route must return for the rest."""

import numpy as np

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import NONE, TOLERANCE, Day, Record, Records, at
from sdd_gym.engine.travel import travel


@inlined
def size_of(day: Day, stop: Record) -> float:
    """Of a stop's order; 0 at a depot."""
    size: float = at(day.places, stop.place).size
    return size


@inlined
def on_board(day: Day, stops: Records, first: int) -> float:
    """The sizes of the loaded orders from position `first` on."""
    total = 0.0
    for position in range(first, len(stops)):
        total += at(stops, position).loaded * size_of(day, at(stops, position))
    return total


@inlined
def load_from(day: Day, stops: Records, first: int, free: float) -> tuple[int, float, float]:
    """Take on unloaded orders in route sequence from `first` on, until one does not fit.

    Returns that one's position, or the last stop's; the room left; and the sizes of the orders
    on the way there that were loaded already.
    """
    position, passed = first, 0.0
    while position < len(stops) - 1:
        stop = at(stops, position)
        size = size_of(day, stop)
        if not stop.loaded and size > free + TOLERANCE:
            break
        free, passed = free - size * (not stop.loaded), passed + size * stop.loaded
        position += 1
    return position, free, passed


@inlined
def first_unloaded(stops: Records) -> int:
    """Its position, or else the last stop's."""
    position = 0
    while position < len(stops) - 1 and (
        at(stops, position).loaded or at(stops, position).at_depot
    ):
        position += 1
    return position


@inlined
def next_return(
    day: Day, stops: Records, earliest: int, pending: int, free: float
) -> tuple[int, int]:
    """Before which position to call at which depot for the order at `pending`.

    Of the positions from `earliest` on that load as many orders as the latest one, which leaves
    room for `free` more, that with the least travel: the earliest on a tie, then the lowest depot.
    """
    first = pending
    while first > earliest and size_of(day, at(stops, first - 1)) <= free + TOLERANCE:
        first, free = first - 1, free - size_of(day, at(stops, first - 1))
    least, best, depot = np.inf, NONE, 0
    for position in range(first, pending + 1):
        via = with_best_depot(day, at(stops, position - 1), at(stops, position))
        better = via.via_detour < least - TOLERANCE
        best, depot = pick(better, position, best), pick(better, via.via_depot, depot)
        least = min(via.via_detour, least)
    return best, depot


@inlined
def with_best_depot(day: Day, stop: Record, following: Record) -> Record:
    """The stop's place, with the best depot on the way to `following`; the lowest on a tie."""
    place = at(day.places, stop.place)
    if place.via_next != following.place:
        place.via_next, place.via_detour = following.place, np.inf
        for depot in range(day.rules[0].depots):
            site = day.depots[depot]
            detour = travel(day, stop, site) + travel(day, site, following) - stop.leg
            better = detour < place.via_detour - TOLERANCE
            place.via_depot = pick(better, depot, place.via_depot)
            place.via_detour = pick(better, detour, place.via_detour)
    return place

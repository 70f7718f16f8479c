"""Step 2.3 of Algorithm 1 in general: as many returns to load as a route needs."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import (
    append,
    depot_between,
    extend,
    resize,
    stops_of,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE, Day, Records
from sdd_gym.engine.dynamics.schedule import follow_loads, load, start_loading


@routine
def add_visits(day: Day, source: int, target: int) -> bool:
    """Copy a route, with a depot visit wherever an order would be reached unloaded.

    False if some order does not fit beside the loaded ones after it.
    """
    stops, copied = stops_of(day, source), 0
    day.routes[target].vehicle = day.routes[source].vehicle
    resize(day, target, 0)
    pending, room = 0, start_loading(vehicle_of(day, source), stops)
    while True:
        pending, room, _ = follow_loads(day, stops, pending, room, False)
        if pending == len(stops) - 1:
            extend(day, target, stops, copied, len(stops))
            return True
        urgent, room = load(day, stops[-1], stops, pending, room, False)
        if urgent == 0:
            return False
        position, depot = _cheapest_visit(day, stops, copied, pending, room)
        extend(day, target, stops, copied, position)
        append(day, target, depot)
        copied = position


@inlined
def _cheapest_visit(
    day: Day, stops: Records, last_visit: int, pending: int, spare: float
) -> tuple[int, int]:
    """Before which position to call at which depot, for the order at `pending`.

    A visit just before that order leaves `spare` room. An earlier one loads as much only if the
    deliveries in between fit into that. Of those, the least travel wins, and on a tie the earliest.
    """
    first = pending
    while first > max(last_visit, 1):
        before = at(stops, first - 1)
        if before.at_depot or before.size > spare + TOLERANCE:
            break
        first, spare = first - 1, spare - before.size
    least, best, depot = np.inf, NONE, 0
    for position in range(first, pending + 1):
        via = depot_between(day, at(stops, position - 1), at(stops, position))
        detour = via.drive - at(stops, position - 1).leg
        better = detour < least - TOLERANCE
        best, depot = pick(better, position, best), pick(better, via.depot, depot)
        least = min(detour, least)
    return best, depot

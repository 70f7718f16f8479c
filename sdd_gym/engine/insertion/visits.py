"""Step 2.3 of Algorithm 1 in general: as many returns to load as a route needs."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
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
from sdd_gym.engine.dynamics.travel import travel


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
        pending, room, _ = follow_loads(day, stops, pending, room, in_hindsight=False)
        if pending == len(stops) - 1:
            extend(day, target, stops, copied, len(stops))
            return True
        position, depot, room = _load_at_best_visit(day, stops, target, copied, pending, room)
        if position == NONE:
            return False
        extend(day, target, stops, copied, position)
        append(day, target, depot)
        copied = position


@inlined
def _load_at_best_visit(
    day: Day, stops: Records, so_far: int, copied: int, pending: int, room: float
) -> tuple[int, int, float]:
    """For the order at `pending`: before which position to call, at which depot, and the room left.

    The most orders loaded win, then the least travel, the earliest position and the lowest depot.
    The route `so_far` has the stops before `copied`, and ends with the visit that was added last.
    """
    store, has_stock = at(day.places, at(stops, pending).place).store, day.rules[0].has_stock
    most, least, best, best_depot = 1, np.inf, NONE, 0
    # Without stock, all depots load alike, so one round serves for them all.
    any_store = has_stock and store == NONE
    for depot in range(0 if any_store else store, day.rules[0].depots if any_store else store + 1):
        taken = load(day, depot, stops, pending, room, in_hindsight=False, marks=not any_store)
        if taken.orders < most:
            continue
        most, least = taken.orders, least if taken.orders == most else np.inf
        first = _first_as_full(stops, copied, pending, taken.spare)
        for position in range(pending if day.rules[0].loads_when_empty else first, pending + 1):
            before, following = at(stops, position - 1), at(stops, position)
            leg = before.leg
            if position == copied:
                before = stops_of(day, so_far)[-1]
                leg = travel(day, before, following)
            if has_stock:
                drive, via = travel(day, before, at(day.places, depot)), depot
                drive += travel(day, at(day.places, depot), following)
            else:
                cheapest = depot_between(day, before, following)
                drive, via = cheapest.drive, cheapest.depot
            is_tie = drive - leg <= least + TOLERANCE and position < best
            if drive - leg < least - TOLERANCE or is_tie:
                best, best_depot = position, via
            least = min(drive - leg, least)
    if any_store:  # those rounds were only trials
        taken = load(day, best_depot, stops, pending, room, in_hindsight=False, marks=True)
    return best, best_depot, taken.room


@inlined
def _first_as_full(stops: Records, last_visit: int, pending: int, spare: float) -> int:
    """An earlier visit loads as much only if the deliveries in between fit into the spare room."""
    first = pending
    while first > max(last_visit, 1):
        before = at(stops, first - 1)
        if before.at_depot or before.order_size > spare + TOLERANCE:
            break
        first, spare = first - 1, spare - before.order_size
    return first

"""The part of Algorithm 1 that no new order changes, worked out when a route has changed."""

import numpy as np

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import TOLERANCE, Day, at, has_capacity
from sdd_gym.engine.loads import size_of, with_best_depot
from sdd_gym.engine.pool import bare_route_of, route_of
from sdd_gym.engine.travel import expect_distance, travel


@inlined
def note_route(day: Day, vehicle: int) -> None:
    route = day.routes[vehicle]
    _remove_returns(day, vehicle)
    stops = route_of(day, vehicle)
    expect_distance(day, stops[0], at(stops, min(1, len(stops) - 1)))
    if not stops[0].at_depot:
        _note_returns(day, vehicle)
    route.noted, route.described = True, False


@inlined
def _remove_returns(day: Day, vehicle: int) -> None:
    """Leave out every depot between the first stop and the last; (D) becomes (D, D)."""
    route, stops = day.routes[vehicle], route_of(day, vehicle)
    route.bare_stops = len(stops) + 1
    bare = bare_route_of(day, vehicle)
    bare[0], kept, delay = stops[0], 1, max(stops[0].arrival - stops[0].due, 0.0)
    size = size_of(day, stops[0]) if has_capacity(day) else 0.0
    for position in range(1, len(stops) - 1):
        stop = at(stops, position)
        if has_capacity(day):
            size += size_of(day, stop)
        if stop.at_depot:
            at(bare, kept - 1).leg = travel(day, at(bare, kept - 1), at(stops, position + 1))
        else:
            bare[np.uint64(kept)] = stop
            kept += 1
            delay += max(stop.arrival - stop.due, 0.0)
    bare[kept] = stops[-1]
    if len(stops) == 1:
        bare[0].leg = 0.0
    route.bare_stops, route.delay, route.end = kept + 1, delay, stops[-1].arrival
    route.size = size


@inlined
def _note_returns(day: Day, vehicle: int) -> None:
    """Note at each stop, up to the first unloaded one, the cheapest return to load before it."""
    bare = bare_route_of(day, vehicle)
    least, best, depot, position = np.inf, 0, 0, 0
    while True:
        stop = at(bare, position)
        stop.return_detour, stop.return_at, stop.return_depot = least, best, depot
        if not stop.loaded:
            break
        position += 1
        via = with_best_depot(day, stop, at(bare, position))
        better = via.via_detour < least - TOLERANCE
        best, depot = pick(better, position, best), pick(better, via.via_depot, depot)
        least = min(via.via_detour, least)
    day.routes[vehicle].first_unloaded = position

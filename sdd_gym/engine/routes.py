"""The transition: vehicles move along their routes, and a candidate becomes a route."""

import numpy as np

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import pick
from sdd_gym.engine.insertion import load_arrival, note_returns
from sdd_gym.engine.layout import (
    NEVER,
    NONE,
    TOLERANCE,
    Day,
    Record,
    new_order_index,
    starts_at_depot,
    stop_at,
    stop_count,
    travel,
)


@inlined
def advance(day: Day, vehicle: int, now: float) -> None:
    """Drop the stops reached before `now`. A vehicle with nothing left idles at its depot."""
    route = day.routes[vehicle]
    while route.customers > 0 and stop_at(day, route.first).arrival < now - TOLERANCE:
        if starts_at_depot(day, vehicle):
            _leave_depot(day, vehicle)
        else:
            _leave_customer(day, vehicle)
        note_returns(day, vehicle)
    if route.customers == 0:
        route.end = stop_at(day, vehicle).arrival = max(route.end, now)


@inlined
def _leave_depot(day: Day, vehicle: int) -> None:
    route, stop = day.routes[vehicle], stop_at(day, vehicle)
    log_visit(day, vehicle, NONE, route.load_depot, route.reached, stop.arrival)
    route.first, route.unloaded = stop.next, 0
    for _ in range(route.customers):
        stop = stop_at(day, stop.next)
        stop.loaded = True


@inlined
def _leave_customer(day: Day, vehicle: int) -> None:
    route = day.routes[vehicle]
    stop = stop_at(day, route.first)
    log_visit(day, vehicle, route.first - day.rules[0].vehicles, NONE, stop.arrival, stop.arrival)
    route.customers -= 1
    if route.first == route.load_after:
        head_for_depot(day, vehicle, route.load_depot, route.load_arrival, stop.next)
    elif stop.next == NONE:
        head_for_depot(day, vehicle, stop.home, route.end, NONE)
    else:
        route.first = stop.next


@inlined
def head_for_depot(day: Day, vehicle: int, depot: int, arrival: float, following: int) -> None:
    """Make a depot the route's first stop, with the stop `following` after it."""
    route, stop = day.routes[vehicle], stop_at(day, vehicle)
    route.first, route.load_after, route.load_depot = vehicle, NONE, depot
    route.reached = stop.arrival = arrival
    stop.x, stop.y = day.depots[depot].x, day.depots[depot].y
    stop.due, stop.leg, stop.to_nearest = NEVER, 0.0, 0.0
    stop.stay = day.rules[0].loading_time
    stop.next, stop.home, stop.nearest = following, depot, depot
    if following != NONE:
        stop.leg = travel(day, stop, stop_at(day, following))


@inlined
def log_visit(day: Day, vehicle: int, order: int, depot: int, arrival: float, start: float) -> None:
    visit = day.visits[day.clock[0].visits]
    visit.vehicle, visit.order, visit.depot = vehicle, order, depot
    visit.arrival, visit.start = arrival, start
    day.clock[0].visits += 1


@inlined
def assign(day: Day, vehicle: int) -> None:
    """Make the vehicle's candidate its route."""
    route, candidate = day.routes[vehicle], day.candidates[vehicle]
    order, before = stop_at(day, new_order_index(day)), stop_at(day, candidate.order_after)
    order.candidate_arrival = candidate.order_arrival
    _link(day, order, before.next)
    _link(day, before, new_order_index(day))

    route.load_after, route.load_depot = candidate.load_after, candidate.load_depot
    route.load_arrival, route.end = load_arrival(day, vehicle), candidate.end
    route.customers += 1
    route.unloaded += 1
    index = route.first
    for _ in range(stop_count(day, vehicle)):
        stop = stop_at(day, index)
        stop.arrival, index = stop.candidate_arrival, stop.next
    note_returns(day, vehicle)


@inlined
def _link(day: Day, stop: Record, following: int) -> None:
    """Join two stops, and cache their leg and the best depot on it; the lowest on a tie."""
    stop.next = following
    if following == NONE:
        stop.leg = travel(day, stop, day.depots[stop.home])
        return
    target = stop_at(day, following)
    stop.leg, stop.via_detour = travel(day, stop, target), np.inf
    for depot in range(day.rules[0].depots):
        site = day.depots[depot]
        detour = travel(day, stop, site) + travel(day, site, target) - stop.leg
        better = detour < stop.via_detour - TOLERANCE
        stop.via_depot = pick(better, depot, stop.via_depot)
        stop.via_detour = pick(better, detour, stop.via_detour)

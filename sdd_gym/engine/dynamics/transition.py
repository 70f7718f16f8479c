"""The transition of the paper's section 3.2: from a decision to the state at the next order.

The vehicles follow their routes until that order is placed. The paper names three updates:

1. Services: a customer who has been reached is removed from the route.
2. Loading: a depot that has been reached is removed, and the orders that it loads are on board.
3. Idling: a vehicle that has no more stops waits at its depot.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick, subarray
from sdd_gym.engine.dynamics.edits import copy_place, remove, stops_of, swap_routes
from sdd_gym.engine.dynamics.records import (
    TOLERANCE,
    BufferFullError,
    Day,
    Record,
    Records,
    is_over,
    new_order_place,
    own_view,
)
from sdd_gym.engine.dynamics.schedule import (
    as_it_turns_out,
    load,
    recharge_after,
    start_loading,
    start_of,
    time_stops,
)
from sdd_gym.engine.dynamics.travel import arrival_after, distance, prefetch_distance


@inlined
def transition(day: Day) -> None:
    """Move the clock and the fleet on to the new order. After the last one, all drive home."""
    now = _next_minute(day)
    for number in range(day.rules[0].vehicles):
        vehicle = at(day.vehicles, number)
        if vehicle.reached < now - TOLERANCE:
            _follow_route(own_view(day, vehicle), number, now)


@inlined
def _next_minute(day: Day) -> float:
    if is_over(day):
        return np.inf
    order, clock = at(day.places, new_order_place(day)), day.clock[0]
    clock.now = order.placed
    clock.has_ready_times |= order.ready > order.placed
    return float(clock.now)


@inlined
def _follow_route(day: Day, number: int, now: float) -> None:
    vehicle, stops = at(day.vehicles, number), stops_of(day, number)
    vehicle.changed = True
    while len(stops) > 1 and start_of(stops[0]) < now - TOLERANCE:
        _log_visit(day, number, stops[0], stops[1])
        if stops[0].at_depot:
            loading(day, vehicle, stops)
        service(day, number)
        stops = stops_of(day, number)
    if len(stops) == 1:
        idling(vehicle, stops[0], now)
    else:
        prefetch_distance(day, stops[0], stops[1])
        # A vehicle that still waits for goods is at its depot now.
        stops[0].arrival = pick(stops[0].arrival < now - TOLERANCE, now, stops[0].arrival)


@inlined
def service(day: Day, number: int) -> None:
    """Update 1: the route's first stop is done, and the vehicle sets off for the next."""
    vehicle, stops, clock = at(day.vehicles, number), stops_of(day, number), day.clock[0]
    km = distance(day, stops[0], stops[1])
    clock.driven, vehicle.driven = clock.driven + km, vehicle.driven + km
    if clock.uncertain and not clock.in_hindsight:
        _learn_real_arrival(day, vehicle, stops)
    vehicle.reached = stops[1].arrival
    if vehicle.kind != 0:  # the first kind has neither a range nor a recharge
        _drain_battery(day, vehicle, stops, km)
    remove(day, number, 0)


@inlined
def _drain_battery(day: Day, vehicle: Record, stops: Records, km: float) -> None:
    """Note on the vehicle what the route's first leg leaves behind for the rest of it."""
    left, reached = stops[0], stops[1]
    vehicle.km_since_depot = pick(left.at_depot, 0.0, vehicle.km_since_depot) + km
    if reached.at_depot and recharge_after(day, left) > 0:
        # A first stop's arrival moves on with the clock, so its recharge becomes a time of day.
        vehicle.charged_at = reached.arrival + recharge_after(day, left)
        reached.ready, reached.recharge = max(reached.ready, vehicle.charged_at), 0.0


@inlined
def loading(day: Day, vehicle: Record, stops: Records) -> None:
    """Update 2: the visit at the route's first stop takes its orders on board."""
    room = start_loading(vehicle, stops)
    load(day, stops[0].place, stops, 1, room, day.clock[0].in_hindsight, marks=True)
    for position in range(1, len(stops)):
        stop = at(stops, position)
        taken = stop.supplied & (not (stop.loaded | stop.at_depot))
        stop.loaded, stop.ready = stop.loaded | taken, pick(taken, start_of(stops[0]), stop.ready)


@inlined
def idling(vehicle: Record, depot: Record, now: float) -> None:
    """Update 3: the vehicle can set off from now on. When the day is over, its return counts."""
    depot.arrival = max(depot.arrival, now) if now < np.inf else vehicle.reached


@routine
def _learn_real_arrival(day: Day, vehicle: Record, stops: Records) -> None:
    """The second stop gets its real arrival, and the last reward takes the change in delay."""
    clock, rest = day.clock[0], subarray(stops, 1, len(stops) - 1)
    expected = _delay_of(day, vehicle, rest)
    stay, leg = as_it_turns_out(day, stops[0], stops[1], stops[0].stay, stops[0].leg)
    stops[1].arrival = arrival_after(day, vehicle, start_of(stops[0]), stay, leg)
    surprise = _delay_of(day, vehicle, rest) - expected
    if not day.rules[0].has_hard_deadlines:
        clock.reward, clock.last_reward = clock.reward - surprise, clock.last_reward - surprise


@routine
def _delay_of(day: Day, vehicle: Record, stops: Records) -> float:
    return time_stops(day, vehicle, stops, in_hindsight=False)


@inlined
def _log_visit(day: Day, vehicle: int, stop: Record, following: Record) -> None:
    if day.clock[0].visits == len(day.visits):
        raise BufferFullError("visits")
    visit = at(day.visits, day.clock[0].visits)
    visit.vehicle, visit.place = vehicle, stop.place
    visit.arrival, visit.start = day.vehicles[vehicle].reached, start_of(stop)
    stay = as_it_turns_out(day, stop, following, stop.stay, stop.leg)[0]
    visit.departure, visit.ready = visit.start + stay, stop.ready
    day.clock[0].visits += 1


@routine
def take_route(day: Day, number: int, route: int) -> float:
    """Let the vehicle drive a scheduled route from now on, and return the reward for that."""
    vehicle = day.vehicles[number]
    day = own_view(day, vehicle)
    before = _delay_of(day, vehicle, stops_of(day, number))
    swap_routes(day, number, route)
    vehicle.changed = True
    return before - _delay_of(day, vehicle, stops_of(day, number))


@inlined
def end_decision(day: Day, delay_saved: float) -> None:
    """The request has become an order. Under hard deadlines, that alone is the reward."""
    clock, reward = day.clock[0], pick(day.rules[0].has_hard_deadlines, 1.0, delay_saved)
    clock.order += 1
    clock.reward, clock.last_reward = clock.reward + reward, reward
    call_next_request(day)


@inlined
def call_next_request(day: Day) -> None:
    """Make the next request the new order. It moves up past those that were declined."""
    clock = day.clock[0]
    clock.prepared = clock.drives_noted = clock.gated = False
    if clock.declined and not is_over(day):
        _move_up(day, new_order_place(day) + clock.declined, new_order_place(day))


@routine
def _move_up(day: Day, source: int, target: int) -> None:
    copy_place(day, source, day, target)
    day.places[target].place = target

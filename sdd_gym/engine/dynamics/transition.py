"""How a day goes by: its start, the end of a decision, and the fleet's way to the next order."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import at, pick, window
from sdd_gym.engine.dynamics.edits import append, cheapest_depot, remove, stops_of, swap_routes
from sdd_gym.engine.dynamics.records import (
    NEVER,
    NONE,
    TOLERANCE,
    BufferFullError,
    Day,
    Record,
    Records,
    day_at,
    is_over,
    new_order_place,
)
from sdd_gym.engine.dynamics.schedule import (
    as_it_turns_out,
    load,
    start_loading,
    start_of,
    time_stops,
)
from sdd_gym.engine.dynamics.travel import arrival_after, distance, expect_distance, travel
from sdd_gym.support.arrays import (
    ACCESS,
    ALLOWED,
    AT_FACTOR,
    FROM_FACTOR,
    MINUTE,
    POINT,
    PREPARATION,
    SIZE,
    STORE,
    TO_FACTOR,
    Floats,
    X,
    Y,
)


@kernel
def start_day(batch: Day, slot: int, first: int, orders: Floats, rates: Floats) -> None:
    """Start a day with these orders; or, from order number `first` on, replace a day's own."""
    day = day_at(batch, slot)
    if first == 0:
        _park(day)
    set_orders(day, first, orders, rates)


@inlined
def _park(day: Day) -> None:
    clock = day.clock[0]
    clock.now = clock.reward = clock.last_reward = clock.driven = 0.0
    clock.order = clock.visits = clock.myopic = clock.overruled = 0
    clock.prepared = clock.in_hindsight = clock.uncertain = False
    clock.has_ready_times = day.rules[0].has_ready_times
    for depot in range(day.rules[0].depots):
        place, site = day.places[depot], day.depots[depot]
        place.x, place.y, place.point, place.access = site.x, site.y, site.point, site.access
        place.place, place.nearest, place.to_nearest = depot, depot, 0.0
        place.due, place.order_size, day.detours[depot].towards = NEVER, 0.0, NONE
        place.at_factor, place.from_factor, place.store = 1.0, 1.0, NONE
    clear_routes(day)
    for number in range(day.rules[0].vehicles):
        vehicle = day.vehicles[number]
        append(day, number, vehicle.start).arrival = vehicle.reached = vehicle.shift_start
        vehicle.driven, vehicle.changed = 0.0, True


@routine
def clear_routes(day: Day) -> None:
    day.clock[0].pool_used = 0
    for number in range(len(day.routes)):
        route = day.routes[number]
        route.vehicle, route.stops, route.room = number % day.rules[0].vehicles, 0, 0


@routine
def set_orders(day: Day, first: int, orders: Floats, rates: Floats) -> None:
    """`orders` are sorted by minute."""
    rules = day.rules[0]
    if rules.depots + first + len(orders) > min(len(day.places), len(day.detours)):
        raise BufferFullError("places")
    day.clock[0].orders = first + len(orders)
    for row in range(len(orders)):
        number, order = rules.depots + first + row, orders[row]
        place = day.places[number]
        allowed = rules.deadline if np.isnan(order[ALLOWED]) else order[ALLOWED]
        place.placed, place.due = order[MINUTE], order[MINUTE] + allowed
        is_prepared = len(order) > PREPARATION and order[PREPARATION] > 0
        place.ready = place.placed + order[PREPARATION] if is_prepared else place.placed
        place.x, place.y, place.place, place.rate = order[X], order[Y], number, rates[row]
        place.order_size = order[SIZE] if len(order) > SIZE else 1.0
        if len(order) > POINT:
            place.point, place.access = int(order[POINT]), order[ACCESS]
        nearest = cheapest_depot(day, number, NONE)
        place.nearest, place.to_nearest = nearest.depot, nearest.drive
        place.store, place.to_factor, place.at_factor, place.from_factor = NONE, 1.0, 1.0, 1.0
        if rules.has_stock:
            is_named = len(order) > STORE and not np.isnan(order[STORE])
            place.store = int(order[STORE]) if is_named else _quickest_from(day, place)
        if len(order) > FROM_FACTOR:
            to, stay, back = order[TO_FACTOR], order[AT_FACTOR], order[FROM_FACTOR]
            place.to_factor, place.at_factor, place.from_factor = to, stay, back
            day.clock[0].uncertain |= (to != 1) | (stay != 1) | (back != 1)


@inlined
def _quickest_from(day: Day, order: Record) -> int:
    least, best = np.inf, 0
    for depot in range(day.rules[0].depots):
        drive = travel(day, at(day.places, depot), order)
        if drive < least - TOLERANCE:
            least, best = drive, depot
    return best


@routine
def take_route(day: Day, vehicle: int, route: int) -> float:
    """Let the vehicle drive a scheduled route from now on, and return the reward for that."""
    reward = 0.0
    for sign, driven in ((1, vehicle), (-1, route)):
        reward += sign * time_stops(
            day, day.vehicles[vehicle], stops_of(day, driven), in_hindsight=False
        )
    swap_routes(day, vehicle, route)
    day.vehicles[vehicle].changed = True
    return reward


@inlined
def end_decision(day: Day, reward: float) -> None:
    clock = day.clock[0]
    clock.order, clock.prepared = clock.order + 1, False
    clock.reward, clock.last_reward = clock.reward + reward, reward


@inlined
def move_on(day: Day) -> None:
    now = next_minute(day)
    for vehicle in range(day.rules[0].vehicles):
        advance(day, vehicle, now)


@inlined
def next_minute(day: Day) -> float:
    """Set the clock to the new order's minute. After the last order, all may drive home."""
    if is_over(day):
        return np.inf
    order, clock = at(day.places, new_order_place(day)), day.clock[0]
    clock.now = order.placed
    clock.has_ready_times |= order.ready > order.placed
    return float(clock.now)


@inlined
def advance(day: Day, number: int, now: float) -> None:
    """Drop the stops begun before `now`. A vehicle may then be waiting for goods, or idle."""
    vehicle = at(day.vehicles, number)
    if vehicle.reached >= now - TOLERANCE:
        return
    stops, vehicle.changed = stops_of(day, number), True
    while len(stops) > 1 and start_of(stops[0]) < now - TOLERANCE:
        _log_visit(day, number, stops[0], stops[1])
        km = distance(day, stops[0], stops[1])
        day.clock[0].driven, vehicle.driven = day.clock[0].driven + km, vehicle.driven + km
        if day.clock[0].uncertain and not day.clock[0].in_hindsight:
            _learn_real_arrival(day, number)
        if stops[0].at_depot:
            _take_on_board(day, vehicle, stops)
        remove(day, number, 0)
        stops = stops_of(day, number)
        vehicle.reached = stops[0].arrival
    if len(stops) > 1:
        expect_distance(day, stops[0], stops[1])
        stops[0].arrival = pick(stops[0].arrival < now - TOLERANCE, now, stops[0].arrival)
    else:
        stops[0].arrival = max(stops[0].arrival, now) if now < np.inf else vehicle.reached


@routine
def _learn_real_arrival(day: Day, number: int) -> None:
    """At the second stop. The rest is timed anew, and the last reward takes the surprise."""
    vehicle, stops, clock = day.vehicles[number], stops_of(day, number), day.clock[0]
    stay, leg = as_it_turns_out(day, stops[0], stops[1], stops[0].stay, stops[0].leg)
    real, surprise = arrival_after(day, vehicle, start_of(stops[0]), stay, leg), 0.0
    for sign, arrival in ((-1, stops[1].arrival), (1, real)):
        stops[1].arrival = arrival
        surprise += sign * time_stops(
            day, vehicle, window(stops, 1, len(stops) - 1), in_hindsight=False
        )
    clock.reward, clock.last_reward = clock.reward - surprise, clock.last_reward - surprise


@inlined
def _take_on_board(day: Day, vehicle: Record, stops: Records) -> None:
    room = start_loading(vehicle, stops)
    load(day, stops[0].place, stops, 1, room, day.clock[0].in_hindsight, marks=True)
    for position in range(1, len(stops)):
        stop = at(stops, position)
        taken = stop.supplied & (not (stop.loaded | stop.at_depot))
        stop.loaded, stop.ready = stop.loaded | taken, pick(taken, start_of(stops[0]), stop.ready)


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

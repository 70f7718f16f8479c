"""A day as a sequence of decisions: its start, one decision, and its end."""

import numpy as np

from sdd_gym.arrays import ACCESS, ALLOWED, MINUTE, POINT, SIZE, Floats, X, Y
from sdd_gym.engine.bare_routes import note_route
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.hints import pick
from sdd_gym.engine.insertion import adopt_candidate, build_candidates
from sdd_gym.engine.layout import (
    LEAST_ROOM,
    NEVER,
    NONE,
    TOLERANCE,
    Day,
    day_at,
    is_over,
    new_order_place,
)
from sdd_gym.engine.pool import blank_route, route_of
from sdd_gym.engine.routes import advance, log_visit, set_stop
from sdd_gym.engine.travel import there_and_back


@kernel
def start_day(batch: Day, slot: int, orders: Floats, rates: Floats) -> None:
    """Park the fleet and move to the first of `orders`, which are sorted by minute."""
    day = day_at(batch, slot)
    rules, clock = day.rules[0], day.clock[0]
    clock.now, clock.order, clock.visits, clock.myopic = 0.0, 0, 0, 0
    clock.reward = clock.driven = 0.0
    for depot in range(rules.depots):
        place = day.places[depot]
        place.x, place.y, place.due = day.depots[depot].x, day.depots[depot].y, NEVER
        place.place, place.point, place.access = (
            depot,
            day.depots[depot].point,
            day.depots[depot].access,
        )
        place.nearest, place.to_nearest, place.size, place.via_next = depot, 0.0, 0.0, NONE
        place.home = depot if rules.idle_at_nearest else 0
    for vehicle in range(rules.vehicles):
        route = day.routes[vehicle]
        route.start, route.room = 2 * vehicle * LEAST_ROOM, LEAST_ROOM
        stop = blank_route(day, vehicle, 1)[0]
        set_stop(day, stop, day.places[vehicle % rules.depots].home)
        route.reached, route.noted, stop.arrival = 0.0, False, 0.0
    set_orders(day, 0, orders, rates)
    move_on(day)


@kernel
def replace_future(batch: Day, slot: int, orders: Floats, rates: Floats) -> None:
    """Replace every order after the one being decided."""
    day = day_at(batch, slot)
    set_orders(day, day.clock[0].order + 1, orders, rates)


@inlined
def set_orders(day: Day, first: int, orders: Floats, rates: Floats) -> None:
    rules = day.rules[0]
    day.clock[0].orders = first + len(orders)
    for row in range(len(orders)):
        place = day.places[rules.depots + first + row]
        allowed = rules.deadline if np.isnan(orders[row, ALLOWED]) else orders[row, ALLOWED]
        place.placed, place.due = orders[row, MINUTE], orders[row, MINUTE] + allowed
        place.x, place.y, place.rate = orders[row, X], orders[row, Y], rates[row]
        place.place, place.via_next, place.size = rules.depots + first + row, NONE, 1.0
        if orders.shape[1] > SIZE:
            place.size, place.point = orders[row, SIZE], int(orders[row, POINT])
            place.access = orders[row, ACCESS]


@inlined
def decide(day: Day, vehicle: int) -> float:
    """Give the order to a vehicle, move to the next order, and return the reward."""
    if is_over(day):  # the one step of a day without orders
        return 0.0
    reward: float = 0.0 - day.candidates[vehicle].delay_change
    day.clock[0].reward += reward
    adopt_candidate(day, vehicle)
    next_order(day)
    return reward


@inlined
def next_order(day: Day) -> None:
    """End a decision, once the new order is in a route."""
    day.clock[0].order += 1
    move_on(day)


@kernel
def end_decision(batch: Day) -> None:
    next_order(day_at(batch, 0))


@kernel
def move_on(day: Day) -> None:
    """Bring the fleet to the next order's minute or, after the last order, back home."""
    if is_over(day):
        _drive_home(day)
        return
    now = day.clock[0].now = day.places[new_order_place(day)].placed
    for vehicle in range(day.rules[0].vehicles):
        advance(day, vehicle, now)
        if not day.routes[vehicle].noted:
            note_route(day, vehicle)
    locate(day, new_order_place(day))
    build_candidates(day)


@kernel
def _drive_home(day: Day) -> None:
    for vehicle in range(day.rules[0].vehicles):
        advance(day, vehicle, np.inf)
        route, home = day.routes[vehicle], route_of(day, vehicle)[0]
        route.end = home.arrival = route.reached
        log_visit(day, vehicle, home)


@inlined
def locate(day: Day, order: int) -> None:
    """Note the drives between the order at this place and the depots."""
    place = day.places[order]
    least, nearest = np.inf, 0
    for depot in range(day.rules[0].depots):
        minutes, day.depots[depot].to_order = there_and_back(day, place, day.depots[depot])
        closer = minutes < least - TOLERANCE
        least, nearest = pick(closer, minutes, least), pick(closer, depot, nearest)
    place.to_nearest, place.nearest = least, nearest
    place.home = nearest if day.rules[0].idle_at_nearest else 0

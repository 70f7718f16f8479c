"""A day as a sequence of decisions: its start, one decision, and its end."""

import numpy as np

from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.hints import pick
from sdd_gym.engine.insertion import build_candidates
from sdd_gym.engine.layout import (
    ALLOWED,
    MINUTE,
    NONE,
    TOLERANCE,
    Day,
    Floats,
    X,
    Y,
    day_at,
    is_over,
    new_order_index,
    stop_at,
    travel,
)
from sdd_gym.engine.routes import advance, assign, head_for_depot, log_visit


@kernel
def start_day(batch: Day, slot: int, orders: Floats, rates: Floats) -> None:
    """Park the fleet and move to the first of `orders`, shape (n, 4), sorted by minute."""
    day = day_at(batch, slot)
    rules, clock = day.rules[0], day.clock[0]
    clock.now, clock.order, clock.visits, clock.myopic = 0.0, 0, 0, 0
    for vehicle in range(rules.vehicles):
        route = day.routes[vehicle]
        route.customers, route.unloaded, route.end = 0, 0, 0.0
        depot = vehicle % rules.depots if rules.idle_at_nearest else 0
        head_for_depot(day, vehicle, depot, 0.0, NONE)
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
        stop = stop_at(day, rules.vehicles + first + row)
        allowed = rules.deadline if np.isnan(orders[row, ALLOWED]) else orders[row, ALLOWED]
        stop.placed, stop.due = orders[row, MINUTE], orders[row, MINUTE] + allowed
        stop.x, stop.y, stop.rate = orders[row, X], orders[row, Y], rates[row]
        stop.stay, stop.loaded = rules.service_time, False


@inlined
def decide(day: Day, vehicle: int) -> float:
    """Give the order to a vehicle, move to the next order, and return the reward."""
    if is_over(day):  # the one step of a day without orders
        return 0.0
    reward: float = 0.0 - day.candidates[vehicle].delay_change
    commit(day, vehicle)
    return reward


@kernel
def commit(day: Day, vehicle: int) -> None:
    assign(day, vehicle)
    day.clock[0].order += 1
    move_on(day)


@kernel
def move_on(day: Day) -> None:
    """Bring the fleet to the next order's minute or, after the last order, back home."""
    over = is_over(day)
    if not over:
        day.clock[0].now = stop_at(day, new_order_index(day)).placed
    for vehicle in range(day.rules[0].vehicles):
        route = day.routes[vehicle]
        advance(day, vehicle, np.inf if over else day.clock[0].now)
        if over:
            route.end = stop_at(day, vehicle).arrival = route.reached
            log_visit(day, vehicle, NONE, route.load_depot, route.reached, route.reached)
    if not over:
        _locate_order(day)
        build_candidates(day)


@inlined
def _locate_order(day: Day) -> None:
    order = stop_at(day, new_order_index(day))
    least, nearest = np.inf, 0
    for depot in range(day.rules[0].depots):
        minutes = day.depots[depot].to_order = travel(day, day.depots[depot], order)
        closer = minutes < least - TOLERANCE
        least, nearest = pick(closer, minutes, least), pick(closer, depot, nearest)
    order.to_nearest, order.nearest = least, nearest
    order.home = nearest if day.rules[0].idle_at_nearest else 0

"""The start of a day: every vehicle idles at its depot, and the day's requests are to come."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import append, cheapest_depot, detours_from
from sdd_gym.engine.dynamics.records import (
    NEVER,
    NONE,
    TOLERANCE,
    BufferFullError,
    Day,
    Record,
    day_at,
    own_view,
    view_of_kind,
)
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.support.arrays import (
    ACCESS,
    ALLOWED,
    AT_FACTOR,
    FROM_FACTOR,
    MINUTE,
    PICKUP_POINT,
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
    clock.order = clock.declined = clock.visits = clock.myopic = clock.overruled = 0
    clock.prepared = clock.drives_noted = clock.gated = False
    clock.in_hindsight = clock.uncertain = False
    clock.has_ready_times = day.rules[0].has_ready_times
    for depot in range(day.rules[0].depots):
        place, site = day.places[depot], day.depots[depot]
        place.x, place.y, place.point, place.access = site.x, site.y, site.point, site.access
        place.place, place.due, place.order_size = depot, NEVER, 0.0
        place.at_factor, place.from_factor = 1.0, 1.0
        place.store = place.pickup_point = NONE
        for detour in detours_from(day, depot):
            detour.nearest, detour.to_nearest, detour.towards = depot, 0.0, NONE
    clear_routes(day)
    for number in range(day.rules[0].vehicles):
        vehicle = day.vehicles[number]
        stop = append(own_view(day, vehicle), number, vehicle.start)
        stop.arrival = vehicle.reached = vehicle.shift_start
        vehicle.driven, vehicle.km_since_depot, vehicle.changed = 0.0, 0.0, True
        vehicle.charged_at = -NEVER


@routine
def clear_routes(day: Day) -> None:
    day.clock[0].pool_used = 0
    for number in range(len(day.routes)):
        route = day.routes[number]
        route.vehicle, route.stops, route.room = number % day.rules[0].vehicles, 0, 0


@routine
def set_orders(day: Day, first: int, orders: Floats, rates: Floats) -> None:
    """Make these rows, which are sorted by minute, the day's requests from order `first` on."""
    rules = day.rules[0]
    first_place = rules.depots + first + day.clock[0].declined
    if first_place + len(orders) > min(len(day.places), len(day.detours) // rules.kinds):
        raise BufferFullError("places")
    day.clock[0].orders = first + len(orders)
    for row in range(len(orders)):
        number, order = first_place + row, orders[row]
        place = day.places[number]
        allowed = rules.deadline if np.isnan(order[ALLOWED]) else order[ALLOWED]
        place.placed, place.due = order[MINUTE], order[MINUTE] + allowed
        is_prepared = len(order) > PREPARATION and order[PREPARATION] > 0
        place.ready = place.placed + order[PREPARATION] if is_prepared else place.placed
        place.x, place.y, place.place, place.rate = order[X], order[Y], number, rates[row]
        place.request = number - rules.depots
        place.order_size = order[SIZE] if len(order) > SIZE else 1.0
        place.pickup_point = NONE
        if len(order) > POINT:
            place.point, place.access = int(order[POINT]), order[ACCESS]
            place.pickup_point = int(order[PICKUP_POINT])
        for kind in range(rules.kinds):
            detour = cheapest_depot(view_of_kind(day, kind), number, NONE)
            detour.nearest, detour.to_nearest = detour.depot, detour.drive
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
    """The depot from which the drive to the order is shortest; the lowest on a tie."""
    least, best = np.inf, 0
    for depot in range(day.rules[0].depots):
        drive = travel(day, at(day.places, depot), order)
        if drive < least - TOLERANCE:
            least, best = drive, depot
    return best

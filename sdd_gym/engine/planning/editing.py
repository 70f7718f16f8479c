"""Changing a planned route. After any change, `settle` makes it legal, timed and priced."""

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import NONE, Day, Extras, at, has_capacity
from sdd_gym.engine.planning.capacity import repair_loads
from sdd_gym.engine.planning.cost import price
from sdd_gym.engine.planning.plan import DRAFTS, Plan, spend, stops_of
from sdd_gym.engine.pool import copy_stops
from sdd_gym.engine.routes import best_depot, link, link_both_sides, set_stop, time_route

LEAST_GAIN = 1e-6


@inlined
def draft(day: Day, number: int) -> int:
    """The index of a spare route."""
    index: int = day.rules[0].vehicles + number
    return index


@inlined
def backup(day: Day, vehicle: int) -> int:
    return draft(day, DRAFTS + vehicle)


@inlined
def copy_route(plan: Plan, source: int, target: int) -> None:
    original, copy = plan.routes[source], plan.routes[target]
    copy.stops, copy.cost = original.stops, original.cost
    copy.load_at, copy.unloaded = original.load_at, original.unloaded
    copy_stops(stops_of(plan, source), stops_of(plan, target))


@inlined
def keep_if_better(plan: Plan, vehicle: int, new: int) -> bool:
    if plan.routes[new].cost > plan.routes[vehicle].cost - LEAST_GAIN:
        return False
    if not fits(plan, vehicle, new):
        return False
    keep(plan, vehicle, new)
    return True


@inlined
def keep_both_if_better(plan: Plan, one: int, new_one: int, other: int, new_other: int) -> bool:
    routes = plan.routes
    before = routes[one].cost + routes[other].cost
    if routes[new_one].cost + routes[new_other].cost > before - LEAST_GAIN:
        return False
    if not (fits(plan, one, new_one) and fits(plan, other, new_other)):
        return False
    keep(plan, one, new_one)
    keep(plan, other, new_other)
    return True


@inlined
def fits(plan: Plan, vehicle: int, new: int) -> bool:
    return bool(plan.routes[new].stops <= plan.routes[vehicle].room)


@inlined
def keep(plan: Plan, vehicle: int, new: int) -> None:
    copy_route(plan, new, vehicle)
    plan.routes[vehicle].changed = plan.routes[vehicle].pending = True


@inlined
def remove(day: Day, plan: Plan, index: int, position: int) -> None:
    """Take out a stop between the first and the last."""
    route, stops = plan.routes[index], stops_of(plan, index)
    stop = at(stops, position)
    route.unloaded -= not (stop.loaded | stop.at_depot)
    route.load_at = NONE if stop.at_depot else route.load_at - (position < route.load_at)
    copy_stops(stops[position + 1 :], stops[position:])
    route.stops -= 1
    link(day, stops, position - 1)


@inlined
def insert(day: Day, plan: Plan, index: int, position: int, place: int, loaded: bool) -> None:
    """Put in a stop before `position`. A depot becomes the route's load."""
    route = plan.routes[index]
    route.stops += 1
    stops = stops_of(plan, index)
    for later in range(len(stops) - 1, position, -1):
        stops[np.uint64(later)] = at(stops, later - 1)
    stop = at(stops, position)
    set_stop(day, stop, place)
    stop.loaded = loaded
    route.unloaded += not (loaded | stop.at_depot)
    route.load_at = position if stop.at_depot else route.load_at + (position <= route.load_at)
    link_both_sides(day, stops, position)


@inlined
def put_order(day: Day, plan: Plan, index: int, position: int, place: int, loaded: bool) -> None:
    """Insert an order. If that is before it could be loaded, the load moves to just before it."""
    insert(day, plan, index, position, place, loaded)
    load_at = plan.routes[index].load_at
    if not loaded and (load_at == NONE or load_at > position):
        move_load(day, plan, index, position)


@inlined
def move_load(day: Day, plan: Plan, index: int, position: int) -> None:
    """Load just before the stop that is now at `position`. `settle` chooses the depot."""
    load_at = plan.routes[index].load_at
    if load_at != NONE:
        remove(day, plan, index, load_at)
        position -= load_at < position
    insert(day, plan, index, position, 0, False)


@routine
def settle(day: Day, plan: Plan, index: int) -> None:
    """Drop a needless load, choose the depots, and time and price the route.

    One that cannot be loaded at all costs infinitely much, and is not fit for further edits.
    """
    route = plan.routes[index]
    if route.load_at > 0 and route.unloaded == 0:
        remove(day, plan, index, route.load_at)
    stops = stops_of(plan, index)
    if route.load_at > 0:
        depot = best_depot(day, at(stops, route.load_at - 1), at(stops, route.load_at + 1))
        set_stop(day, at(stops, route.load_at), depot)
        link_both_sides(day, stops, route.load_at)
    if has_capacity(day):
        if not _repair_loads(day.extras, day, plan, index):
            route.cost = np.inf
            return
        stops = stops_of(plan, index)
    last_call = at(stops, len(stops) - 2)
    place = at(day.places, last_call.place)
    set_stop(day, at(stops, len(stops) - 1), place.nearest)
    last_call.leg = place.to_nearest
    time_route(day, stops)
    price(day, plan, index)
    spend(plan, len(stops))


@inlined
def _repair_loads(extras: Extras | None, day: Day, plan: Plan, index: int) -> bool:
    if extras is None:  # so that Numba does not compile the rest for such a day
        return True
    return repair_loads(day, plan, index, draft(day, DRAFTS - 1))

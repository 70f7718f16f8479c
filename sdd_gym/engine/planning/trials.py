"""Trying a change in a draft: `settle` makes it legal, timed and priced, and it may be kept."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, copy_record
from sdd_gym.engine.dynamics.edits import (
    choose_depots,
    copy_route,
    end_at,
    insert,
    remove,
    stops_of,
    swap_routes,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import DRAFTS, NONE, Day
from sdd_gym.engine.dynamics.schedule import schedule
from sdd_gym.engine.insertion.visits import add_visits
from sdd_gym.engine.planning.cost import price
from sdd_gym.engine.planning.plan import Plan, draft, spend

LEAST_GAIN = 1e-6


@routine
def settle(day: Day, plan: Plan, route: int) -> None:
    """Choose the depots, add the visits that it lacks and drop the needless ones; then price it.

    A route that cannot be loaded at all costs infinitely much, and is not fit for further edits.
    """
    while True:
        stops = stops_of(day, route)
        choose_depots(day, stops)
        end_at(day, stops, at(day.places, stops[-2].place).nearest)
        _, unloaded, needless_visit = schedule(day, vehicle_of(day, route), stops, False)
        if unloaded != NONE:
            if not add_visits(day, route, draft(day, DRAFTS - 1)):
                plan.routes[route].cost = np.inf
                return
            swap_routes(day, route, draft(day, DRAFTS - 1))
        elif needless_visit != NONE:
            remove(day, route, needless_visit)
        else:
            price(day, plan, route)
            spend(plan, len(stops))
            return


@routine
def draft_without(day: Day, plan: Plan, route: int, position: int, target: int) -> None:
    copy_route(day, route, target)
    remove(day, target, position)
    settle(day, plan, target)


@routine
def draft_with(
    day: Day, plan: Plan, route: int, position: int, place: int, loaded: bool, target: int
) -> None:
    """With one more order, or with `place` NONE just a visit, before `position`.

    If that is before the order could be loaded, the first visit moves to just before it.
    """
    load_at = at(plan.routes, route).load_at
    if target != route:
        copy_route(day, route, target)
    if place != NONE:
        insert(day, target, position, place).loaded = loaded
        load_at += position <= load_at
    if place == NONE or not (loaded or NONE < load_at < position):
        if load_at != NONE:
            remove(day, target, load_at)
            position -= load_at < position
        insert(day, target, position, 0)  # `settle` chooses the depot
    settle(day, plan, target)


@routine
def keep(day: Day, plan: Plan, route: int, new: int) -> None:
    """The draft `new` is used up by this."""
    swap_routes(day, route, new)
    copy_record(plan.routes[new], plan.routes[route])
    plan.routes[route].changed = plan.routes[route].pending = True


@inlined
def keep_if_better(day: Day, plan: Plan, route: int, new: int) -> bool:
    better = bool(plan.routes[new].cost <= plan.routes[route].cost - LEAST_GAIN)
    if better:
        keep(day, plan, route, new)
    return better


@inlined
def keep_both_if_better(
    day: Day, plan: Plan, one: int, new_one: int, other: int, new_other: int
) -> bool:
    before = plan.routes[one].cost + plan.routes[other].cost
    better = bool(plan.routes[new_one].cost + plan.routes[new_other].cost <= before - LEAST_GAIN)
    if better:
        keep(day, plan, one, new_one)
        keep(day, plan, other, new_other)
    return better

"""Trying a change in a draft: `settle` makes it legal, timed and costed, and it may be kept."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, copy_record, subarray
from sdd_gym.engine.dynamics.edits import (
    copy_route,
    end_at,
    insert,
    nearest_depot,
    remove,
    route_view,
    stops_of,
    swap_routes,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import DRAFTS, NONE, Day
from sdd_gym.engine.dynamics.schedule import Schedule, schedule
from sdd_gym.engine.dynamics.timing import arrival_from
from sdd_gym.engine.insertion.algorithm_1 import depot_insertion
from sdd_gym.engine.planning.cost import set_cost
from sdd_gym.engine.planning.plan import Opening, Plan, draft, spend
from sdd_gym.engine.rules.judge import is_legal, needs_whole_route
from sdd_gym.engine.rules.loading import visits_differ
from sdd_gym.engine.rules.shifts import end_of_duty, ends_in_time, has_end
from sdd_gym.engine.rules.stock import choose_depots, store_of

LEAST_GAIN = 1e-6


@routine
def settle(day: Day, plan: Plan, route: int) -> None:
    """Choose the depots, add the visits that it lacks and drop the needless ones; then cost it.

    A route that breaks a rule costs infinitely much, and is not fit for further edits.
    """
    day = route_view(day, route)
    removals = day.routes[route].stops  # a limit, since under capacity one may undo another
    while True:
        stops = stops_of(day, route)
        choose_depots(day, stops)
        end_at(day, stops, nearest_depot(day, stops[-2].place))
        scheduled = schedule(day, vehicle_of(day, route), stops, in_hindsight=False)
        if scheduled.unloaded != NONE:
            if not depot_insertion(day, route, draft(day, DRAFTS - 1)):
                plan.routes[route].cost = np.inf
                return
            swap_routes(day, route, draft(day, DRAFTS - 1))
        elif scheduled.needless_visit != NONE and removals > 0:
            remove(day, route, scheduled.needless_visit)
            removals -= 1
        else:
            vehicle = vehicle_of(day, route)
            may_break_rule = has_end(vehicle) or needs_whole_route(day, vehicle)
            if may_break_rule and not is_legal_as_driven(day, route, scheduled):
                plan.routes[route].cost = np.inf
            else:
                set_cost(day, plan, route)
            spend(plan, len(stops))
            return


@inlined
def is_legal_as_driven(day: Day, route: int, scheduled: Schedule) -> bool:
    """Ask the judge. A planned route ends at the nearest depot, so it is sent home meanwhile."""
    vehicle, stops = vehicle_of(day, route), stops_of(day, route)
    last, end = stops[-2], stops[-1]
    nearest, arrival = end.place, end.arrival
    goes_elsewhere = vehicle.home != NONE and vehicle.home != nearest
    if goes_elsewhere:
        end_at(day, stops, vehicle.home)
        end.arrival = arrival_from(day, vehicle, last, 0.0, last.leg)
    driven = subarray(stops, 0, 1 if stays_put(day, route) else len(stops))
    excused_until = 0.0
    if not ends_in_time(vehicle, end.arrival, 0.0):  # or else it needs no excuse
        excused_until = end_of_duty(vehicle, stops_of(day, day.routes[route].vehicle))
    legal = is_legal(day, vehicle, driven, scheduled, excused_until)
    if goes_elsewhere:
        end_at(day, stops, nearest)
        end.arrival = arrival
    return legal


@inlined
def stays_put(day: Day, route: int) -> bool:
    """Whether an idle vehicle rests at its first stop: if it did before, or if that is home."""
    vehicle = day.routes[route].vehicle
    is_home = day.vehicles[vehicle].home == stops_of(day, route)[0].place
    return bool(day.routes[route].stops == 2 and (day.routes[vehicle].stops == 1 or is_home))


@routine
def draft_without(day: Day, plan: Plan, route: int, position: int, target: int) -> None:
    copy_route(day, route, target)
    remove(route_view(day, target), target, position)
    settle(day, plan, target)


@routine
def draft_with(
    day: Day, plan: Plan, route: int, opening: Opening, place: int, loaded: bool, target: int
) -> None:
    """Copy a route with one more order, and with the visit that its opening asks for.

    Where one visit loads for all, the first one makes way for the new one.
    """
    day = route_view(day, route)
    old_visit, visit_at = at(plan.routes, route).load_at, opening.visit_at
    if target != route:
        copy_route(day, route, target)
    insert(day, target, opening.position, place).loaded = loaded
    if opening.position <= old_visit:
        old_visit += 1
    if visit_at != NONE:
        if old_visit != NONE and not visits_differ(day):
            remove(day, target, old_visit)
            if old_visit < visit_at:
                visit_at -= 1
        # Without stock, `settle` chooses the depot.
        insert(day, target, visit_at, store_of(day, at(day.places, place)))
    settle(day, plan, target)


@routine
def keep(day: Day, plan: Plan, route: int, new: int) -> None:
    """Let the draft `new` take the route's place, which uses the draft up."""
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

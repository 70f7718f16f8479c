"""Trying a change in a draft: `settle` makes it legal, timed and priced, and it may be kept."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, copy_record
from sdd_gym.engine.dynamics.edits import (
    choose_depots,
    copy_route,
    end_at,
    home_after,
    insert,
    remove,
    stops_of,
    store_of,
    swap_routes,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import DRAFTS, NONE, Day
from sdd_gym.engine.dynamics.schedule import end_of_duty, ends_in_time, schedule
from sdd_gym.engine.dynamics.timing import arrival_from
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.insertion.visits import add_visits
from sdd_gym.engine.planning.cost import price
from sdd_gym.engine.planning.plan import Opening, Plan, draft, spend, visits_differ

LEAST_GAIN = 1e-6


@routine
def settle(day: Day, plan: Plan, route: int) -> None:
    """Choose the depots, add the visits that it lacks and drop the needless ones; then price it.

    A route that cannot be loaded, or outlasts its shift, costs infinitely much. It is not fit for
    further edits.
    """
    removals = day.routes[route].stops  # a limit, since under capacity one may undo another
    while True:
        stops = stops_of(day, route)
        choose_depots(day, stops)
        end_at(day, stops, at(day.places, stops[-2].place).nearest)
        _, unloaded, laden_visit, needless_visit = schedule(
            day, vehicle_of(day, route), stops, in_hindsight=False
        )
        if unloaded != NONE:
            if not add_visits(day, route, draft(day, DRAFTS - 1)):
                plan.routes[route].cost = np.inf
                return
            swap_routes(day, route, draft(day, DRAFTS - 1))
        elif needless_visit != NONE and removals > 0:
            remove(day, route, needless_visit)
            removals -= 1
        else:
            price(day, plan, route)
            may_overrun = vehicle_of(day, route).latest_end < np.inf
            if laden_visit != NONE or (may_overrun and not _keeps_shift(day, route)):
                plan.routes[route].cost = np.inf
            spend(plan, len(stops))
            return


@inlined
def _keeps_shift(day: Day, route: int) -> bool:
    vehicle, stops = vehicle_of(day, route), stops_of(day, route)
    end, last = end_of_duty(vehicle, stops), stops[-2]
    if not vehicle.ends_by_load:  # the planner's route is yet to be sent home
        home = at(day.depots, home_after(day, vehicle, last.place))
        end = arrival_from(day, vehicle, last, 0.0, travel(day, last, home))
        end = last.arrival if stays_put(day, route) else end
    return ends_in_time(
        vehicle, end, end_of_duty(vehicle, stops_of(day, day.routes[route].vehicle))
    )


@inlined
def stays_put(day: Day, route: int) -> bool:
    """With nothing to do, a vehicle rests at its first stop if it did so, or if that is home."""
    vehicle = day.routes[route].vehicle
    is_home = day.vehicles[vehicle].home == stops_of(day, route)[0].place
    return bool(day.routes[route].stops == 2 and (day.routes[vehicle].stops == 1 or is_home))


@routine
def draft_without(day: Day, plan: Plan, route: int, position: int, target: int) -> None:
    copy_route(day, route, target)
    remove(day, target, position)
    settle(day, plan, target)


@routine
def draft_with(
    day: Day, plan: Plan, route: int, opening: Opening, place: int, loaded: bool, target: int
) -> None:
    """With one more order, and the visit that its opening asks for.

    Where one visit loads for all, the first one makes way for the new one.
    """
    old_visit, visit_at = at(plan.routes, route).load_at, opening.visit_at
    if target != route:
        copy_route(day, route, target)
    insert(day, target, opening.position, place).loaded = loaded
    old_visit += opening.position <= old_visit
    if visit_at != NONE:
        if old_visit != NONE and not visits_differ(day):
            remove(day, target, old_visit)
            visit_at -= old_visit < visit_at
        # Without stock, `settle` chooses the depot.
        insert(day, target, visit_at, store_of(day, at(day.places, place)))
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

"""Leave a local optimum: take out a cluster of unloaded orders, to be put back one by one."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import copy_route, route_view, stops_of, swap_routes
from sdd_gym.engine.dynamics.records import (
    KEPT,
    NONE,
    TOLERANCE,
    Day,
    Record,
    new_order_place,
    route_in,
)
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.cost import set_cost
from sdd_gym.engine.planning.plan import Plan, draft, planned, scattered_call, spend
from sdd_gym.engine.planning.tactics import contested_place
from sdd_gym.engine.planning.trials import draft_without, keep
from sdd_gym.engine.rules.loading import loads_at_last_visit


@routine
def has_delay(day: Day) -> bool:
    for vehicle in range(day.rules[0].vehicles):
        stops = stops_of(day, planned(day, vehicle))
        for position in range(1, len(stops)):
            if at(stops, position).arrival > at(stops, position).due + TOLERANCE:
                return True
    return False


@routine
def ruin(day: Day, plan: Plan, round_: int) -> int:
    """Back the routes up, and fill `plan.waiting`. Returns how many orders were taken out."""
    for vehicle in range(day.rules[0].vehicles):
        copy_route(day, planned(day, vehicle), route_in(day, KEPT, vehicle))
        plan.routes[route_in(day, KEPT, vehicle)].cost = plan.routes[planned(day, vehicle)].cost
    centre, trial, taken = at(day.places, new_order_place(day)), draft(day, 0), 0
    if round_ > 1:
        route, position = scattered_call(day, round_)
        centre = at(day.places, at(stops_of(day, route), position).place)
    while taken < len(plan.waiting):
        route, position = _nearest_unloaded(day, plan, contested_place(day, centre))
        if route == NONE:
            break
        plan.waiting[taken] = at(stops_of(day, route), position).place
        draft_without(day, plan, route, position, trial)
        if plan.routes[trial].cost == np.inf:
            break
        keep(day, plan, route, trial)
        taken += 1
    return taken


@routine
def gain_of_round(day: Day, plan: Plan) -> float:
    gain = 0.0
    for vehicle in range(day.rules[0].vehicles):
        kept, route = route_in(day, KEPT, vehicle), planned(day, vehicle)
        gain += plan.routes[kept].cost - plan.routes[route].cost
    return gain


@routine
def undo_unless_better(day: Day, plan: Plan, least_gain: float) -> None:
    if not gain_of_round(day, plan) < least_gain:
        return
    for vehicle in range(day.rules[0].vehicles):
        swap_routes(day, route_in(day, KEPT, vehicle), planned(day, vehicle))
        set_cost(route_view(day, vehicle), plan, planned(day, vehicle))
        if loads_at_last_visit(day):
            plan.routes[planned(day, vehicle)].pending = False


@inlined
def _nearest_unloaded(day: Day, plan: Plan, centre: Record) -> tuple[int, int]:
    """The route and position of the unloaded order that is nearest to `centre`."""
    least, found = np.inf, (NONE, 0)
    for route in range(planned(day, 0), planned(day, day.rules[0].vehicles)):
        noted, stops = plan.routes[route], stops_of(day, route)
        if not noted.unloaded:
            continue
        for position in range(noted.load_at + 1, len(stops)):
            stop = at(stops, position)
            minutes = travel(day, centre, contested_place(day, at(day.places, stop.place)))
            if minutes < least and not (stop.loaded or stop.at_depot):
                least, found = minutes, (route, position)
        spend(plan, noted.unloaded)
    return found

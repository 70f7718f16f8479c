"""Leave a local optimum: take out a cluster of unloaded orders, to be put back one by one."""

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import NONE, TOLERANCE, Day, Record, at, new_order_place
from sdd_gym.engine.planning.editing import backup, copy_route, draft, fits, keep
from sdd_gym.engine.planning.insertion import draft_without
from sdd_gym.engine.planning.plan import Plan, spend, stops_of

STRIDES = 7919, 104729  # primes, which scatter the choice of a centre over orders and rounds


@routine
def has_delay(day: Day, plan: Plan) -> bool:
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(plan, vehicle)[1:]:
            if stop.arrival > stop.due + TOLERANCE:
                return True
    return False


@routine
def ruin(day: Day, plan: Plan, round_: int) -> int:
    """Back the routes up, and fill `plan.waiting`. Returns how many orders were taken out."""
    for vehicle in range(day.rules[0].vehicles):
        copy_route(plan, vehicle, backup(day, vehicle))
    centre, trial, taken = at(day.places, _centre(day, plan, round_)), draft(day, 0), 0
    while taken < len(plan.waiting):
        vehicle, position = _nearest_unloaded(day, plan, centre)
        if vehicle == NONE:
            break
        plan.waiting[taken] = at(stops_of(plan, vehicle), position).place
        draft_without(day, plan, vehicle, position, trial)
        if plan.routes[trial].cost == np.inf or not fits(plan, vehicle, trial):
            break
        keep(plan, vehicle, trial)
        taken += 1
    return taken


@routine
def undo_unless_better(day: Day, plan: Plan, least_gain: float) -> None:
    gain = 0.0
    for vehicle in range(day.rules[0].vehicles):
        gain += plan.routes[backup(day, vehicle)].cost - plan.routes[vehicle].cost
    if gain < least_gain:
        for vehicle in range(day.rules[0].vehicles):
            copy_route(plan, backup(day, vehicle), vehicle)


@inlined
def _centre(day: Day, plan: Plan, round_: int) -> int:
    """The new order's place in the first round, and then that of any planned call."""
    calls, place = 0, new_order_place(day)
    for vehicle in range(day.rules[0].vehicles):
        calls += plan.routes[vehicle].stops - 2
    chosen = (day.clock[0].order * STRIDES[0] + round_ * STRIDES[1]) % calls if round_ > 1 else -1
    for vehicle in range(day.rules[0].vehicles):
        stops = stops_of(plan, vehicle)
        if 0 <= chosen < len(stops) - 2:
            place = at(stops, chosen + 1).place
        chosen -= len(stops) - 2
    return place


@inlined
def _nearest_unloaded(day: Day, plan: Plan, centre: Record) -> tuple[int, int]:
    least, found = np.inf, (NONE, 0)
    for vehicle in range(day.rules[0].vehicles):
        route, stops = plan.routes[vehicle], stops_of(plan, vehicle)
        for position in range(route.load_at + 1 if route.unloaded else len(stops), len(stops)):
            stop = at(stops, position)
            squared = (stop.x - centre.x) ** 2 + (stop.y - centre.y) ** 2
            if squared < least and not (stop.loaded or stop.at_depot):
                least, found = squared, (vehicle, position)
        spend(plan, route.unloaded)
    return found

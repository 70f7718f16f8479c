"""Two vehicles exchange their loads: all the orders that each has yet to pick up."""

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import NONE, Day, at
from sdd_gym.engine.planning.editing import copy_route, draft, keep_both_if_better, settle
from sdd_gym.engine.planning.insertion import add_order, best_opening
from sdd_gym.engine.planning.plan import Plan, is_spent, stops_of
from sdd_gym.engine.routes import link


@routine
def exchange_loads(day: Day, plan: Plan, one: int, other: int) -> bool:
    routes, new_one, new_other = plan.routes, draft(day, 0), draft(day, 1)
    if routes[one].unloaded + routes[other].unloaded < 2:  # that is a relocation
        return False
    for vehicle, new in ((one, new_one), (other, new_other)):
        _draft_without_load(day, plan, vehicle, new)
    before = routes[one].cost + routes[other].cost
    for giver, taker in ((one, new_other), (other, new_one)):
        for stop in stops_of(plan, giver):
            if stop.loaded or stop.at_depot:
                continue
            opening = best_opening(day, plan, taker, stop.place, False)
            lost = routes[new_one].cost + routes[new_other].cost + opening.cost > before
            if lost or is_spent(plan):
                return False
            add_order(day, plan, taker, opening.position, stop.place, False)
    return keep_both_if_better(plan, one, new_one, other, new_other)


@inlined
def _draft_without_load(day: Day, plan: Plan, vehicle: int, target: int) -> None:
    copy_route(plan, vehicle, target)
    stops, kept = stops_of(plan, target), 1
    for position in range(1, len(stops) - 1):
        if at(stops, position).loaded:
            stops[kept] = stops[position]
            link(day, stops, kept - 1)
            kept += 1
    route = plan.routes[target]
    route.stops, route.unloaded, route.load_at = kept + 1, 0, 0 if stops[0].at_depot else NONE
    settle(day, plan, target)

"""Move the depot visit: to any position before the first unloaded customer."""

from sdd_gym.engine.compiling import routine
from sdd_gym.engine.layout import Day, at
from sdd_gym.engine.planning.editing import copy_route, draft, keep_if_better, move_load, settle
from sdd_gym.engine.planning.plan import Plan, is_spent, stops_of


@routine
def move_depot_visit(day: Day, plan: Plan, vehicle: int) -> bool:
    route, trial, improved = plan.routes[vehicle], draft(day, 0), False
    if route.load_at <= 0:
        return False
    stops = stops_of(plan, vehicle)
    for position in range(1, len(stops) - 1):
        if is_spent(plan):
            break
        unloaded = not (at(stops, position).loaded or at(stops, position).at_depot)
        if not route.load_at <= position <= route.load_at + 1:
            copy_route(plan, vehicle, trial)
            move_load(day, plan, trial, position)
            settle(day, plan, trial)
            improved |= keep_if_better(plan, vehicle, trial)
        if unloaded or route.stops != len(stops):
            break
    return improved

"""Two vehicles exchange their loads: all the orders that each has yet to pick up."""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.dynamics.edits import copy_without_visits, stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.planning.estimates import best_opening
from sdd_gym.engine.planning.plan import Plan, draft, is_spent
from sdd_gym.engine.planning.trials import draft_with, keep_both_if_better, settle


@routine
def exchange_loads(day: Day, plan: Plan, one: int, other: int) -> bool:
    routes, new_one, new_other = plan.routes, draft(day, 0), draft(day, 1)
    if routes[one].unloaded + routes[other].unloaded < 2:  # that is a relocation
        return False
    for route, new in ((one, new_one), (other, new_other)):
        copy_without_visits(day, route, new, only_loaded=True)
        settle(day, plan, new)
    before = routes[one].cost + routes[other].cost
    for giver, taker in ((one, new_other), (other, new_one)):
        for stop in stops_of(day, giver):
            if stop.loaded or stop.at_depot:
                continue
            opening = best_opening(day, plan, taker, stop.place, loaded=False)
            lost = routes[new_one].cost + routes[new_other].cost + opening.cost > before
            if lost or is_spent(plan):
                return False
            draft_with(day, plan, taker, opening, stop.place, loaded=False, target=taker)
    return keep_both_if_better(day, plan, one, new_one, other, new_other)

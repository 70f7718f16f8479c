"""Trade two unloaded orders between routes, each to its best position in the other."""

from sdd_gym.engine.compiling import routine
from sdd_gym.engine.layout import Day, at
from sdd_gym.engine.planning.editing import copy_route, draft, keep_both_if_better
from sdd_gym.engine.planning.insertion import add_order, best_opening, draft_without
from sdd_gym.engine.planning.plan import Plan, is_spent, stops_of

HOPE = 0.1  # trips of cost by which two offers may fall short, since they are estimates


@routine
def swap(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Tries the pairs whose offers promise a gain, so `relocate_between` must have run."""
    without, new_one, new_other = draft(day, 0), draft(day, 1), draft(day, 2)
    ours, theirs = stops_of(plan, one), stops_of(plan, other)
    hope = HOPE * day.rules[0].trip
    before = plan.routes[one].cost + plan.routes[other].cost
    for position in range(plan.routes[one].load_at + 1, len(ours) - 1):
        given, drafted = at(ours, position), False
        if given.loaded or given.at_depot:
            continue
        for rival in range(plan.routes[other].load_at + 1, len(theirs) - 1):
            taken = at(theirs, rival)
            if is_spent(plan):
                return False
            if taken.loaded or taken.at_depot or given.offer + taken.offer >= hope:
                continue
            if not drafted:
                draft_without(day, plan, one, position, without)
                drafted = True
            draft_without(day, plan, other, rival, new_other)
            here = best_opening(day, plan, without, taken.place, False)
            there = best_opening(day, plan, new_other, given.place, False)
            rest = plan.routes[without].cost + plan.routes[new_other].cost
            if rest + here.cost + there.cost < before:
                copy_route(plan, without, new_one)
                add_order(day, plan, new_one, here.position, taken.place, False)
                add_order(day, plan, new_other, there.position, given.place, False)
                if keep_both_if_better(plan, one, new_one, other, new_other):
                    return True
    return False

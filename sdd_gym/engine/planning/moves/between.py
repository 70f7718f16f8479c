"""The moves between two routes."""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import copy_without_visits, route_view, stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.planning.estimates import best_opening, removal_gain
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, notes_of
from sdd_gym.engine.planning.trials import draft_with, draft_without, keep_both_if_better, settle

ESTIMATE_MARGIN = 0.1  # trips of cost by which two estimates may fall short and still be tried


@routine
def relocate_between(day: Day, plan: Plan, giver: int, taker: int) -> bool:
    """Move unloaded orders to another route. Also notes each one's `move_change`, for `swap`."""
    shorter, longer, improved = draft(day, 0), draft(day, 1), False
    position = plan.routes[giver].load_at + 1
    while plan.routes[giver].unloaded and position < day.routes[giver].stops - 1:
        stop = at(stops_of(day, giver), position)
        if not (stop.loaded or stop.at_depot) and not is_spent(plan):
            opening = best_opening(day, plan, taker, stop.place, loaded=False)
            gain = removal_gain(day, plan, giver, position)
            if opening.cost < gain:
                draft_without(day, plan, giver, position, shorter)
                gain = plan.routes[giver].cost - plan.routes[shorter].cost
            at(notes_of(day, plan, giver), position).move_change = opening.least - gain
            if opening.cost < gain:
                draft_with(day, plan, taker, opening, stop.place, loaded=False, target=longer)
                if keep_both_if_better(day, plan, giver, shorter, taker, longer):
                    improved = True
                    continue
        position += 1
    return improved


@routine
def swap(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Trade two unloaded orders between routes, each to its best position in the other.

    It tries the pairs whose `move_change` promises a gain, so `relocate_between` must have run.
    """
    without, new_one, new_other = draft(day, 0), draft(day, 1), draft(day, 2)
    ours, our_notes = stops_of(day, one), notes_of(day, plan, one)
    theirs, their_notes = stops_of(day, other), notes_of(day, plan, other)
    margin = ESTIMATE_MARGIN * day.rules[0].trip
    before = plan.routes[one].cost + plan.routes[other].cost
    for position in range(plan.routes[one].load_at + 1, len(ours) - 1):
        given, drafted = at(ours, position), False
        if given.loaded or given.at_depot:
            continue
        for rival in range(plan.routes[other].load_at + 1, len(theirs) - 1):
            taken, change = at(theirs, rival), at(our_notes, position).move_change
            if is_spent(plan):
                return False
            if (
                taken.loaded
                or taken.at_depot
                or change + at(their_notes, rival).move_change >= margin
            ):
                continue
            if not drafted:
                draft_without(day, plan, one, position, without)
                drafted = True
            draft_without(day, plan, other, rival, new_other)
            here = best_opening(day, plan, without, taken.place, loaded=False)
            there = best_opening(day, plan, new_other, given.place, loaded=False)
            rest = plan.routes[without].cost + plan.routes[new_other].cost
            if rest + here.cost + there.cost < before:
                draft_with(day, plan, without, here, taken.place, loaded=False, target=new_one)
                draft_with(day, plan, new_other, there, given.place, loaded=False, target=new_other)
                if keep_both_if_better(day, plan, one, new_one, other, new_other):
                    return True
    return False


@routine
def exchange_loads(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Let two vehicles exchange all the orders that each has yet to pick up."""
    routes, new_one, new_other = plan.routes, draft(day, 0), draft(day, 1)
    if routes[one].unloaded + routes[other].unloaded < 2:  # that is a relocation
        return False
    for route, new in ((one, new_one), (other, new_other)):
        copy_without_visits(route_view(day, route), route, new, only_loaded=True)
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

"""Move one order: to another position in its route, or unloaded to another route."""

from sdd_gym.engine.compiling import routine
from sdd_gym.engine.layout import Day, at
from sdd_gym.engine.planning.editing import copy_route, draft, keep_both_if_better, keep_if_better
from sdd_gym.engine.planning.insertion import add_order, best_opening, draft_without, removal_gain
from sdd_gym.engine.planning.plan import Plan, is_spent, stops_of


@routine
def relocate_within(day: Day, plan: Plan, vehicle: int) -> bool:
    trial, improved, count = draft(day, 0), False, plan.routes[vehicle].stops - 2
    for turn in range(count):
        # Another start at each decision, for routes too long to get through.
        position = 1 + (day.clock[0].order + turn) % count
        stop = at(stops_of(plan, vehicle), position)
        if is_spent(plan):
            break
        if position < plan.routes[vehicle].stops - 1 and not stop.at_depot:
            draft_without(day, plan, vehicle, position, trial)
            opening = best_opening(day, plan, trial, stop.place, stop.loaded)
            if opening.position != position:
                add_order(day, plan, trial, opening.position, stop.place, stop.loaded)
                improved |= keep_if_better(plan, vehicle, trial)
    return improved


@routine
def relocate_between(day: Day, plan: Plan, giver: int, taker: int) -> bool:
    """Also notes each order's `offer`, for `swap`."""
    shorter, longer, improved = draft(day, 0), draft(day, 1), False
    position = plan.routes[giver].load_at + 1
    while plan.routes[giver].unloaded and position < plan.routes[giver].stops - 1:
        stop = at(stops_of(plan, giver), position)
        if not (stop.loaded or stop.at_depot) and not is_spent(plan):
            opening = best_opening(day, plan, taker, stop.place, False)
            gain = removal_gain(day, plan, giver, position)
            if opening.cost < gain:
                draft_without(day, plan, giver, position, shorter)
                gain = plan.routes[giver].cost - plan.routes[shorter].cost
            stop.offer = opening.least - gain
            if opening.cost < gain:
                copy_route(plan, taker, longer)
                add_order(day, plan, longer, opening.position, stop.place, False)
                if keep_both_if_better(plan, giver, shorter, taker, longer):
                    improved = True
                    continue
        position += 1
    return improved

"""Move one order: to another position in its route, or unloaded to another route."""

import numpy as np

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.planning.estimates import best_opening, removal_gain
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, notes_of, visits_differ
from sdd_gym.engine.planning.trials import (
    LEAST_GAIN,
    draft_with,
    draft_without,
    keep_both_if_better,
    keep_if_better,
)


@routine
def relocate_within(day: Day, plan: Plan, route: int) -> bool:
    trial, improved, count = draft(day, 0), False, day.routes[route].stops - 2
    for turn in range(count):
        # Another start at each decision, for routes too long to get through.
        position, stops = 1 + (day.clock[0].order + turn) % count, stops_of(day, route)
        if is_spent(plan):
            break
        if position < len(stops) - 1 and not at(stops, position).at_depot:
            stop = at(stops, position)
            draft_without(day, plan, route, position, trial)
            opening = best_opening(day, plan, trial, stop.place, stop.loaded)
            is_new = opening.position != position and opening.cost < np.inf
            if visits_differ(day):  # its visit may have gone, and with it the positions
                is_new = (
                    plan.routes[trial].cost + opening.cost < plan.routes[route].cost - LEAST_GAIN
                )
            if is_new:
                draft_with(day, plan, trial, opening, stop.place, stop.loaded, trial)
                improved |= keep_if_better(day, plan, route, trial)
    return improved


@routine
def relocate_between(day: Day, plan: Plan, giver: int, taker: int) -> bool:
    """Also notes each order's `offer`, for `swap`."""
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
            at(notes_of(day, plan, giver), position).offer = opening.least - gain
            if opening.cost < gain:
                draft_with(day, plan, taker, opening, stop.place, loaded=False, target=longer)
                if keep_both_if_better(day, plan, giver, shorter, taker, longer):
                    improved = True
                    continue
        position += 1
    return improved

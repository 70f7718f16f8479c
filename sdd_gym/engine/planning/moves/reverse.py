"""Drive part of a route the other way round (2-opt)."""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import reverse, stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, spend
from sdd_gym.engine.planning.trials import keep_if_better, settle

LONGEST_DETOUR = 0.1  # trips that a reversal may add and still be tried


@routine
def reverse_stretch(day: Day, plan: Plan, route: int) -> bool:
    trial, improved, length = draft(day, 0), False, day.routes[route].stops
    for first in range(1, length - 2):
        for last in range(first + 1, length - 1):
            stops = stops_of(day, route)
            if at(stops, first).at_depot or at(stops, last).at_depot or is_spent(plan):
                break
            spend(plan, 1)
            before, after = at(stops, first - 1), at(stops, last + 1)
            added = travel(day, before, at(stops, last)) - before.leg - at(stops, last).leg
            if last == length - 2:
                added += at(day.places, at(stops, first).place).to_nearest
            else:
                added += travel(day, at(stops, first), after)
            if added < LONGEST_DETOUR * day.rules[0].trip:
                reverse(day, route, trial, first, last)
                settle(day, plan, trial)
                improved |= keep_if_better(day, plan, route, trial)
                if day.routes[route].stops != length:  # it has gained or lost a visit
                    return True
    return improved

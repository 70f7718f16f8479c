"""Drive part of a route the other way round (2-opt)."""

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import Day, Records, at
from sdd_gym.engine.planning.editing import copy_route, draft, keep_if_better, settle
from sdd_gym.engine.planning.plan import Plan, is_spent, spend, stops_of
from sdd_gym.engine.routes import link
from sdd_gym.engine.travel import travel

LONGEST_DETOUR = 0.1  # trips that a reversal may add and still be tried


@routine
def reverse(day: Day, plan: Plan, vehicle: int) -> bool:
    trial, improved = draft(day, 0), False
    stops = stops_of(plan, vehicle)
    for first in range(1, len(stops) - 2):
        for last in range(first + 1, len(stops) - 1):
            if at(stops, first).at_depot or at(stops, last).at_depot or is_spent(plan):
                break
            spend(plan, 1)
            before, after = at(stops, first - 1), at(stops, last + 1)
            added = travel(day, before, at(stops, last)) - before.leg - at(stops, last).leg
            if last == len(stops) - 2:
                added += at(day.places, at(stops, first).place).to_nearest
            else:
                added += travel(day, at(stops, first), after)
            if added < LONGEST_DETOUR * day.rules[0].trip:
                copy_route(plan, vehicle, trial)
                _reverse(day, stops, stops_of(plan, trial), first, last)
                settle(day, plan, trial)
                improved |= keep_if_better(plan, vehicle, trial)
                if plan.routes[vehicle].stops != len(stops):  # it has gained or lost a load
                    return True
    return improved


@inlined
def _reverse(day: Day, source: Records, target: Records, first: int, last: int) -> None:
    for position in range(first, last + 1):
        target[position] = source[first + last - position]
    for position in range(first - 1, last + 1):
        link(day, target, position)

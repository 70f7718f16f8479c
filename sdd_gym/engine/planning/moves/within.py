"""The moves within one route."""

import numpy as np

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import (
    copy_route,
    insert,
    remove,
    reverse,
    route_view,
    stops_of,
    to_nearest,
)
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.dynamics.schedule import has_goods
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.estimates import best_opening
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, spend
from sdd_gym.engine.planning.tactics import moves_visits
from sdd_gym.engine.planning.trials import (
    LEAST_GAIN,
    draft_with,
    draft_without,
    keep_if_better,
    settle,
)
from sdd_gym.engine.rules.loading import loads_at_last_visit, visits_differ

LONGEST_DETOUR = 0.1  # trips that a reversal may add and still be tried


@routine
def move_depot_visits(day: Day, plan: Plan, route: int) -> bool:
    """Move a depot visit to another position before the first customer that needs it.

    Where one visit loads for all, only the first is moved, since the others follow from it.
    """
    if not moves_visits(day):
        return False
    day = route_view(day, route)
    noted, trial, improved, position = plan.routes[route], draft(day, 0), False, 1
    visit = max(noted.load_at, 1) if visits_differ(day) else noted.load_at
    while 0 < visit < day.routes[route].stops - 1 and not is_spent(plan):
        stops = stops_of(day, route)
        depot, stop = at(stops, visit), at(stops, min(position, len(stops) - 1))
        is_last_chance = not (stop.loaded or stop.at_depot) and has_goods(day, depot.place, stop)
        if depot.at_depot and position < len(stops) - 1 and not visit <= position <= visit + 1:
            copy_route(day, route, trial)
            remove(day, trial, visit)
            insert(day, trial, position - 1 if visit < position else position, depot.place)
            settle(day, plan, trial)
            if keep_if_better(day, plan, route, trial):
                if visits_differ(day):
                    return True
                improved, visit = True, noted.load_at
        position += 1
        if is_last_chance or position >= len(stops) - 1 or not depot.at_depot:
            if not visits_differ(day):
                break
            visit, position = visit + 1, 1
    return improved


@routine
def merge_loads(day: Day, plan: Plan, route: int) -> bool:
    """Let an earlier visit wait for the orders of a later one."""
    noted, trial = plan.routes[route], draft(day, 0)
    if noted.visits < 2 or not loads_at_last_visit(day):
        return False
    for visit in range(noted.load_at + 1, day.routes[route].stops - 1):
        if at(stops_of(day, route), visit).at_depot and not is_spent(plan):
            draft_without(day, plan, route, visit, trial)
            if keep_if_better(day, plan, route, trial):
                return True
    return False


@routine
def relocate_within(day: Day, plan: Plan, route: int) -> bool:
    """Move orders to other positions in their route."""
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
def reverse_stretch(day: Day, plan: Plan, route: int) -> bool:
    """Drive part of a route the other way round (2-opt)."""
    day = route_view(day, route)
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
                added += to_nearest(day, at(stops, first).place)
            else:
                added += travel(day, at(stops, first), after)
            if added < LONGEST_DETOUR * day.rules[0].trip:
                reverse(day, route, trial, first, last)
                settle(day, plan, trial)
                improved |= keep_if_better(day, plan, route, trial)
                if day.routes[route].stops != length:  # it has gained or lost a visit
                    return True
    return improved

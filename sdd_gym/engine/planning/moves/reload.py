"""Move a depot visit to another position before the first customer that needs it, or drop it.

Where one visit loads for all, only the first is moved, since the others follow from it.
"""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import copy_route, insert, remove, stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.dynamics.schedule import has_goods
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, loads_by_the_clock, visits_differ
from sdd_gym.engine.planning.trials import draft_without, keep_if_better, settle


@routine
def move_depot_visits(day: Day, plan: Plan, route: int) -> bool:
    noted, trial, improved, position = plan.routes[route], draft(day, 0), False, 1
    visit = max(noted.load_at, 1) if visits_differ(day) else noted.load_at
    while (
        not day.rules[0].loads_when_empty
        and 0 < visit < day.routes[route].stops - 1
        and not is_spent(plan)
    ):
        stops = stops_of(day, route)
        depot, stop = at(stops, visit), at(stops, min(position, len(stops) - 1))
        is_last_chance = not (stop.loaded or stop.at_depot) and has_goods(day, depot.place, stop)
        if depot.at_depot and position < len(stops) - 1 and not visit <= position <= visit + 1:
            copy_route(day, route, trial)
            remove(day, trial, visit)
            insert(day, trial, position - (visit < position), depot.place)
            settle(day, plan, trial)
            if keep_if_better(day, plan, route, trial):
                if visits_differ(day):
                    return True
                improved, visit = True, noted.load_at
        position += 1
        if is_last_chance or position >= len(stops) - 1 or not depot.at_depot:
            visit, position = visit + 1 if visits_differ(day) else 0, 1
    return improved


@routine
def merge_loads(day: Day, plan: Plan, route: int) -> bool:
    """Let an earlier visit wait for the orders of a later one."""
    noted, trial = plan.routes[route], draft(day, 0)
    if noted.visits < 2 or not loads_by_the_clock(day):
        return False
    for visit in range(noted.load_at + 1, day.routes[route].stops - 1):
        if at(stops_of(day, route), visit).at_depot and not is_spent(plan):
            draft_without(day, plan, route, visit, trial)
            if keep_if_better(day, plan, route, trial):
                return True
    return False

"""Move the first depot visit: to any position before the first unloaded customer."""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.planning.plan import Plan, draft, is_spent
from sdd_gym.engine.planning.trials import draft_with, keep_if_better


@routine
def move_depot_visit(day: Day, plan: Plan, route: int) -> bool:
    noted, trial, improved, position = plan.routes[route], draft(day, 0), False, 1
    while noted.load_at > 0 and position < day.routes[route].stops - 1 and not is_spent(plan):
        stop = at(stops_of(day, route), position)
        is_last_chance = not (stop.loaded or stop.at_depot)
        if not noted.load_at <= position <= noted.load_at + 1:
            draft_with(day, plan, route, position, NONE, False, trial)
            improved |= keep_if_better(day, plan, route, trial)
        if is_last_chance:
            break
        position += 1
    return improved

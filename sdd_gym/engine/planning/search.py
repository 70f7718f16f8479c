"""One decision of the planner. It depends on the present state alone."""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling import kernel, pasted
from sdd_gym.engine.decisions import next_order
from sdd_gym.engine.layout import NONE, Day, day_at, new_order_place
from sdd_gym.engine.planning.editing import LEAST_GAIN, copy_route, draft, fits, keep
from sdd_gym.engine.planning.exchange import exchange_loads
from sdd_gym.engine.planning.insertion import add_order, best_opening
from sdd_gym.engine.planning.plan import Plan, is_spent
from sdd_gym.engine.planning.reload import move_depot_visit
from sdd_gym.engine.planning.relocate import relocate_between, relocate_within
from sdd_gym.engine.planning.reverse import reverse
from sdd_gym.engine.planning.ruin import has_delay, ruin, undo_unless_better
from sdd_gym.engine.planning.swap import swap
from sdd_gym.engine.planning.transfer import read_routes, write_route
from sdd_gym.engine.planning.weights import set_weights


@kernel
def play_planner(
    batch: Day,
    decisions: int,
    plan: Plan,
    coefficients: Floats,
    effort: tuple[int, int],
    move_on: bool,
) -> None:
    day = day_at(batch, 0)
    for _ in range(decisions):
        replan(day, plan, coefficients, effort[0], effort[1])
        if move_on:
            next_order(day)


@pasted
def replan(day: Day, plan: Plan, coefficients: Floats, moves: int, rounds: int) -> None:
    """Put the new order into the day's routes, and improve them within a budget of moves.

    While the plan has delay, further rounds do the same with a cluster of orders that is taken out.
    """
    set_weights(day, plan, coefficients)
    read_routes(day, plan)
    # The weights drift with the day, so every route has its turn even if it has not changed.
    plan.routes[day.clock[0].order % day.rules[0].vehicles].pending = True
    plan.waiting[0], count = new_order_place(day), 1
    for round_ in range(rounds + 1):
        if round_ > 0:
            if is_spent(plan) or not has_delay(day, plan):
                break
            count = ruin(day, plan, round_)
        chosen = 0
        for turn in range(count):  # the farthest first, and in the next round the nearest
            if chosen != NONE:
                chosen = _insert(day, plan, plan.waiting[count - 1 - turn if round_ % 2 else turn])
        if round_ == 0:
            plan.moves[0] = moves * day.rules[0].vehicles
        if chosen != NONE:
            _improve(day, plan, chosen)
        if round_ > 0:
            undo_unless_better(day, plan, np.inf if chosen == NONE else LEAST_GAIN)
    for vehicle in range(day.rules[0].vehicles):
        if plan.routes[vehicle].changed:
            write_route(day, plan, vehicle)


@pasted
def _insert(day: Day, plan: Plan, place: int) -> int:
    """Give an unloaded order to the best vehicle, and return that. A new one always finds room."""
    trial, best = draft(day, 0), draft(day, 1)
    least, chosen = np.inf, NONE
    for vehicle in range(day.rules[0].vehicles):
        opening = best_opening(day, plan, vehicle, place, False)
        if opening.least < least:
            copy_route(plan, vehicle, trial)
            add_order(day, plan, trial, opening.position, place, False)
            added = plan.routes[trial].cost - plan.routes[vehicle].cost
            if added < least and fits(plan, vehicle, trial):
                least, chosen, trial, best = added, vehicle, best, trial
    if chosen != NONE:
        keep(plan, chosen, best)
    return chosen


@pasted
def _improve(day: Day, plan: Plan, vehicle: int) -> None:
    """Search around each route that has changed, until none has or the budget is spent."""
    vehicles, quiet = day.rules[0].vehicles, 0
    while quiet < vehicles and not is_spent(plan):
        if plan.routes[vehicle].pending:
            _improve_route(day, plan, vehicle)
            plan.routes[vehicle].pending, quiet = False, -1
            for step in range(1, vehicles):
                if not is_spent(plan):
                    _improve_pair(day, plan, vehicle, (vehicle + step) % vehicles)
        vehicle, quiet = (vehicle + 1) % vehicles, quiet + 1


@pasted
def _improve_route(day: Day, plan: Plan, vehicle: int) -> None:
    improved = True
    while improved:
        improved = move_depot_visit(day, plan, vehicle)
        improved |= relocate_within(day, plan, vehicle)
        improved |= reverse(day, plan, vehicle)


@pasted
def _improve_pair(day: Day, plan: Plan, one: int, other: int) -> None:
    if relocate_between(day, plan, one, other) | relocate_between(day, plan, other, one):
        return
    if plan.routes[one].unloaded and plan.routes[other].unloaded and swap(day, plan, one, other):
        return
    exchange_loads(day, plan, one, other)

"""One decision of the planner. It depends on the present state alone.

The fleet's routes change only at its end, so after a full buffer it can start again.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.edits import (
    append,
    copy_route,
    go_home,
    resize,
    route_view,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import NONE, Day, day_at, new_order_place
from sdd_gym.engine.dynamics.transition import end_decision, take_route, transition
from sdd_gym.engine.planning.cost import set_cost
from sdd_gym.engine.planning.estimates import best_opening
from sdd_gym.engine.planning.moves.between import (
    exchange_loads,
    has_backlog,
    regroup,
    relocate_between,
    swap,
)
from sdd_gym.engine.planning.moves.spread import send_where_needed
from sdd_gym.engine.planning.moves.within import (
    merge_loads,
    move_depot_visits,
    relocate_within,
    reverse_stretch,
)
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, planned
from sdd_gym.engine.planning.ruin import gain_of_round, has_delay, ruin, undo_unless_better
from sdd_gym.engine.planning.tactics import chooses_rest, searches_widely
from sdd_gym.engine.planning.trials import LEAST_GAIN, draft_with, keep, settle, stays_put
from sdd_gym.engine.planning.weights import set_weights
from sdd_gym.engine.rules import deadlines
from sdd_gym.engine.rules.loading import loads_at_last_visit
from sdd_gym.engine.rules.shifts import works_around
from sdd_gym.support.arrays import Floats

TRADING_VEHICLES = 4  # `regroup` has the budget of so many, whatever the fleet
NEAR_MISS = 0.25  # trips of cost that a search may still make up for


@kernel
def play(batch: Day, plan: Plan, until: int, coefficients: Floats, moves: int, rounds: int) -> None:
    """Decide up to order `until`. The fleet stays at the moment of the last decision.

    Under hard deadlines it stops at a request that it cannot fit in, and leaves that undecided.
    """
    day = day_at(batch, 0)
    while day.clock[0].order < until:
        transition(day)
        set_weights(day, plan, coefficients)
        _copy_routes(day, plan)
        is_placed = _search(day, plan, moves, rounds)
        if deadlines.are_hard(day) and not (is_placed and _is_in_time(day, plan)):
            return
        end_decision(day, _hand_over(day, plan))


@routine
def _copy_routes(day: Day, plan: Plan) -> None:
    for vehicle in range(day.rules[0].vehicles):
        route = planned(day, vehicle)
        copy_route(day, vehicle, route)
        if day.routes[route].stops == 1:
            append(route_view(day, route), route, 0)
        settle(day, plan, route)
        if plan.routes[route].cost == np.inf:  # the settled route would break a rule
            copy_route(day, vehicle, route)
            set_cost(route_view(day, route), plan, route)
        plan.routes[route].changed = plan.routes[route].pending = False


@routine
def _search(day: Day, plan: Plan, moves: int, rounds: int) -> bool:
    """Put the new order into the routes, and improve them within a budget of moves.

    While the plan has delay, further rounds do the same with a cluster of orders that is taken out.
    Returns whether any route had room, which without hard deadlines one always has.
    """
    # The weights drift with the day, so every route has its turn even if it has not changed.
    plan.routes[planned(day, day.clock[0].order % day.rules[0].vehicles)].pending = True
    plan.waiting[0], count = new_order_place(day), 1
    for round_ in range(rounds + 1):
        if round_ > 0:
            if is_spent(plan) or not has_delay(day):
                break
            count = ruin(day, plan, round_)
        chosen = 0
        for turn in range(count):  # the farthest first, and in the next round the nearest
            if chosen != NONE:
                chosen = _insert(day, plan, plan.waiting[count - 1 - turn if round_ % 2 else turn])
        if round_ == 0:
            if chosen == NONE:
                return False
            if has_backlog(day, plan):
                plan.moves[0] = moves * TRADING_VEHICLES
                regroup(day, plan, planned(day, chosen))
            plan.moves[0] = moves * day.rules[0].vehicles
        if chosen != NONE and (round_ == 0 or _is_promising(day, plan)):
            _improve(day, plan, chosen)
        if round_ > 0:
            undo_unless_better(day, plan, np.inf if chosen == NONE else LEAST_GAIN)
    return True


@inlined
def _is_in_time(day: Day, plan: Plan) -> bool:
    own_delay = added_delay = 0.0
    for route in range(planned(day, 0), planned(day, day.rules[0].vehicles)):
        if plan.routes[route].changed:
            own, added = deadlines.delays_of(day, route)
            own_delay, added_delay = own_delay + own, added_delay + added
    return deadlines.is_in_time(own_delay, added_delay)


@inlined
def _is_promising(day: Day, plan: Plan) -> bool:
    """Whether to search again after a later round."""
    if not loads_at_last_visit(day):
        return searches_widely(day)
    gain = gain_of_round(day, plan)
    return abs(gain) > LEAST_GAIN and gain > -NEAR_MISS * day.rules[0].trip


@routine
def _insert(day: Day, plan: Plan, place: int) -> int:
    """Give an unloaded order to the best vehicle, and return that; NONE if none has room."""
    trial, best = draft(day, 0), draft(day, 1)
    least, chosen = np.inf, NONE
    for vehicle in range(day.rules[0].vehicles):
        route = planned(day, vehicle)
        opening = best_opening(day, plan, route, place, loaded=False)
        if opening.least < least:
            draft_with(day, plan, route, opening, place, loaded=False, target=trial)
            added = plan.routes[trial].cost - plan.routes[route].cost
            if added < least:
                least, chosen, trial, best = added, vehicle, best, trial
    if chosen != NONE:
        keep(day, plan, planned(day, chosen), best)
    return chosen


@routine
def _improve(day: Day, plan: Plan, vehicle: int) -> None:
    """Search around each route that has changed, until none has or the budget is spent."""
    vehicles, quiet = day.rules[0].vehicles, 0
    while quiet < vehicles and not is_spent(plan):
        route = planned(day, vehicle)
        if plan.routes[route].pending:
            improved = True
            while improved:
                improved = move_depot_visits(day, plan, route)
                improved |= merge_loads(day, plan, route)
                improved |= relocate_within(day, plan, route)
                improved |= reverse_stretch(day, plan, route)
            plan.routes[route].pending, quiet = False, -1
            partner = vehicle
            for _ in range(vehicles - 1):
                partner = _next_of(partner, vehicles)
                other = planned(day, partner)
                if not (is_spent(plan) or _is_away(day, other)):
                    _improve_pair(day, plan, route, other)
        vehicle, quiet = _next_of(vehicle, vehicles), quiet + 1


@inlined
def _next_of(vehicle: int, vehicles: int) -> int:
    """The next vehicle, round the fleet. This is quicker than a modulo."""
    return vehicle + 1 if vehicle + 1 < vehicles else 0


@inlined
def _is_away(day: Day, route: int) -> bool:
    """Whether its vehicle has no orders, and its shift is nearly over or far from starting."""
    rules, vehicle, now = day.rules[0], vehicle_of(day, route), day.clock[0].now
    if day.routes[route].stops > 2:
        return False
    return not works_around(vehicle, now + rules.window, now + rules.loading_time)


@routine
def _improve_pair(day: Day, plan: Plan, one: int, other: int) -> None:
    if relocate_between(day, plan, one, other) | relocate_between(day, plan, other, one):
        return
    may_swap = plan.routes[one].unloaded and plan.routes[other].unloaded
    if may_swap and searches_widely(day) and swap(day, plan, one, other):
        return
    exchange_loads(day, plan, one, other)


@routine
def _hand_over(day: Day, plan: Plan) -> float:
    """Give the vehicles their changed routes, ending at home, and return the reward."""
    reward = 0.0
    for vehicle in range(day.rules[0].vehicles):
        route = planned(day, vehicle)
        view = route_view(day, route)
        if not plan.routes[route].unloaded and chooses_rest(day, day.vehicles[vehicle]):
            send_where_needed(view, plan, route)
        if plan.routes[route].changed:
            go_home(view, route)
            if stays_put(day, route):
                resize(day, route, 1)
            reward += take_route(day, vehicle, route)
    return reward

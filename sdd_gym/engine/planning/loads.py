"""The estimate under ready times, and for couriers: the last visit before an order loads it."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import stops_of, to_nearest, vehicle_of
from sdd_gym.engine.dynamics.records import NONE, Day, Record
from sdd_gym.engine.dynamics.schedule import has_goods, recharge_after
from sdd_gym.engine.dynamics.timing import arrival_from, leaves_at
from sdd_gym.engine.dynamics.travel import arrival_after, travel
from sdd_gym.engine.planning.cost import (
    CARRIED_PAST_DEPOT,
    UNLOADED,
    fits_before,
    hold_up,
    order_cost,
    overflow,
)
from sdd_gym.engine.planning.plan import Opening, Plan, notes_of
from sdd_gym.engine.rules.capacity import is_limited
from sdd_gym.engine.rules.ready_times import carried_on, time_to_join
from sdd_gym.engine.rules.shifts import ends_in_time
from sdd_gym.engine.rules.stock import store_of


@routine
def opening_with_waits(day: Day, plan: Plan, route: int, order: Record) -> Opening:
    """Each position is tried with the order loaded earlier, and with a new visit just before it.

    Earlier is at a visit that the route makes, or at a new one on the leg where that costs least.
    """
    rules, stops, notes = day.rules[0], stops_of(day, route), notes_of(day, plan, route)
    vehicle, store = vehicle_of(day, route), at(day.places, store_of(day, order))
    to_depot = to_nearest(day, order.place)
    from_store, best = travel(day, store, order), Opening(1, NONE, np.inf, np.inf)
    # The earlier visit: where it is new, how long it holds up the route, and its cost so far.
    visit_at, held, held_cost = NONE, 0.0, np.inf
    for position in range(1, len(stops)):
        before, following, after = at(stops, position - 1), at(stops, position), at(notes, position)
        if before.at_depot and has_goods(day, before.place, order):
            visit_at, held = NONE, time_to_join(day, before, order.ready)
            start = leaves_at(before) + held - rules.loading_time
            held_cost = 0.0 if ends_in_time(vehicle, start, 0.0) else np.inf
        elif before.at_depot:
            held = carried_on(before, held)
            if rules.loads_when_empty:
                held_cost = np.inf
        else:
            held_cost += _held_up(plan, before, held)
        if not fits_before(vehicle, after, order):
            held_cost = np.inf
            continue
        may_visit, start = following.at_depot or not rules.loads_when_empty, 0.0
        if may_visit:
            reaches_store = arrival_from(day, vehicle, before, 0.0, travel(day, before, store))
            start = max(reaches_store + recharge_after(day, before), order.ready)
            may_visit = ends_in_time(vehicle, start, 0.0)
        if not may_visit and held_cost == np.inf:
            continue
        outbound = to_depot if position == len(stops) - 1 else travel(day, order, following)
        more = overflow(day, after, order) if is_limited(vehicle) and visit_at == NONE else 0.0
        for is_own in (False, True):
            if is_own and may_visit:
                arrival = arrival_after(day, vehicle, start, rules.loading_time, from_store)
            elif not is_own and held_cost < np.inf and not (more and rules.loads_when_empty):
                arrival = arrival_from(day, vehicle, before, held, travel(day, before, order))
            else:
                continue
            later = (
                arrival_after(day, vehicle, arrival, rules.service_time, outbound)
                - following.arrival
            )
            own = order_cost(plan, order.due - arrival, UNLOADED)[0]
            if not is_own:
                own, later = own + held_cost, later + more
            cost, least = (
                own + hold_up(plan, after, later),
                min(own + later * after.slope, best.least),
            )
            if cost < best.cost:
                best = Opening(position, position if is_own else visit_at, cost, least)
            else:
                best = Opening(best.position, best.visit_at, best.cost, least)
        if may_visit and not rules.loads_when_empty:
            onward = travel(day, store, following)
            later = (
                arrival_after(day, vehicle, start, rules.loading_time, onward) - following.arrival
            )
            if hold_up(plan, after, later) < held_cost + hold_up(plan, after, held):
                visit_at, held, held_cost = position, later, 0.0
    return best


@inlined
def _held_up(plan: Plan, customer: Record, minutes: float) -> float:
    slack, case = (
        customer.due - customer.arrival,
        pick(customer.loaded, CARRIED_PAST_DEPOT, UNLOADED),
    )
    return order_cost(plan, slack - minutes, case)[0] - order_cost(plan, slack, case)[0]

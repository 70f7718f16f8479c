"""Estimates under stock, where an order comes and goes together with the visit to its store."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import stops_of, to_nearest, vehicle_of
from sdd_gym.engine.dynamics.records import NONE, Day, Record
from sdd_gym.engine.dynamics.schedule import has_goods
from sdd_gym.engine.dynamics.timing import arrival_from, time_added, time_saved, wait_at
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.cost import UNLOADED, fits_before, hold_up, order_cost, overflow
from sdd_gym.engine.planning.plan import Opening, Plan, notes_of
from sdd_gym.engine.rules.capacity import is_limited
from sdd_gym.engine.rules.loading import takes_over
from sdd_gym.engine.rules.ready_times import time_to_join
from sdd_gym.engine.rules.stock import store_of


@routine
def opening_with_store(day: Day, plan: Plan, route: int, order: Record) -> Opening:
    """Each position is tried with the cheapest visit on an earlier leg, and with one just before.

    A visit that the route already makes is shared. If it comes later, the new one replaces it.
    """
    rules, stops, notes = day.rules[0], stops_of(day, route), notes_of(day, plan, route)
    vehicle, store = vehicle_of(day, route), at(day.places, store_of(day, order))
    shared, end = 0, len(stops) - 1
    while shared < end and not (
        at(stops, shared).at_depot and has_goods(day, at(stops, shared).place, order)
    ):
        shared += 1
    saved, resumed = 0.0, at(notes, min(shared + 1, end))
    if 0 < shared < end:
        saved = time_saved(day, vehicle, stops, shared)
    to_depot = to_nearest(day, order.place)
    from_store, best = travel(day, store, order), Opening(1, NONE, np.inf, np.inf)
    # The earlier visit: its position, the minutes that it adds, and the note of the stop after it.
    visit_at, detour, first = NONE, np.inf, notes[0]
    for position in range(1, len(stops)):
        before, following, after = at(stops, position - 1), at(stops, position), at(notes, position)
        if position == shared + 1:
            visit_at, detour, first, saved = NONE, time_to_join(day, before, 0.0), after, 0.0
        inbound = travel(day, before, order)
        outbound = pick(position == end, to_depot, travel(day, order, following))
        to_store, has_capacity = travel(day, before, store), is_limited(vehicle)
        rest = time_added(vehicle, before, 0.0, rules.service_time, outbound)
        if fits_before(vehicle, after, order):
            for is_own in (False, True):
                if is_own and position > shared and not has_capacity:  # the shared one will do
                    continue
                if not is_own and detour == np.inf:  # there is no earlier visit yet
                    continue
                held = rules.loading_time if is_own else detour
                leg = to_store + from_store if is_own else inbound
                arrival = arrival_from(day, vehicle, before, held, leg)
                added = held + leg * vehicle.pace + rest
                if has_capacity and not is_own and position > shared:
                    added += overflow(day, after, order)
                own = order_cost(plan, order.due - arrival, UNLOADED)[0]
                cost, least = own + hold_up(plan, after, added), own + added * after.slope
                if not is_own:  # the stops between the visit and the order
                    cost += hold_up(plan, first, held) - hold_up(plan, after, held)
                    least += held * (first.slope - after.slope)
                cost += hold_up(plan, resumed, added - saved) - hold_up(plan, resumed, added)
                least = min(least - saved * resumed.slope, best.least)
                better = cost < best.cost
                own_at = position if is_own else visit_at
                best = Opening(
                    pick(better, position, best.position),
                    pick(better, own_at, best.visit_at),
                    min(cost, best.cost),
                    least,
                )
        if position <= shared:
            via = time_added(
                vehicle, before, to_store, rules.loading_time, travel(day, store, following)
            )
            if detour == np.inf or hold_up(plan, after, via) < hold_up(plan, first, detour):
                visit_at, detour, first = position, via, after
    return best


@inlined
def visit_gain(day: Day, plan: Plan, route: int, position: int) -> float:
    """What else the route saves without this order, the wait for it, or the whole visit."""
    stops, visit = stops_of(day, route), position - 1
    order = at(stops, position)
    while visit > 0 and not (
        at(stops, visit).at_depot and has_goods(day, at(stops, visit).place, order)
    ):
        visit -= 1
    loading = at(stops, visit)
    slope = at(notes_of(day, plan, route), visit + 1).slope
    for other in range(visit + 1, len(stops) - 1):
        stop = at(stops, other)
        if takes_over(day, stop, loading):
            break
        is_open = not (stop.loaded or stop.at_depot or other == position)
        if is_open and has_goods(day, loading.place, stop):
            is_awaited = at(day.places, order.place).ready >= loading.ready
            return float(wait_at(loading) * slope) if is_awaited else 0.0
    if visit == 0:
        return float((wait_at(loading) + loading.stay) * slope)
    return float(time_saved(day, vehicle_of(day, route), stops, visit) * slope)

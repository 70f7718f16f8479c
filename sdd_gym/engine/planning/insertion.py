"""Estimates for taking an order out of a route and for putting one in, and doing so."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import NONE, Day, Record, at, has_capacity
from sdd_gym.engine.planning.capacity import has_room_before, overflow_minutes
from sdd_gym.engine.planning.cost import (
    CARRIED_PAST_DEPOT,
    ON_THE_WAY,
    UNLOADED,
    hold_up,
    order_cost,
)
from sdd_gym.engine.planning.editing import copy_route, put_order, remove, settle
from sdd_gym.engine.planning.plan import Plan, spend, stops_of
from sdd_gym.engine.travel import arrival_after, there_and_back, travel


class Opening(NamedTuple):
    position: int
    cost: float
    least: float  # if the route made room for the order: hold-ups at their present rate


@routine
def best_opening(day: Day, plan: Plan, index: int, place: int, loaded: bool) -> Opening:
    """Where in a settled route the order at `place` adds least cost, by estimate."""
    rules, route, stops = day.rules[0], plan.routes[index], stops_of(plan, index)
    order = at(day.places, place)
    spend(plan, len(stops) - 1)
    opening, first = Opening(1, np.inf, np.inf), 1
    if not loaded and route.load_at != 0:
        opening = _opening_with_load(day, plan, index, order)
        first = len(stops) if route.load_at == NONE else route.load_at + 1
    best, cost, least = opening

    load_at = route.load_at if route.load_at != NONE else len(stops)
    extra = rules.service_time + (rules.loading_time if len(stops) == 2 and load_at == 0 else 0.0)
    inbound = travel(day, at(stops, first - 1), order)
    for position in range(first, len(stops)):
        before, after = at(stops, position - 1), at(stops, position)
        next_inbound, outbound = there_and_back(day, after, order)
        outbound = pick(position == len(stops) - 1, order.to_nearest, outbound)
        added = inbound + outbound - before.leg + extra
        if has_capacity(day) and not loaded:
            if not has_room_before(after, order):
                inbound = next_inbound
                continue
            added += overflow_minutes(day, after, order)
        case = pick(loaded, pick(position > load_at, CARRIED_PAST_DEPOT, ON_THE_WAY), UNLOADED)
        arrival = arrival_after(day, before.arrival, before.stay, inbound)
        own = order_cost(plan, order.due - arrival, case)[0]
        estimate = own + hold_up(after, added)
        best, cost = pick(estimate < cost, position, best), min(estimate, cost)
        least, inbound = min(own + added * after.slope, least), next_inbound
    fixed = 0.0 if loaded or route.unloaded else plan.weights[0].load_planned
    return Opening(best, cost + fixed, least + fixed)


@inlined
def _opening_with_load(day: Day, plan: Plan, index: int, order: Record) -> Opening:
    """The best position up to the planned load, which then comes just before the order."""
    rules, route, stops = day.rules[0], plan.routes[index], stops_of(plan, index)
    per_minute = plan.weights[0].next_load
    planned, end = route.load_at != NONE, len(stops) - 1
    last = route.load_at if planned else end
    old_load, resumed = at(stops, last), at(stops, min(last + 1, end))
    saved = time_saved(day, plan, index, last) if planned else 0.0
    nearest = at(day.depots, order.nearest)
    from_nearest = travel(day, nearest, order)
    best, cost, least = 1, np.inf, np.inf
    for position in range(1, last + 1):
        before, after = (
            at(stops, position - 1),
            at(stops, position + (planned & (position == last))),
        )
        # Of all depots, try the one nearest the order and the one nearest the stop before.
        place, to_depot = at(day.places, before.place), travel(day, before, nearest)
        other_way = place.to_nearest + travel(day, at(day.depots, place.nearest), order)
        inbound = min(to_depot + from_nearest, other_way) + rules.loading_time
        to_depot = pick(other_way < to_depot + from_nearest, place.to_nearest, to_depot)
        outbound = pick(position == end, order.to_nearest, travel(day, order, after))
        arrival = arrival_after(day, before.arrival, before.stay, inbound)
        added = arrival + rules.service_time + outbound - after.arrival
        if has_capacity(day) and not has_room_before(after, order):
            continue
        own = order_cost(plan, order.due - arrival, UNLOADED)[0]
        own += per_minute * (before.arrival + before.stay + to_depot - old_load.arrival)
        if planned and position == last:
            estimate, linear = hold_up(after, added), added * after.slope
        else:  # up to the old load stops come later, and from there on less so
            own -= per_minute * added
            estimate = hold_up(after, added) - hold_up(resumed, added)
            estimate += hold_up(resumed, added - saved)
            linear = added * after.slope - saved * resumed.slope
        best, cost = pick(own + estimate < cost, position, best), min(own + estimate, cost)
        least = min(own + linear, least)
    return Opening(best, cost, least)


@inlined
def time_saved(day: Day, plan: Plan, index: int, position: int) -> float:
    """How much sooner the rest of the route is without the stop at `position`."""
    stops = stops_of(plan, index)
    before, stop = at(stops, position - 1), at(stops, position)
    direct = travel(day, before, at(stops, position + 1))
    direct = pick(position == len(stops) - 2, at(day.places, before.place).to_nearest, direct)
    minutes: float = before.leg + stop.stay + stop.leg - direct
    return minutes


@inlined
def removal_gain(day: Day, plan: Plan, index: int, position: int) -> float:
    """What the route would save without this order, by an estimate on the high side."""
    route, stops = plan.routes[index], stops_of(plan, index)
    stop, after = at(stops, position), at(stops, position + 1)
    gain: float = stop.cost + time_saved(day, plan, index, position) * after.slope
    if route.unloaded == 1 and not stop.loaded:
        return np.inf
    return gain


@inlined
def draft_without(day: Day, plan: Plan, index: int, position: int, target: int) -> None:
    copy_route(plan, index, target)
    remove(day, plan, target, position)
    settle(day, plan, target)


@routine
def add_order(day: Day, plan: Plan, index: int, position: int, place: int, loaded: bool) -> None:
    put_order(day, plan, index, position, place, loaded)
    settle(day, plan, index)

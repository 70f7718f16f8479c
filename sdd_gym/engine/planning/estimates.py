"""Estimates of what it costs to put an order into a route, and saves to take one out."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import (
    detour_from,
    nearest_depot,
    route_view,
    stops_of,
    to_nearest,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import NONE, Day, Record
from sdd_gym.engine.dynamics.timing import (
    arrival_from,
    leaves_at,
    time_added,
    time_saved,
    turnaround,
)
from sdd_gym.engine.dynamics.travel import there_and_back, travel
from sdd_gym.engine.planning.cost import (
    CARRIED_PAST_DEPOT,
    ON_THE_WAY,
    UNLOADED,
    fits_before,
    hold_up,
    order_cost,
    overflow,
    plain_hold_up,
)
from sdd_gym.engine.planning.loads import opening_with_waits
from sdd_gym.engine.planning.plan import BACKLOG_VISITS, Opening, Plan, notes_of, spend
from sdd_gym.engine.planning.stores import opening_with_store, visit_gain
from sdd_gym.engine.rules import couriers
from sdd_gym.engine.rules.capacity import is_limited
from sdd_gym.engine.rules.judge import could_take
from sdd_gym.engine.rules.loading import loads_at_last_visit, visits_differ


@routine
def best_opening(day: Day, plan: Plan, route: int, place: int, loaded: bool) -> Opening:
    """The opening at which the order at `place` adds least cost."""
    day = route_view(day, route)
    noted, stops = at(plan.routes, route), stops_of(day, route)
    order, vehicle = at(day.places, place), vehicle_of(day, route)
    opening = Opening(1, NONE, np.inf, np.inf)
    if noted.cost == np.inf or not (loaded or could_take(day, vehicle, stops[0], order)):
        return opening
    spend(plan, len(stops) - 1)
    load_at = noted.load_at if noted.load_at != NONE else len(stops)
    if loaded or not visits_differ(day):
        first = 1
        if not loaded and load_at != 0:
            opening, first = _opening_with_load(day, plan, route, order), load_at + 1
        opening = _opening_without_load(day, plan, route, order, loaded, first, opening)
    elif loads_at_last_visit(day):
        opening = opening_with_waits(day, plan, route, order)
    else:
        opening = opening_with_store(day, plan, route, order)
    fixed = 0.0 if loaded or noted.unloaded else plan.weights[0].load_planned
    return Opening(opening.position, opening.visit_at, opening.cost + fixed, opening.least + fixed)


@inlined
def _opening_without_load(
    day: Day, plan: Plan, route: int, order: Record, loaded: bool, first: int, so_far: Opening
) -> Opening:
    """The best position from `first` on, where the order needs no new visit; or else `so_far`."""
    noted, stops, notes = at(plan.routes, route), stops_of(day, route), notes_of(day, plan, route)
    rules, vehicle = day.rules[0], vehicle_of(day, route)
    load_at = noted.load_at if noted.load_at != NONE else len(stops)
    may_overflow, to_depot = is_limited(vehicle) and not loaded, to_nearest(day, order.place)
    best, visit_at, cost, least = so_far

    extra = rules.service_time + (rules.loading_time if len(stops) == 2 and load_at == 0 else 0.0)
    next_inbound = travel(day, at(stops, min(first, len(stops)) - 1), order)
    for position in range(first, couriers.last_position_on_board(day, stops, load_at) + 1):
        before, after, inbound = at(stops, position - 1), at(notes, position), next_inbound
        next_inbound, outbound = there_and_back(day, at(stops, position), order)
        outbound = pick(position == len(stops) - 1, to_depot, outbound)
        added = time_added(vehicle, before, inbound, extra, outbound)
        if may_overflow:
            if not fits_before(vehicle, after, order):
                continue
            added += overflow(day, after, order)
        case = pick(loaded, pick(position > load_at, CARRIED_PAST_DEPOT, ON_THE_WAY), UNLOADED)
        arrival = arrival_from(day, vehicle, before, 0.0, inbound)
        own = order_cost(plan, order.due - arrival, case)[0]
        estimate = own + hold_up(plan, after, added)
        better = estimate < cost
        best, visit_at = pick(better, position, best), pick(better, NONE, visit_at)
        cost, least = min(estimate, cost), min(own + added * after.slope, least)
    return Opening(best, visit_at, cost, least)


@inlined
def _opening_with_load(day: Day, plan: Plan, route: int, order: Record) -> Opening:
    """The best position up to the first visit, which then comes just before the order.

    This holds only for days on which no visit waits.
    """
    rules, stops, notes = day.rules[0], stops_of(day, route), notes_of(day, plan, route)
    per_minute, load_at = plan.weights[0].next_load, at(plan.routes, route).load_at
    has_load, end = load_at != NONE, len(stops) - 1
    last = load_at if has_load else end
    old_load, resumed = at(stops, last), at(notes, min(last + 1, end))
    vehicle = vehicle_of(day, route)
    saved = time_saved(day, vehicle, stops, last) if has_load else 0.0
    # With few loads to come, the next one often has room for what the first leaves behind.
    is_backlog = at(plan.routes, route).visits >= BACKLOG_VISITS
    more = overflow(day, resumed, order) if is_limited(vehicle) and is_backlog else 0.0
    nearest = at(day.depots, nearest_depot(day, order.place))
    to_depot_after = to_nearest(day, order.place)
    from_nearest, standing = travel(day, nearest, order), turnaround(day)
    best, cost, least = 1, np.inf, np.inf
    for position in range(1, last + 1):
        in_its_place = has_load & (position == last)
        onward = pick(in_its_place, position + 1, position)
        before, following, after = at(stops, position - 1), at(stops, onward), at(notes, onward)
        if not fits_before(vehicle, after, order):
            continue
        # Of all depots, try the one nearest the order and the one nearest the stop before.
        other, to_depot = detour_from(day, before.place), travel(day, before, nearest)
        other_way = other.to_nearest + travel(day, at(day.depots, other.nearest), order)
        inbound = min(to_depot + from_nearest, other_way) + standing * vehicle.speed_factor
        to_depot = pick(other_way < to_depot + from_nearest, other.to_nearest, to_depot)
        outbound = pick(position == end, to_depot_after, travel(day, order, following))
        arrival = arrival_from(day, vehicle, before, 0.0, inbound)
        added = arrival + rules.service_time + outbound * vehicle.pace - following.arrival
        own = order_cost(plan, order.due - arrival, UNLOADED)[0]
        own += per_minute * (leaves_at(before) + to_depot * vehicle.pace - old_load.arrival)
        if in_its_place:
            estimate, linear = plain_hold_up(after, added + more), (added + more) * after.slope
        else:  # up to the old visit stops come later, and from there on less so
            own -= per_minute * added
            estimate = plain_hold_up(after, added) - plain_hold_up(resumed, added)
            estimate += plain_hold_up(resumed, added - saved + more)
            linear = added * after.slope - (saved - more) * resumed.slope
        best, cost = pick(own + estimate < cost, position, best), min(own + estimate, cost)
        least = min(own + linear, least)
    return Opening(best, best, cost, least)


@inlined
def removal_gain(day: Day, plan: Plan, route: int, position: int) -> float:
    """What the route would save without this unloaded order, by an estimate on the high side."""
    if at(plan.routes, route).unloaded == 1:
        return np.inf
    day, notes = route_view(day, route), notes_of(day, plan, route)
    saved = time_saved(day, vehicle_of(day, route), stops_of(day, route), position)
    gain = at(notes, position).cost + saved * at(notes, position + 1).slope
    return float(gain + (visit_gain(day, plan, route, position) if visits_differ(day) else 0.0))

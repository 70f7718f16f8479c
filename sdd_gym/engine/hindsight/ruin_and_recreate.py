"""Ruin and recreate: take out strings of nearby stops, and put their orders back one by one."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import insert, remove, route_view, stops_of, vehicle_of
from sdd_gym.engine.dynamics.records import DRAFT, NONE, TOLERANCE, TRIAL, Day, Record, route_in
from sdd_gym.engine.dynamics.schedule import (
    as_it_turns_out,
    delay_at,
    has_goods,
    recharge_after,
    start_of,
)
from sdd_gym.engine.dynamics.timing import added_delay, turnaround
from sdd_gym.engine.dynamics.travel import arrival_after, travel
from sdd_gym.engine.hindsight.tours import Search, copy_tour, settle, uniform
from sdd_gym.engine.hindsight.unserved import add_unserved, cost_of_refusal
from sdd_gym.engine.rules import deadlines
from sdd_gym.engine.rules.capacity import is_limited
from sdd_gym.engine.rules.loading import ends_load
from sdd_gym.engine.rules.ranges import could_reach
from sdd_gym.engine.rules.ready_times import carried_on, time_to_join
from sdd_gym.engine.rules.shifts import duty_by, end_of_duty, ends_in_time
from sdd_gym.engine.rules.stock import store_of

MOST_STRINGS = 4
LONGEST_STRING = 7
LATE_SHARE = 0.3  # of the rounds, which start from a late order
TIME_WEIGHT = 0.25  # a minute apart in the day, against a minute's drive apart

OVERLOOK = 0.03  # the chance to pass over a position, which varies the results
FORBIDDING = 1e6  # the cost of a minute past a hard deadline


@routine
def ruin(day: Day, search: Search) -> int:
    """Fill `search.removed` from the trial tours, and return how many orders that is."""
    centre, moment = _centre(day, search)
    count = 0
    for _ in range(1 + int(uniform(search) * min(MOST_STRINGS, day.rules[0].vehicles))):
        route, position = _closest(day, search, at(day.places, centre), moment)
        if route == NONE:
            break
        calls = day.routes[route].stops - 2
        length = 1 + int(uniform(search) * min(LONGEST_STRING, calls))
        first = min(max(position - int(uniform(search) * length), 1), calls + 1 - length)
        # The visits stay, for the orders after the string. `settle` drops those left idle.
        for position in range(first + length - 1, first - 1, -1):
            stop = at(stops_of(day, route), position)
            if not stop.at_depot:
                search.removed[count], count = stop.place, count + 1
                remove(route_view(day, route), route, position)
        settle(day, search, route)
    if deadlines.are_hard(day):
        return add_unserved(day, search, count, at(day.places, centre), moment)
    return count


@inlined
def _centre(day: Day, search: Search) -> tuple[int, float]:
    """An order at random, often a late one, and a moment while it was open."""
    only_late = uniform(search) < LATE_SHARE and not deadlines.are_hard(day)
    place, arrival, seen = day.rules[0].depots, 0.0, 0
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(day, route_in(day, TRIAL, vehicle)):
            if stop.arrival > stop.due or not (only_late or stop.at_depot):
                seen += 1
                if uniform(search) * seen < 1:
                    place, arrival = stop.place, stop.arrival
    return place, arrival - uniform(search) ** 2 * 2 * (arrival - at(day.places, place).placed)


@inlined
def _closest(day: Day, search: Search, centre: Record, moment: float) -> tuple[int, int]:
    """The route and position of the closest customer in a tour that this round has not touched."""
    least, found = np.inf, (NONE, 0)
    for vehicle in range(day.rules[0].vehicles):
        route = route_in(day, TRIAL, vehicle)
        stops = stops_of(day, route)
        search.state[0].moves += len(stops) // 2
        if search.tours[route].touched:
            continue
        for position in range(1, len(stops) - 1):
            stop = at(stops, position)
            apart = TIME_WEIGHT * abs(stop.arrival - moment)
            if apart < least and not stop.at_depot:
                apart += travel(day, centre, stop)
                if apart < least:
                    least, found = apart, (route, position)
    return found


class Opening(NamedTuple):
    cost: float
    route: int
    position: int
    visit_at: int  # the position of a new depot visit to load it, or NONE


@routine
def recreate(day: Day, search: Search, count: int) -> None:
    removed = search.removed
    for done in range(count):
        other = done + int(uniform(search) * (count - done))
        removed[done], removed[other] = removed[other], removed[done]
        order = at(day.places, removed[done])
        best = Opening(cost_of_refusal(day) if deadlines.are_hard(day) else np.inf, NONE, 0, NONE)
        for vehicle in range(day.rules[0].vehicles):
            route = route_in(day, TRIAL, vehicle)
            view = route_view(day, route)
            if order.ready <= day.vehicles[vehicle].latest_end and could_reach(view, order):
                best = _best_in_tour(view, search, route, order, best)
        if best.route != NONE:
            _put_in(route_view(day, best.route), search, order, best)


@inlined
def _put_in(day: Day, search: Search, order: Record, opening: Opening) -> None:
    """Under hard deadlines, the order stays out if its tour turns out to break a rule."""
    route, before = opening.route, route_in(day, DRAFT, 0)
    if deadlines.are_hard(day):
        copy_tour(day, search, route, before)
    insert(day, route, opening.position, order.place)
    if opening.visit_at != NONE:
        insert(day, route, opening.visit_at, store_of(day, order))
    settle(day, search, route)
    if deadlines.are_hard(day) and search.tours[route].delay == np.inf:
        copy_tour(day, search, before, route)


@inlined
def _best_in_tour(day: Day, search: Search, route: int, order: Record, best: Opening) -> Opening:
    """Go through the stretches between visits that could load the order."""
    stops, end = stops_of(day, route), 0
    per_cost = 1 / FORBIDDING if deadlines.are_hard(day) else 1.0  # minutes of lateness
    while end < len(stops) - 1 and at(stops, end).arrival <= order.due + per_cost * best.cost:
        visit, end = end, end + 1
        while end < len(stops) - 1 and not ends_load(day, at(stops, end), order):
            end += 1
        if start_of(at(stops, end)) >= order.ready - day.rules[0].trip or end == len(stops) - 1:
            best = _best_after_visit(day, search, route, visit, end, order, best)
    return best


@inlined
def _per_minute_late(day: Day) -> float:
    return FORBIDDING if deadlines.are_hard(day) else 1.0


@inlined
def _could_load(day: Day, stop: Record, order: Record) -> bool:
    return bool(stop.at_depot and has_goods(day, stop.place, order))


@inlined
def _best_after_visit(
    day: Day, search: Search, route: int, visit: int, end: int, order: Record, best: Opening
) -> Opening:
    """Try each leg up to `end`: with the order loaded earlier, and with a visit just before it.

    Earlier is at `visit`. Under stock it may also be at a new visit, right after another.
    """
    rules, stops, vehicle = day.rules[0], stops_of(day, route), vehicle_of(day, route)
    per_minute, depot = search.state[0].per_busy_minute, at(day.depots, store_of(day, order))
    lateness = _per_minute_late(day)
    from_depot = as_it_turns_out(day, depot, order, 0.0, travel(day, depot, order))[1]
    # If the earlier visit waits for the order, it holds up the customers before this one too.
    held = time_to_join(day, at(stops, visit), order.ready)
    may_join = _could_load(day, at(stops, visit), order)
    may_join &= _is_in_time(day, search, route, start_of(at(stops, visit)))
    held_cost, visit_at = 0.0 if may_join else np.inf, NONE
    search.state[0].moves += 2 * (end - visit)
    # Beside the order, and those of this load that come after it.
    room = vehicle.capacity + TOLERANCE - order.order_size
    if is_limited(vehicle):
        for position in range(visit + 1, end):
            room -= at(stops, position).order_size
    fits_into_load = room >= 0
    for position in range(visit + 1, end + 1):
        before, after = at(stops, position - 1), at(stops, position)
        held_cost, room = held_cost + lateness * added_delay(before, held), room + before.order_size
        stay, inbound = as_it_turns_out(day, before, order, before.stay, travel(day, before, order))
        service, outbound = rules.service_time, travel(day, order, after)
        service, outbound = as_it_turns_out(day, order, after, service, outbound)
        start, to_depot = start_of(before), travel(day, before, depot)
        charged = arrival_after(day, vehicle, start, stay, to_depot) + recharge_after(day, before)
        ready = max(charged, order.ready)
        may_visit = (position == end or not rules.loads_when_empty) and _is_in_time(
            day, search, route, ready
        )
        for own_visit in (False, True):
            is_possible = (room >= 0 and may_visit) if own_visit else fits_into_load
            if not is_possible:
                continue
            if own_visit:
                arrival = arrival_after(day, vehicle, ready, rules.loading_time, from_depot)
                cost = per_minute * (to_depot + turnaround(day) + from_depot)
            else:
                arrival = arrival_after(day, vehicle, start + held, stay, inbound)
                cost = held_cost + per_minute * inbound
            cost += per_minute * (outbound - before.leg) + lateness * delay_at(order, arrival)
            if cost < best.cost:
                later = arrival_after(day, vehicle, arrival, service, outbound) - after.arrival
                if after.at_depot:  # it is reached from a customer now
                    later += rules.recharge_time - recharge_after(day, before)
                cost += _hold_up(day, search, route, position, later, best.cost - cost)
            if cost < best.cost and (best.cost == np.inf or uniform(search) > OVERLOOK):
                best = Opening(cost, route, position, position if own_visit else visit_at)
        if rules.has_stock and before.at_depot and not rules.loads_when_empty:
            onward = travel(day, depot, after)
            later = arrival_after(day, vehicle, ready, rules.loading_time, onward) - after.arrival
            cost = per_minute * (to_depot + rules.loading_time + onward - before.leg)
            if cost + later < held_cost + held:
                held, held_cost, visit_at, fits_into_load = later, cost, position, room >= 0
    return best


@inlined
def _hold_up(
    day: Day, search: Search, route: int, first: int, minutes: float, enough: float
) -> float:
    """The delay added from `first` on, until waits have absorbed it or it is `enough` to lose."""
    vehicle, stops, delay, position = vehicle_of(day, route), stops_of(day, route), 0.0, first
    lateness = _per_minute_late(day)
    while minutes > 0 and delay < enough and position < len(stops):
        stop = at(stops, position)
        delay += lateness * added_delay(stop, minutes)
        minutes, position = carried_on(stop, minutes), position + 1
    search.state[0].moves += position - first
    if minutes <= 0:
        return delay
    end = end_of_duty(vehicle, stops) + duty_by(vehicle, 0.0, minutes)
    return delay if _is_in_time(day, search, route, end) else np.inf


@inlined
def _is_in_time(day: Day, search: Search, route: int, minute: float) -> bool:
    return ends_in_time(
        vehicle_of(day, route), minute, search.played_until[day.routes[route].vehicle]
    )

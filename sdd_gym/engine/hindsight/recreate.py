"""Put the removed orders back, each where it adds least cost by estimate."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import insert, stops_of, vehicle_of
from sdd_gym.engine.dynamics.records import TOLERANCE, TRIAL, Day, Record, Records, route_in
from sdd_gym.engine.dynamics.schedule import delay_at, start_of
from sdd_gym.engine.dynamics.travel import arrival_after, travel
from sdd_gym.engine.hindsight.tours import Search, settle, uniform

OVERLOOK = 0.03  # the chance to pass over a position, which varies the results


class Opening(NamedTuple):
    cost: float
    route: int
    position: int
    own_visit: bool  # whether a depot visit comes just before the order


@routine
def recreate(day: Day, search: Search, count: int) -> None:
    removed = search.removed
    for done in range(count):
        other = done + int(uniform(search) * (count - done))
        removed[done], removed[other] = removed[other], removed[done]
        order, best = at(day.places, removed[done]), Opening(np.inf, 0, 0, False)
        for vehicle in range(day.rules[0].vehicles):
            best = _best_in_tour(day, search, route_in(day, TRIAL, vehicle), order, best)
        insert(day, best.route, best.position, order.place)
        if best.own_visit:
            insert(day, best.route, best.position, order.nearest)
        settle(day, search, best.route)


@inlined
def _best_in_tour(day: Day, search: Search, route: int, order: Record, best: Opening) -> Opening:
    stops, end = stops_of(day, route), 0
    while end < len(stops) - 1 and at(stops, end).arrival <= order.due + best.cost:
        visit, end = end, end + 1
        while not at(stops, end).at_depot:
            end += 1
        if start_of(at(stops, end)) >= order.placed - day.rules[0].trip or end == len(stops) - 1:
            best = _best_after_visit(day, search, route, visit, end, order, best)
    return best


@inlined
def _best_after_visit(
    day: Day, search: Search, route: int, visit: int, end: int, order: Record, best: Opening
) -> Opening:
    """Try each leg up to `end`: with the order loaded at `visit`, and with a visit of its own."""
    rules, stops = day.rules[0], stops_of(day, route)
    per_minute, depot = search.state[0].per_busy_minute, at(day.depots, order.nearest)
    from_depot = travel(day, depot, order)
    # If the visit waits for the order, it holds up the customers before this one too.
    held, held_cost = max(order.placed - start_of(at(stops, visit)), 0.0), 0.0
    search.state[0].moves += 2 * (end - visit)
    # Beside the order, and those of this load that come after it.
    room = vehicle_of(day, route).capacity + TOLERANCE - order.size
    for position in range(visit + 1, end if room < np.inf else 0):
        room -= at(stops, position).size
    fits_into_load = room >= 0
    for position in range(visit + 1, end + 1):
        before, after = at(stops, position - 1), at(stops, position)
        held_cost, room = held_cost + _added_delay(before, held), room + before.size
        inbound, outbound = travel(day, before, order), travel(day, order, after)
        start, to_depot = start_of(before), travel(day, before, depot)
        for own_visit in (False, True):
            if not (room >= 0 if own_visit else fits_into_load):
                continue
            if own_visit:
                ready = max(arrival_after(day, start, before.stay, to_depot), order.placed)
                arrival = arrival_after(day, ready, rules.loading_time, from_depot)
                cost = per_minute * (to_depot + rules.loading_time + from_depot)
            else:
                arrival = arrival_after(day, start + held, before.stay, inbound)
                cost = held_cost + per_minute * inbound
            cost += per_minute * (outbound - before.leg) + delay_at(order, arrival)
            if cost < best.cost:
                later = arrival_after(day, arrival, rules.service_time, outbound) - after.arrival
                cost += _hold_up(search, stops, position, later, best.cost - cost)
            if cost < best.cost and (best.cost == np.inf or uniform(search) > OVERLOOK):
                best = Opening(cost, route, position, own_visit)
    return best


@inlined
def _hold_up(search: Search, stops: Records, first: int, minutes: float, enough: float) -> float:
    """The delay added from `first` on, until waits have absorbed it or it is `enough` to lose."""
    delay, position = 0.0, first
    while minutes > 0 and delay < enough and position < len(stops):
        stop = at(stops, position)
        delay += _added_delay(stop, minutes)
        minutes -= start_of(stop) - stop.arrival
        position += 1
    search.state[0].moves += position - first
    return delay


@inlined
def _added_delay(stop: Record, minutes: float) -> float:
    return delay_at(stop, stop.arrival + minutes) - delay_at(stop, stop.arrival)

"""Put the removed orders back, each where it adds least cost."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.hindsight.tours import Search, insert, settle, tour_of, trip_end, uniform
from sdd_gym.engine.layout import TOLERANCE, Day, Record, Records, at, has_capacity
from sdd_gym.engine.loads import size_of
from sdd_gym.engine.travel import arrival_after, travel

BLINK = 0.03  # the chance to overlook a position


class Slot(NamedTuple):
    cost: float
    vehicle: int
    position: int
    new_trip: bool  # whether a depot visit comes just before the order


@routine
def recreate(day: Day, search: Search, count: int) -> None:
    removed = search.removed
    for done in range(count):
        other = done + int(uniform(search) * (count - done))
        removed[done], removed[other] = removed[other], removed[done]
        order, best = at(day.places, removed[done]), Slot(np.inf, 0, 0, False)
        for vehicle in range(day.rules[0].vehicles):
            if search.trial.tours[vehicle].stops + 2 <= search.trial.stops.shape[1]:
                best = _best_in_tour(day, search, vehicle, order, best)
        insert(day, search.trial, best.vehicle, best.position, removed[done])
        if best.new_trip:
            insert(day, search.trial, best.vehicle, best.position, order.nearest)
        settle(day, search, best.vehicle)


@inlined
def _best_in_tour(day: Day, search: Search, vehicle: int, order: Record, best: Slot) -> Slot:
    stops, end = tour_of(search.trial, vehicle), 0
    while end < len(stops) - 1:
        start, end = end, trip_end(stops, end)
        if at(stops, start).arrival - at(stops, start).wait > order.due + best.cost:
            break
        if at(stops, end).arrival >= order.placed - day.rules[0].trip or end == len(stops) - 1:
            best = _best_in_trip(day, search, vehicle, start, end, order, best)
    return best


@inlined
def _best_in_trip(
    day: Day, search: Search, vehicle: int, start: int, end: int, order: Record, best: Slot
) -> Slot:
    """Try each leg: with the order loaded at the trip's start, and with a return just for it."""
    rules, stops = day.rules[0], tour_of(search.trial, vehicle)
    per_minute, depot = search.state[0].per_busy_minute, at(day.depots, order.nearest)
    from_depot = travel(day, depot, order)
    # If the trip waits for the order, it holds up the customers before this one too.
    held, held_cost = max(order.placed - at(stops, start).arrival, 0.0), 0.0
    search.state[0].moves += 2 * (end - start)
    free = np.inf  # beside the order and the trip's customers from `position` on
    if has_capacity(day):
        free = rules.capacity + TOLERANCE - order.size
        for position in range(start + 1, end):
            free -= size_of(day, at(stops, position))
    fits_into_trip = free >= 0
    for position in range(start + 1, end + 1):
        before, after = at(stops, position - 1), at(stops, position)
        held_cost += _added_delay(before, held)
        inbound, outbound = travel(day, before, order), travel(day, order, after)
        to_depot = travel(day, before, depot)
        free += size_of(day, before) if has_capacity(day) else 0.0
        for new_trip in (False, True):
            if not (free >= 0 if new_trip else fits_into_trip):
                continue
            if new_trip:
                ready = max(arrival_after(day, before.arrival, before.stay, to_depot), order.placed)
                arrival = arrival_after(day, ready, rules.loading_time, from_depot)
                cost = per_minute * (to_depot + rules.loading_time + from_depot)
            else:
                arrival = arrival_after(day, before.arrival + held, before.stay, inbound)
                cost = held_cost + per_minute * inbound
            cost += per_minute * (outbound - before.leg) + max(arrival - order.due, 0.0)
            if cost < best.cost:
                reached = arrival_after(day, arrival, rules.service_time, outbound)
                later = reached - (after.arrival - (after.wait if after.at_depot else 0.0))
                cost += _hold_up(search, stops, position, later, best.cost - cost)
            if cost < best.cost and (best.cost == np.inf or uniform(search) > BLINK):
                best = Slot(cost, vehicle, position, new_trip)
    return best


@inlined
def _hold_up(search: Search, stops: Records, first: int, minutes: float, enough: float) -> float:
    """The delay added from `first` on, until waits have absorbed it or it is `enough` to lose."""
    delay, position = 0.0, first
    while minutes > 0 and delay < enough and position < len(stops):
        stop = at(stops, position)
        delay += _added_delay(stop, minutes)
        minutes -= stop.wait if stop.at_depot else 0.0
        position += 1
    search.state[0].moves += position - first
    return delay


@inlined
def _added_delay(stop: Record, minutes: float) -> float:
    late: float = stop.arrival - stop.due
    return max(late + minutes, 0.0) - max(late, 0.0)

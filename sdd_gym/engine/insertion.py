"""Algorithm 1 of the paper: each vehicle's candidate route, and the myopic choice.

A candidate is the bare route, which is the route without its planned returns to load, and two
positions in it. Only the chosen one is written out as a route; but see `written_out`.
"""

import numpy as np

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import (
    TOLERANCE,
    Day,
    Extras,
    Record,
    Records,
    at,
    has_capacity,
    has_traffic,
    new_order_place,
)
from sdd_gym.engine.pool import bare_route_of, blank_route
from sdd_gym.engine.routes import changed, link, link_both_sides, set_stop, time_route
from sdd_gym.engine.travel import (
    arrival_after,
    drive_on,
    expect_legs,
    pace_at,
    there_and_back,
    travel,
)
from sdd_gym.engine.written_out import (
    adopt_written_out,
    first_position_with_room,
    price_written_out,
)


@inlined
def build_candidates(day: Day) -> None:
    order = at(day.places, new_order_place(day))
    expect_legs(day, order, order.place + 1)
    for vehicle in range(day.rules[0].vehicles):
        route, candidate = day.routes[vehicle], day.candidates[vehicle]
        bare = bare_route_of(day, vehicle)
        several_loads = has_capacity(day) and route.size + order.size > day.rules[0].capacity
        first = first_position_with_room(day, bare, order) if several_loads else 1
        insert_customer(day, bare, order, candidate, first)
        if several_loads:
            delay = _price_written_out(day.extras, day, vehicle)
        else:
            insert_depot(day, bare, route.first_unloaded, candidate)
            delay = _time_candidate(day.extras, day, bare, order, candidate)
        candidate.written_out = several_loads
        candidate.delay_change = delay - route.delay
        candidate.end_change = candidate.end - route.end
    day.clock[0].myopic = myopic_choice(day)


@inlined
def insert_customer(day: Day, bare: Records, order: Record, candidate: Record, first: int) -> None:
    """Find where, from position `first` on, the order adds least travel; the latest on a tie."""
    inbound = candidate.first_to_order = travel(day, bare[0], order)
    expect_legs(day, bare[0], order.place + 1)
    least, best, leg = np.inf, 0, 0.0
    if first > 1:
        inbound = travel(day, at(bare, first - 1), order)
    for position in range(first, len(bare)):
        next_inbound, outbound = there_and_back(day, at(bare, position), order)
        expect_legs(day, at(bare, position), order.place + 1)
        detour = inbound + outbound - at(bare, position - 1).leg
        better = detour <= least + TOLERANCE
        best, leg = pick(better, position, best), pick(better, inbound, leg)
        least, inbound = min(detour, least), next_inbound
    candidate.order_at, candidate.order_detour, candidate.order_leg = best, least, leg


@inlined
def insert_depot(day: Day, bare: Records, first_unloaded: int, candidate: Record) -> None:
    """Find the cheapest return to load before the first unloaded customer; earliest on a tie."""
    least, best, depot = 0.0, 0, np.int64(bare[0].place)
    if not bare[0].at_depot:
        before = candidate.order_at - 1
        noted = at(bare, min(before, first_unloaded))
        least, best, depot = noted.return_detour, noted.return_at, noted.return_depot
        # Or else on the way to the new order, unless an unloaded customer comes earlier.
        stop, direct = at(bare, before), pick(before < first_unloaded, candidate.order_leg, -np.inf)
        for other in range(day.rules[0].depots):
            detour = travel(day, stop, day.depots[other]) + day.depots[other].to_order - direct
            better = detour < least - TOLERANCE
            best, depot = pick(better, before + 1, best), pick(better, other, depot)
            least = min(detour, least)
    candidate.load_at, candidate.load_depot, candidate.load_detour = best, depot, least


@inlined
def time_candidate(day: Day, bare: Records, order: Record, candidate: Record) -> float:
    """Time the bare route with its legs stretched by the new stops; return the delay."""
    rules, order_at, load_at = day.rules[0], candidate.order_at, candidate.load_at
    before, loading = at(bare, order_at - 1), at(bare, max(load_at - 1, 0))
    legs = before.leg, loading.leg
    loading.leg += pick(load_at > 0, candidate.load_detour + rules.loading_time, 0.0)
    to_order = candidate.order_leg + (before.leg - legs[0])
    before.leg += candidate.order_detour + rules.service_time
    delay = time_route(day, bare)
    before.leg, loading.leg = legs

    reached = arrival_after(day, before.arrival, before.stay, to_order)
    candidate.order_arrival, candidate.end = reached, at(bare, len(bare) - 1).arrival
    if rules.idle_at_nearest:  # the route ends at the depot nearest its last customer
        last, is_last = at(bare, len(bare) - 2), order_at == len(bare) - 1
        drive = pick(is_last, order.to_nearest, at(day.places, last.place).to_nearest)
        arrival = pick(is_last, reached, last.arrival)
        candidate.end = arrival_after(day, arrival, rules.service_time, drive)
    return delay + max(reached - order.due, 0.0)


@inlined
def time_candidate_in_traffic(day: Day, bare: Records, order: Record, candidate: Record) -> float:
    """Leg by leg, since a stretched leg would mix driving and standing."""
    rules, now = day.rules[0], bare[0].arrival
    pace, delay = pace_at(day, now), max(now - bare[0].due, 0.0)
    for position in range(1, len(bare)):
        before, stop = at(bare, position - 1), at(bare, position)
        is_order = position == candidate.order_at
        stay, leg = before.stay, pick(is_order, candidate.order_leg, before.leg)
        if position == candidate.load_at:
            to_depot = travel(day, before, at(day.depots, candidate.load_depot))
            now, pace = drive_on(day, pace, now, stay, to_depot)
            stay, leg = rules.loading_time, leg + candidate.load_detour - to_depot
        if is_order:
            now, pace = drive_on(day, pace, now, stay, leg)
            candidate.order_arrival, stay = now, rules.service_time
            leg = before.leg + candidate.order_detour - candidate.order_leg
        if rules.idle_at_nearest and position == len(bare) - 1:
            leg = order.to_nearest if is_order else at(day.places, before.place).to_nearest
        now, pace = drive_on(day, pace, now, stay, leg)
        stop.arrival = now
        delay += max(now - stop.due, 0.0)
    candidate.end = now
    return float(delay + max(candidate.order_arrival - order.due, 0.0))


@inlined
def load_arrival(day: Day, vehicle: int) -> float:
    """When the candidate gets to the depot where it loads."""
    candidate = day.candidates[vehicle]
    if day.extras is not None and candidate.written_out:
        return float(candidate.load_arrival)
    stop = at(bare_route_of(day, vehicle), max(candidate.load_at - 1, 0))
    leg = travel(day, stop, at(day.depots, candidate.load_depot))
    returned = arrival_after(day, stop.arrival, stop.stay, leg)
    arrival: float = pick(candidate.load_at > 0, returned, stop.arrival)
    return arrival


@inlined
def myopic_choice(day: Day) -> int:
    """The least change in delay, then in end time, then the lowest vehicle number."""
    choice, least_delay, least_end = 0, np.inf, np.inf
    for vehicle in range(day.rules[0].vehicles):
        delay, end = day.candidates[vehicle].delay_change, day.candidates[vehicle].end_change
        sooner = (delay <= least_delay + TOLERANCE) & (end < least_end - TOLERANCE)
        better = (delay < least_delay - TOLERANCE) | sooner
        choice = pick(better, vehicle, choice)
        least_delay, least_end = pick(better, delay, least_delay), pick(better, end, least_end)
    return choice


@inlined
def adopt_candidate(day: Day, vehicle: int) -> None:
    """Write the candidate out as the vehicle's route."""
    if day.extras is not None and day.candidates[vehicle].written_out:
        _adopt_written_out(day.extras, day, vehicle)
        return
    candidate, bare = day.candidates[vehicle], bare_route_of(day, vehicle)
    order_at, load_at, returns = candidate.order_at, candidate.load_at, candidate.load_at > 0
    stops = blank_route(day, vehicle, len(bare) + 1 + returns)
    for position in range(len(bare)):
        moved = position + (position >= order_at) + (returns & (position >= load_at))
        stops[np.uint64(moved)] = at(bare, position)
    order_at += returns
    set_stop(day, at(stops, order_at), new_order_place(day))
    if day.rules[0].idle_at_nearest:
        set_stop(day, stops[-1], at(day.places, stops[-2].place).home)
        link(day, stops, len(stops) - 2)
    if returns:
        set_stop(day, at(stops, load_at), candidate.load_depot)
        link_both_sides(day, stops, load_at)
    link_both_sides(day, stops, order_at)
    time_route(day, stops)
    changed(day, vehicle)


# With `extras` as an argument, Numba does not compile these calls for a day that has none.


@inlined
def _time_candidate(
    extras: Extras | None, day: Day, bare: Records, order: Record, candidate: Record
) -> float:
    if extras is not None and has_traffic(day):
        return time_candidate_in_traffic(day, bare, order, candidate)
    return time_candidate(day, bare, order, candidate)


@inlined
def _price_written_out(extras: Extras | None, day: Day, vehicle: int) -> float:
    if extras is None:
        return 0.0
    return price_written_out(day, vehicle)


@inlined
def _adopt_written_out(extras: Extras | None, day: Day, vehicle: int) -> None:
    if extras is not None:
        adopt_written_out(day, vehicle)

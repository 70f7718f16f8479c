"""The one shortcut: a candidate with a single depot visit, found and timed by two positions.

It spares most candidates a copy of their route, where one visit loads all orders and no rule needs
the whole route. A property test holds it equal to the general way of `algorithm_1`.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, macro
from sdd_gym.engine.compiling.hints import at, pick, subarray
from sdd_gym.engine.dynamics.edits import depot_between, stops_of, to_nearest
from sdd_gym.engine.dynamics.records import BARE, NONE, TOLERANCE, Day, Record, Records, route_in
from sdd_gym.engine.dynamics.schedule import delay_at, neighbours_matter, time_stops
from sdd_gym.engine.dynamics.travel import arrival_after, prefetch_order, travel
from sdd_gym.engine.insertion.candidates import note_drives_to_order
from sdd_gym.engine.rules import capacity, deadlines, shifts
from sdd_gym.engine.rules.judge import needs_whole_route
from sdd_gym.engine.rules.loading import visits_differ


@macro
def returns_of(day: Day, vehicle: int) -> Records:
    bare = at(day.routes, route_in(day, BARE, vehicle))
    return subarray(day.returns, bare.start, bare.stops)


@inlined
def note_route(day: Day, number: int, size: float) -> None:
    """Note how large an order the shortcut suits, for a route whose orders add up to `size`."""
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    bare = stops_of(day, route_in(day, BARE, number))
    # Only the day's first kind of vehicle has its drives noted at the depots.
    is_plain = vehicle.kind == 0 and not (visits_differ(day) or needs_whole_route(day, vehicle))
    is_plain &= not (neighbours_matter(day) or deadlines.are_hard(day))
    if is_plain and shifts.ends_in_time(vehicle, bare[0].arrival, 0.0):
        candidate.one_load_room = capacity.room_beside(vehicle, size)
        candidate.first_unloaded = _note_returns(day, bare, returns_of(day, number))
    else:
        candidate.one_load_room = -np.inf


@inlined
def note_order(day: Day, order: Record) -> bool:
    """Returns whether the shortcut suits the day, which the first order with a ready time ends."""
    if visits_differ(day):
        prefetch_order(day, order.place + 1, 0)
        return False
    note_drives_to_order(day)
    prefetch_order(day, order.place + 1, day.rules[0].depots)
    return True


@inlined
def _note_returns(day: Day, bare: Records, returns: Records) -> int:
    """Note the `RETURN` of each stop up to the first unloaded one, and give that one's position."""
    least, best, depot, to_depot, position = np.inf, 0, 0, 0.0, 0
    while not bare[0].at_depot:
        stop, noted = at(bare, position), at(returns, position)
        noted.detour, noted.position, noted.depot, noted.to_depot = least, best, depot, to_depot
        if not stop.loaded:
            break
        position += 1
        via = depot_between(day, stop, at(bare, position))
        better = via.drive - stop.leg < least - TOLERANCE
        best, depot = pick(better, position, best), pick(better, via.depot, depot)
        least, to_depot = min(via.drive - stop.leg, least), pick(better, via.to_depot, to_depot)
    return position


@inlined
def depot_insertion(day: Day, number: int) -> None:
    """Lines 17 to 24: find the cheapest return before the first unloaded customer."""
    bare, candidate = stops_of(day, route_in(day, BARE, number)), at(day.candidates, number)
    least, best, depot, to_depot = 0.0, 0, np.int64(bare[0].place), 0.0
    if not bare[0].at_depot:
        before, unloaded = candidate.order_at - 1, candidate.first_unloaded
        noted = at(returns_of(day, number), min(before, unloaded))
        least, best, depot, to_depot = noted.detour, noted.position, noted.depot, noted.to_depot
        # Or else on the way to the new order, unless an unloaded customer comes earlier.
        if before < unloaded:
            for other in range(day.rules[0].depots):
                drive = travel(day, at(bare, before), at(day.depots, other))
                detour = drive + at(day.depots, other).to_order - candidate.order_leg
                better = detour < least - TOLERANCE
                best, depot = pick(better, before + 1, best), pick(better, other, depot)
                least, to_depot = min(detour, least), pick(better, drive, to_depot)
    candidate.load_at, candidate.load_depot, candidate.load_detour = best, depot, least
    candidate.to_depot = to_depot


@inlined
def delay_of(day: Day, vehicle: Record, bare: Records, order: Record, candidate: Record) -> float:
    """Time the bare route with two legs stretched by the new stops, and return the delay.

    That is infinite past the shift. This does not hold in traffic, where a minute of driving and a
    minute of standing differ.
    """
    rules, order_at, load_at = day.rules[0], candidate.order_at, candidate.load_at
    before, visit = at(bare, order_at - 1), at(bare, max(load_at - 1, 0))
    legs, speed = (before.leg, visit.leg), vehicle.speed_factor
    visit.leg += pick(load_at > 0, candidate.load_detour + rules.loading_time * speed, 0.0)
    to_order = candidate.order_leg + (before.leg - legs[0])
    before.leg += candidate.order_detour + rules.service_time * speed
    delay = time_stops(day, vehicle, bare, in_hindsight=False)
    before.leg, visit.leg = legs

    returned = arrival_after(day, vehicle, visit.arrival, visit.stay, candidate.to_depot)
    candidate.load_start = pick(load_at > 0, returned, visit.arrival)
    reached = arrival_after(day, vehicle, before.arrival, before.stay, to_order)
    candidate.order_arrival, candidate.end = reached, at(bare, len(bare) - 1).arrival
    if vehicle.home == NONE:  # the route ends at the depot nearest its last customer
        last, is_last = at(bare, len(bare) - 2), order_at == len(bare) - 1
        drive = to_nearest(day, pick(is_last, order.place, last.place))
        arrival = pick(is_last, reached, last.arrival)
        candidate.end = arrival_after(day, vehicle, arrival, rules.service_time, drive)
    duty = shifts.duty_by(vehicle, candidate.load_start, candidate.end)
    return delay + delay_at(order, reached) if shifts.ends_in_time(vehicle, duty, 0.0) else np.inf

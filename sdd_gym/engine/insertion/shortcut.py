"""The one shortcut: a candidate with a single depot visit, found and priced by two positions.

It spares most candidates a copy of their route, on days without stock, ready times or couriers.
A property test holds it equal to the general way.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, macro
from sdd_gym.engine.compiling.hints import at, pick, window
from sdd_gym.engine.dynamics.edits import depot_between, stops_of
from sdd_gym.engine.dynamics.records import BARE, NONE, TOLERANCE, Day, Record, Records, route_in
from sdd_gym.engine.dynamics.schedule import delay_at, time_stops
from sdd_gym.engine.dynamics.travel import arrival_after, travel


@macro
def returns_of(day: Day, vehicle: int) -> Records:
    bare = at(day.routes, route_in(day, BARE, vehicle))
    return window(day.returns, bare.start, bare.stops)


@inlined
def get_ready(day: Day, number: int, size: float) -> None:
    """For a route whose orders have this `size` together. One visit must be sure to load them."""
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    bare = stops_of(day, route_in(day, BARE, number))
    if (
        day.rules[0].has_stock
        or day.rules[0].loads_when_empty
        or bare[0].arrival > vehicle.latest_end
    ):
        candidate.one_load_room = -np.inf
    else:
        candidate.one_load_room = vehicle.capacity - size
        candidate.first_unloaded = _note_returns(day, bare, returns_of(day, number))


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
def insert_visit(day: Day, bare: Records, returns: Records, candidate: Record) -> None:
    """Find the cheapest return before the first unloaded customer; the earliest on a tie."""
    least, best, depot, to_depot = 0.0, 0, np.int64(bare[0].place), 0.0
    if not bare[0].at_depot:
        before, unloaded = candidate.order_at - 1, candidate.first_unloaded
        noted = at(returns, min(before, unloaded))
        least, best, depot, to_depot = noted.detour, noted.position, noted.depot, noted.to_depot
        # Or else on the way to the new order, unless an unloaded customer comes earlier.
        for other in range(day.rules[0].depots if before < unloaded else 0):
            drive = travel(day, at(bare, before), at(day.depots, other))
            detour = drive + at(day.depots, other).to_order - candidate.order_leg
            better = detour < least - TOLERANCE
            best, depot = pick(better, before + 1, best), pick(better, other, depot)
            least, to_depot = min(detour, least), pick(better, drive, to_depot)
    candidate.load_at, candidate.load_depot, candidate.load_detour = best, depot, least
    candidate.to_depot = to_depot


@inlined
def price(day: Day, vehicle: Record, bare: Records, order: Record, candidate: Record) -> float:
    """Time the bare route with two legs stretched by the new stops, and return the delay.

    Not in traffic, where a minute of driving and a minute of standing differ.
    """
    rules, order_at, load_at = day.rules[0], candidate.order_at, candidate.load_at
    before, loading = at(bare, order_at - 1), at(bare, max(load_at - 1, 0))
    legs, speed = (before.leg, loading.leg), vehicle.speed_factor
    loading.leg += pick(load_at > 0, candidate.load_detour + rules.loading_time * speed, 0.0)
    to_order = candidate.order_leg + (before.leg - legs[0])
    before.leg += candidate.order_detour + rules.service_time * speed
    delay = time_stops(day, vehicle, bare, in_hindsight=False)
    before.leg, loading.leg = legs

    returned = arrival_after(day, vehicle, loading.arrival, loading.stay, candidate.to_depot)
    candidate.load_start = pick(load_at > 0, returned, loading.arrival)
    reached = arrival_after(day, vehicle, before.arrival, before.stay, to_order)
    candidate.order_arrival, candidate.end = reached, at(bare, len(bare) - 1).arrival
    if vehicle.home == NONE:  # the route ends at the depot nearest its last customer
        last, is_last = at(bare, len(bare) - 2), order_at == len(bare) - 1
        drive = pick(is_last, order.to_nearest, at(day.places, last.place).to_nearest)
        arrival = pick(is_last, reached, last.arrival)
        candidate.end = arrival_after(day, vehicle, arrival, rules.service_time, drive)
    return delay + delay_at(order, reached)

"""Algorithm 1 for a route of more than one load: the candidate is written out in full.

`insertion` prices a candidate by two positions, which takes a single load.
"""

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import NONE, TOLERANCE, Day, Record, Records, at, new_order_place
from sdd_gym.engine.loads import size_of
from sdd_gym.engine.pool import bare_route_of, blank_route, copy_stops, make_room, scratch_of
from sdd_gym.engine.returns import add_returns
from sdd_gym.engine.routes import changed, link, link_both_sides, set_stop, time_route
from sdd_gym.engine.travel import drive_on, pace_at, travel


@inlined
def first_position_with_room(day: Day, bare: Records, order: Record) -> int:
    """From where on the order fits beside the loaded orders that come after it."""
    position, free = len(bare) - 1, day.rules[0].capacity - order.size + TOLERANCE
    while position > 1:
        free -= at(bare, position - 1).loaded * size_of(day, at(bare, position - 1))
        if free < 0:
            break
        position -= 1
    return position


@routine
def price_written_out(day: Day, vehicle: int) -> float:
    """Time the candidate, note its arrivals in the bare route, and return its delay."""
    candidate, bare = day.candidates[vehicle], bare_route_of(day, vehicle)
    stops = scratch_of(day)[: _write_out(day, vehicle)]
    now, kept, load, reached, candidate.load_at = stops[0].arrival, 1, 0, False, 0
    pace, delay = pace_at(day, now), max(now - stops[0].due, 0.0)
    for position in range(1, len(stops)):
        before, stop = at(stops, position - 1), at(stops, position)
        now, pace = drive_on(day, pace, now, before.stay, before.leg)
        # Written at every stop, it is the customer's own once `kept` has moved on.
        stop.arrival = at(bare, kept).arrival = now
        delay += max(now - stop.due, 0.0)
        is_order, loads = stop.place == new_order_place(day), stop.at_depot & (not reached)
        candidate.order_arrival = pick(is_order, now, candidate.order_arrival)
        load, candidate.load_at = pick(loads, position, load), pick(loads, kept, candidate.load_at)
        kept, reached = kept + (not (is_order | stop.at_depot)), reached | is_order
    # Of several visits, the observation describes the last before the new order.
    candidate.end, candidate.load_detour = stops[-1].arrival, 0.0
    candidate.load_depot, candidate.load_arrival = at(stops, load).place, at(stops, load).arrival
    if load > 0:
        before, after = at(stops, load - 1), at(stops, load + 1)
        candidate.load_detour = before.leg + at(stops, load).leg - travel(day, before, after)
    return float(delay)


@routine
def adopt_written_out(day: Day, vehicle: int) -> None:
    stops = scratch_of(day)[: _write_out(day, vehicle)]
    time_route(day, stops)
    make_room(day, vehicle, len(stops))
    copy_stops(stops, blank_route(day, vehicle, len(stops)))
    changed(day, vehicle)


@inlined
def _write_out(day: Day, vehicle: int) -> int:
    """Into the start of the scratch space; returns the number of stops."""
    bare, scratch = bare_route_of(day, vehicle), scratch_of(day)
    order_at = day.candidates[vehicle].order_at
    with_order = scratch[len(scratch) - len(bare) - 1 :]
    for position in range(len(bare)):
        with_order[np.uint64(position + (position >= order_at))] = at(bare, position)
    set_stop(day, at(with_order, order_at), new_order_place(day))
    link_both_sides(day, with_order, order_at)
    count = add_returns(day, with_order, 0 if bare[0].at_depot else NONE, scratch)
    set_stop(day, at(scratch, count - 1), at(day.places, at(scratch, count - 2).place).home)
    link(day, scratch, count - 2)
    return count

"""What is noted about each candidate beside its costs, for agents and observations to read."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import (
    BARE,
    Day,
    Record,
    Records,
    is_over,
    new_order_place,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import has_goods, start_of, time_stops
from sdd_gym.engine.dynamics.timing import wait_at
from sdd_gym.engine.dynamics.travel import travel


@inlined
def is_available(day: Day, vehicle: int) -> bool:
    return bool(at(day.candidates, vehicle).delay_change < np.inf)


@inlined
def withdraw(candidate: Record) -> None:
    """Make its vehicle unavailable for this order."""
    candidate.delay_change = candidate.end_change = np.inf


@inlined
def note_drives_to_order(day: Day) -> None:
    """Set each depot's `to_order`, once. Depots may be many, so only those who need it ask."""
    if day.clock[0].drives_noted or is_over(day):
        return
    order = at(day.places, new_order_place(day))
    for depot in range(day.rules[0].depots):
        at(day.depots, depot).to_order = travel(day, at(day.depots, depot), order)
    day.clock[0].drives_noted = True


@inlined
def note_candidate(day: Day, number: int, stops: Records) -> None:
    """Note the times and positions of a candidate that is written out in `stops`."""
    candidate, bare = at(day.candidates, number), stops_of(day, route_in(day, BARE, number))
    order = at(day.places, new_order_place(day))
    kept, visit_at, load_at, order_at = 1, 0, 0, 0
    for position in range(1, len(stops)):
        stop = at(stops, position)
        at(bare, kept).arrival = stop.arrival  # overwritten until this is that customer's stop
        is_order = stop.place == order.place
        # Of several visits, the observations describe the last that could load the new order.
        loads = stop.at_depot & (order_at == 0) & has_goods(day, stop.place, order)
        order_at = pick(is_order, position, order_at)
        visit_at, load_at = pick(loads, position, visit_at), pick(loads, kept, load_at)
        kept += pick(is_order | stop.at_depot, 0, 1)
    candidate.order_arrival, candidate.end = at(stops, order_at).arrival, stops[-1].arrival
    visit, candidate.load_at, candidate.load_detour = at(stops, visit_at), load_at, 0.0
    candidate.load_depot, candidate.load_start = visit.place, start_of(visit)
    candidate.load_wait = wait_at(visit)
    if visit_at > 0:
        before, after = at(stops, visit_at - 1), at(stops, visit_at + 1)
        candidate.load_detour = before.leg + visit.leg - travel(day, before, after)


@inlined
def note_no_candidate(day: Day, number: int) -> None:
    """Give a vehicle that cannot take the order harmless notes: those of its bare route."""
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    candidate.order_arrival = candidate.load_start = candidate.end = candidate.old_end
    candidate.load_at, candidate.load_depot, candidate.load_detour = 0, vehicle.start, 0.0
    time_stops(day, vehicle, stops_of(day, route_in(day, BARE, number)), in_hindsight=False)

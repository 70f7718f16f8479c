"""The day so far as tables, for users' own functions. Each table has a row for each column."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import at, copy_record, subarray
from sdd_gym.engine.dynamics.edits import route_view, stops_of
from sdd_gym.engine.dynamics.records import DRAFT, Day, Records, day_at, route_in
from sdd_gym.engine.dynamics.transition import loading
from sdd_gym.engine.dynamics.travel import distance
from sdd_gym.engine.insertion.algorithm_1 import write_out
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.support.arrays import Floats

VEHICLE, LOADED, ARRIVAL = range(3)  # of the orders
KM, DRIVEN, END = range(3)  # of the vehicles


@kernel
def read_orders(batch: Day, slot: int, visits_read: int, out: Floats) -> int:
    """Bring each order's vehicle and arrival up to date. Returns the visits that are now read."""
    day = day_at(batch, slot)
    depots = day.rules[0].depots
    for number in range(visits_read, day.clock[0].visits):
        visit = at(day.visits, number)
        if visit.place >= depots:
            _note(out, visit.place - depots, visit.vehicle, visit.ready, visit.arrival)
    for vehicle in range(day.rules[0].vehicles):
        candidate = at(day.candidates, vehicle)
        if visits_read > 0 and candidate.in_ledger and not at(day.vehicles, vehicle).changed:
            continue
        candidate.in_ledger = True
        for stop in stops_of(day, vehicle):
            if stop.place >= depots:
                _note(out, stop.place - depots, vehicle, stop.ready, stop.arrival)
    return int(day.clock[0].visits)


@kernel
def read_planned_loads(batch: Day, slot: int, spare_stops: Records, out: Floats) -> None:
    """Write when each open order is loaded. `spare_stops` must have room for any route."""
    day = day_at(batch, slot)
    for vehicle in range(day.rules[0].vehicles):
        route = stops_of(day, vehicle)
        stops = subarray(spare_stops, 0, len(route))
        for position in range(len(route)):
            copy_record(at(route, position), at(stops, position))
        # The copy goes through its visits as the transition will.
        for position in range(len(stops) - 1):
            stop = at(stops, position)
            if stop.at_depot:
                rest = subarray(stops, position, len(stops) - position)
                loading(route_view(day, vehicle), day.vehicles[vehicle], rest)
            else:
                out[LOADED, stop.place - day.rules[0].depots] = stop.ready


@inlined
def _note(out: Floats, order: int, vehicle: int, loaded: float, arrival: float) -> None:
    out[VEHICLE, order], out[LOADED, order], out[ARRIVAL, order] = vehicle, loaded, arrival


@kernel
def read_vehicles(batch: Day, slot: int, out: Floats) -> None:
    day = day_at(batch, slot)
    for number in range(day.rules[0].vehicles):
        vehicle, stops = day.vehicles[number], stops_of(day, number)
        out[KM, number], out[DRIVEN, number] = vehicle.driven + _km_of(day, number), vehicle.driven
        out[END, number] = stops[-1].arrival if len(stops) > 1 else vehicle.reached


@kernel
def read_added_km(batch: Day, slot: int, out: Floats) -> None:
    """Write the kilometres that each candidate adds to its vehicle's route."""
    day = day_at(batch, slot)
    draft = route_in(day, DRAFT, 0)
    for vehicle in range(day.rules[0].vehicles):
        out[vehicle] = np.inf
        if is_available(day, vehicle):
            write_out(day, vehicle, draft)
            out[vehicle] = _km_of(day, draft) - _km_of(day, vehicle)


@routine
def _km_of(day: Day, route: int) -> float:
    day, stops, km = route_view(day, route), stops_of(day, route), 0.0
    for position in range(len(stops) - 1):
        km += distance(day, at(stops, position), at(stops, position + 1))
    return km

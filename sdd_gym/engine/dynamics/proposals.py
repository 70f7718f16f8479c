"""Routes from outside the engine, as lists of places: a user's plans, or a state to go on from."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.dynamics.edits import append, cheapest_depot, resize, stops_of
from sdd_gym.engine.dynamics.records import (
    NONE,
    TOLERANCE,
    TRIAL,
    Day,
    Record,
    Records,
    day_at,
    is_over,
    new_order_place,
    record,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import end_of_duty, ends_in_time, schedule
from sdd_gym.engine.dynamics.timing import wait_at
from sdd_gym.engine.dynamics.transition import end_decision, take_route
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.support.arrays import Flags, Floats, Integers

CLOSED = -2  # in place of an order's carrier, which is NONE while it is not loaded


class Rule(IntEnum):
    """Of replanning, as far as one route can break them. With the first two it has no times."""

    FIRST_STOP = 0
    OPEN_ORDERS = auto()
    ONCE = auto()
    OWN_LOAD = auto()
    HOME = auto()
    WHOLE_LOAD = auto()
    LOADING = auto()
    EMPTY = auto()
    SHIFT = auto()
    ALL_KEPT = auto()


class Proposal(NamedTuple):
    """Routes, whose stops lie end to end."""

    vehicles: Integers  # (routes,)
    ends: Integers  # (routes,)
    places: Integers
    arrivals: Floats
    waits: Floats


# The first rule that a route breaks, and the place that it is about.
VERDICT = record(("delay", "f8"), ("rule", "i8"), ("place", "i8"))
# Scratch space for each place: who loaded its order and when, and the last route that called there.
NOTE = record(("carrier", "i8"), ("loaded_at", "f8"), ("route", "i8"))


@kernel
def try_out(batch: Day, proposal: Proposal, notes: Records, verdicts: Records) -> None:
    """Schedule the routes beside the fleet's own. Write their times, and a verdict on each."""
    day, start = day_at(batch, 0), 0
    _note_open_orders(day, notes)
    for index in range(len(proposal.ends)):
        number, end, verdict = proposal.vehicles[index], proposal.ends[index], verdicts[index]
        places = proposal.places[start:end]
        verdict.rule, verdict.delay = Rule.ALL_KEPT.value, np.nan
        _check_calls(day, number, places, notes, index, verdict)
        if verdict.rule > Rule.OPEN_ORDERS.value:
            route = route_in(day, TRIAL, number)
            resize(day, route, 0)
            for place in places:
                stop = append(day, route, place)
                stop.loaded, stop.ready = notes[place].carrier == number, notes[place].loaded_at
            _check_schedule(day, number, stops_of(day, route), verdict)
            for position in range(len(places)):
                stop = stops_of(day, route)[position]
                proposal.arrivals[start + position] = stop.arrival
                proposal.waits[start + position] = wait_at(stop)
        start = end


@inlined
def _note_open_orders(day: Day, notes: Records) -> None:
    for place in range(len(notes)):
        is_new = place == new_order_place(day) and not is_over(day)
        notes[place].carrier = NONE if place < day.rules[0].depots or is_new else CLOSED
        notes[place].route, notes[place].loaded_at = NONE, 0.0
    for number in range(day.rules[0].vehicles):
        for stop in stops_of(day, number):
            notes[stop.place].carrier = number if stop.loaded else NONE
            notes[stop.place].loaded_at = stop.ready * stop.loaded


@inlined
def _breaks(verdict: Record, rule: int, place: int) -> None:
    if rule < verdict.rule:
        verdict.rule, verdict.place = rule, place


@inlined
def _check_calls(
    day: Day, number: int, places: Integers, notes: Records, route: int, verdict: Record
) -> None:
    driven = stops_of(day, number)
    if not len(places) or places[0] != driven[0].place:
        _breaks(verdict, Rule.FIRST_STOP.value, driven[0].place)
    for place in places:
        if not 0 <= place < len(notes) or notes[place].carrier == CLOSED:
            _breaks(verdict, Rule.OPEN_ORDERS.value, place)
        elif place >= day.rules[0].depots:
            if notes[place].route == route:
                _breaks(verdict, Rule.ONCE.value, place)
            if notes[place].carrier != NONE and notes[place].carrier != number:
                _breaks(verdict, Rule.OWN_LOAD.value, place)
            notes[place].route = route
    for stop in driven:
        if stop.loaded and notes[stop.place].route != route:
            _breaks(verdict, Rule.WHOLE_LOAD.value, stop.place)


@inlined
def _check_schedule(day: Day, number: int, stops: Records, verdict: Record) -> None:
    vehicle, driven = day.vehicles[number], stops_of(day, number)
    stops[0].arrival = driven[0].arrival
    verdict.delay, unloaded, laden_visit, _ = schedule(day, vehicle, stops, in_hindsight=False)
    last, end = day.places[stops[max(len(stops) - 2, 0)].place], stops[-1]
    rests = len(stops) == len(driven) == 1  # at home, or still at its origin
    if vehicle.home != NONE and end.place != vehicle.home and not rests:
        _breaks(verdict, Rule.HOME.value, vehicle.home)
    if vehicle.home == NONE and not (end.at_depot and _is_nearest(day, last, end)):
        _breaks(verdict, Rule.HOME.value, last.nearest)
    if unloaded != NONE:
        _breaks(verdict, Rule.LOADING.value, stops[unloaded].place)
    if laden_visit != NONE:
        _breaks(verdict, Rule.EMPTY.value, stops[laden_visit].place)
    if not ends_in_time(vehicle, end_of_duty(vehicle, stops), end_of_duty(vehicle, driven)):
        _breaks(verdict, Rule.SHIFT.value, end.place)


@inlined
def _is_nearest(day: Day, place: Record, depot: Record) -> bool:
    return bool(travel(day, place, depot) <= place.to_nearest + TOLERANCE)


@kernel
def accept(batch: Day) -> None:
    """Decide by the routes that were last tried out for each vehicle."""
    day, reward = day_at(batch, 0), 0.0
    for vehicle in range(day.rules[0].vehicles):
        reward += take_route(day, vehicle, route_in(day, TRIAL, vehicle))
    end_decision(day, reward)


@kernel
def put_on(batch: Day, proposal: Proposal, loaded: Flags) -> None:
    """Put the fleet on routes that are known to be legal, from their first arrivals on."""
    day, start = day_at(batch, 0), 0
    for number in range(len(proposal.ends)):
        resize(day, number, 0)
        for index in range(start, proposal.ends[number]):
            append(day, number, proposal.places[index]).loaded = loaded[index]
        stops_of(day, number)[0].arrival, start = proposal.arrivals[start], proposal.ends[number]
        schedule(day, day.vehicles[number], stops_of(day, number), in_hindsight=False)


@kernel
def find_nearest_depots(batch: Day) -> None:
    """For a planner to end its routes at."""
    day = day_at(batch, 0)
    for place in range(day.rules[0].depots, len(day.places)):
        day.places[place].nearest = cheapest_depot(day, place, NONE).depot

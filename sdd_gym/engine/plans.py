"""Routes from outside the engine, as lists of places: a user's plans, or a state to go on from."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.dynamics.edits import append, cheapest_depot, resize, route_view, stops_of
from sdd_gym.engine.dynamics.records import NONE, TRIAL, Day, Record, Records, day_at, route_in
from sdd_gym.engine.dynamics.schedule import schedule, start_of
from sdd_gym.engine.dynamics.transition import end_decision, take_route
from sdd_gym.engine.requests import decline
from sdd_gym.engine.rules import deadlines, shifts
from sdd_gym.engine.rules.judge import Rule, judge
from sdd_gym.engine.rules.replanning import check_calls, check_home, note_breach, note_open_orders
from sdd_gym.support.arrays import Flags, Floats, Integers


class Proposal(NamedTuple):
    """Routes, whose stops lie end to end."""

    vehicles: Integers  # (routes,)
    ends: Integers  # (routes,)
    places: Integers
    arrivals: Floats
    waits: Floats


@kernel
def try_out(batch: Day, proposal: Proposal, notes: Records, verdicts: Records) -> None:
    """Schedule the routes beside the fleet's own. Write their times, and a verdict on each."""
    day, start = day_at(batch, 0), 0
    note_open_orders(day, notes)
    for index in range(len(proposal.ends)):
        number, end, verdict = proposal.vehicles[index], proposal.ends[index], verdicts[index]
        places = proposal.places[start:end]
        verdict.rule, verdict.delay = Rule.ALL_KEPT.value, np.nan
        check_calls(day, number, places, notes, index, verdict)
        if verdict.rule > Rule.OPEN_ORDERS.value:  # with a wrong or unknown stop, it has no times
            _schedule_trial(route_view(day, number), number, places, notes, verdict)
            stops = stops_of(day, route_in(day, TRIAL, number))
            for position in range(len(places)):
                proposal.arrivals[start + position] = stops[position].arrival
                proposal.waits[start + position] = (
                    start_of(stops[position]) - stops[position].arrival
                )
        start = end


@inlined
def _schedule_trial(
    day: Day, number: int, places: Integers, notes: Records, verdict: Record
) -> None:
    route = route_in(day, TRIAL, number)
    resize(day, route, 0)
    for place in places:
        stop = append(day, route, place)
        stop.loaded, stop.ready = notes[place].carrier == number, notes[place].loaded_at
    vehicle, stops, driven = day.vehicles[number], stops_of(day, route), stops_of(day, number)
    stops[0].arrival = driven[0].arrival
    scheduled = schedule(day, vehicle, stops, in_hindsight=False)
    verdict.delay = scheduled.delay
    check_home(day, number, stops, verdict)
    rule, position = judge(day, vehicle, stops, scheduled, shifts.end_of_duty(vehicle, driven))
    note_breach(verdict, rule, stops[position].place)


@kernel
def accept(batch: Day) -> bool:
    """Decide by the routes that were last tried out, unless they miss a hard deadline."""
    day, reward, own_delay, added_delay = day_at(batch, 0), 0.0, 0.0, 0.0
    for vehicle in range(day.rules[0].vehicles):
        own, added = deadlines.delays_of(day, route_in(day, TRIAL, vehicle))
        own_delay, added_delay = own_delay + own, added_delay + added
    if deadlines.are_hard(day) and not deadlines.is_in_time(own_delay, added_delay):
        return False
    for vehicle in range(day.rules[0].vehicles):
        reward += take_route(day, vehicle, route_in(day, TRIAL, vehicle))
    end_decision(day, reward)
    return True


@kernel
def refuse(batch: Day) -> None:
    decline(day_at(batch, 0))


@kernel
def put_on(batch: Day, proposal: Proposal, loaded: Flags) -> None:
    """Put the fleet on routes that are known to be legal, from their first arrivals on."""
    day, start = day_at(batch, 0), 0
    for number in range(len(proposal.ends)):
        view = route_view(day, number)
        resize(day, number, 0)
        for index in range(start, proposal.ends[number]):
            append(view, number, proposal.places[index]).loaded = loaded[index]
        stops_of(day, number)[0].arrival, start = proposal.arrivals[start], proposal.ends[number]
        schedule(view, day.vehicles[number], stops_of(day, number), in_hindsight=False)


@kernel
def find_nearest_depots(batch: Day) -> None:
    """Leave each place's nearest depot in its `DETOUR`, for a planner to end its routes at."""
    day = day_at(batch, 0)
    for place in range(day.rules[0].depots, len(day.places)):
        cheapest_depot(day, place, NONE)

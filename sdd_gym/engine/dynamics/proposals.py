"""Routes from outside the engine, as lists of places: a user's plan, or a state to go on from."""

from typing import NamedTuple

from sdd_gym.arrays import Flags, Floats, Integers
from sdd_gym.engine.compiling.decorators import kernel
from sdd_gym.engine.dynamics.edits import append, cheapest_depot, resize, stops_of
from sdd_gym.engine.dynamics.records import NONE, TRIAL, Day, Records, day_at, record, route_in
from sdd_gym.engine.dynamics.schedule import ends_in_time, schedule
from sdd_gym.engine.dynamics.transition import end_decision, take_route


class Proposal(NamedTuple):
    """A route for each vehicle. Their stops lie end to end."""

    places: Integers
    loaded: Flags
    ends: Integers  # (vehicles,)
    first_arrivals: Floats  # (vehicles,)


VERDICT = record(("delay", "f8"), ("unloaded", "i8"), ("in_time", "?"))


@kernel
def try_out(batch: Day, proposal: Proposal, verdicts: Records) -> None:
    """Schedule the routes beside the fleet's own, and write a `VERDICT` on each."""
    day, start = day_at(batch, 0), 0
    for number in range(len(proposal.ends)):
        route, vehicle, verdict = (
            route_in(day, TRIAL, number),
            day.vehicles[number],
            verdicts[number],
        )
        resize(day, route, 0)
        for index in range(start, proposal.ends[number]):
            append(day, route, proposal.places[index]).loaded = proposal.loaded[index]
        stops, start = stops_of(day, route), proposal.ends[number]
        stops[0].arrival = proposal.first_arrivals[number]
        verdict.delay, verdict.unloaded, _ = schedule(day, vehicle, stops, False)
        verdict.in_time = ends_in_time(
            vehicle, stops[-1].arrival, stops_of(day, number)[-1].arrival
        )


@kernel
def accept(batch: Day, as_decision: bool) -> None:
    """Put the fleet on the routes that were tried out."""
    day, reward = day_at(batch, 0), 0.0
    for vehicle in range(day.rules[0].vehicles):
        reward += take_route(day, vehicle, route_in(day, TRIAL, vehicle))
    if as_decision:
        end_decision(day, reward)


@kernel
def find_nearest_depots(batch: Day) -> None:
    """For a planner to end its routes at."""
    day = day_at(batch, 0)
    for place in range(day.rules[0].depots, len(day.places)):
        day.places[place].nearest = cheapest_depot(day, place, NONE).depot

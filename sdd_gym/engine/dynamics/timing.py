"""The arithmetic that all estimates share: what a stop adds or saves, and how a hold-up carries on.

It reads a scheduled route, and takes a leg's time at the vehicle's pace.
"""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.records import Day, Record, Records
from sdd_gym.engine.dynamics.schedule import delay_at, start_of
from sdd_gym.engine.dynamics.travel import arrival_after, travel


@inlined
def wait_at(stop: Record) -> float:
    return float(max(stop.ready - stop.arrival, 0.0))


@inlined
def leaves_at(stop: Record) -> float:
    return float(start_of(stop) + stop.stay)


@inlined
def arrival_from(day: Day, vehicle: Record, before: Record, held: float, leg: float) -> float:
    """At the end of a leg from this stop, which the vehicle leaves `held` minutes later."""
    return arrival_after(day, vehicle, start_of(before), before.stay + held, leg)


@inlined
def joining(day: Day, visit: Record, ready: float) -> float:
    """How much later a visit ends if it also loads goods that are ready at this minute."""
    return float(max(ready - start_of(visit), 0.0) + (day.rules[0].loading_time - visit.stay))


@inlined
def time_added(
    vehicle: Record, before: Record, inbound: float, stay: float, outbound: float
) -> float:
    """By a new stop after this one."""
    return float((inbound + outbound - before.leg) * vehicle.pace + stay)


@inlined
def time_saved(day: Day, vehicle: Record, stops: Records, position: int) -> float:
    """Without this stop, in a route that ends at the depot nearest its last call."""
    before, stop, pace = at(stops, position - 1), at(stops, position), vehicle.pace
    direct = travel(day, before, at(stops, position + 1))
    direct = pick(position == len(stops) - 2, at(day.places, before.place).to_nearest, direct)
    return float(before.leg * pace + stop.stay + stop.leg * pace - direct * pace + wait_at(stop))


@inlined
def carried_on(stop: Record, minutes: float) -> float:
    """How much later it is left, if it is reached so much later: a wait takes up a hold-up."""
    return float(max(stop.arrival + minutes, stop.ready) - start_of(stop))


@inlined
def added_delay(stop: Record, minutes: float) -> float:
    return delay_at(stop, stop.arrival + minutes) - delay_at(stop, stop.arrival)

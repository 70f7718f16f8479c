"""The arithmetic that all estimates share: what a stop adds to a route, and what it saves.

It reads a scheduled route, and takes a leg's time at the vehicle's pace.
"""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import to_nearest
from sdd_gym.engine.dynamics.records import Day, Record, Records
from sdd_gym.engine.dynamics.schedule import delay_at, start_of
from sdd_gym.engine.dynamics.travel import arrival_after, travel


@inlined
def wait_at(stop: Record) -> float:
    """The minutes that a visit waits for its goods, beyond its recharge."""
    return float(max(stop.ready - (stop.arrival + stop.recharge), 0.0))


@inlined
def leaves_at(stop: Record) -> float:
    return float(start_of(stop) + stop.stay)


@inlined
def turnaround(day: Day) -> float:
    """The minutes that a visit between two customers takes, if its goods are ready."""
    return float(day.rules[0].recharge_time + day.rules[0].loading_time)


@inlined
def arrival_from(day: Day, vehicle: Record, before: Record, held: float, leg: float) -> float:
    """The arrival after a leg from this stop, if the vehicle leaves it `held` minutes later."""
    return arrival_after(day, vehicle, start_of(before), before.stay + held, leg)


@inlined
def time_added(
    vehicle: Record, before: Record, inbound: float, stay: float, outbound: float
) -> float:
    """The minutes that a new stop after `before` adds to the route."""
    return float((inbound + outbound - before.leg) * vehicle.pace + stay)


@inlined
def time_saved(day: Day, vehicle: Record, stops: Records, position: int) -> float:
    """The minutes that a route saves without this stop, if it ends at the nearest depot."""
    before, stop, pace = at(stops, position - 1), at(stops, position), vehicle.pace
    direct = travel(day, before, at(stops, position + 1))
    direct = pick(position == len(stops) - 2, to_nearest(day, before.place), direct)
    standing = wait_at(stop) + stop.recharge
    return float(before.leg * pace + stop.stay + stop.leg * pace - direct * pace + standing)


@inlined
def added_delay(stop: Record, minutes: float) -> float:
    return delay_at(stop, stop.arrival + minutes) - delay_at(stop, stop.arrival)

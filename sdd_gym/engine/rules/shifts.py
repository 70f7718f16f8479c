"""Shifts: a vehicle's duty ends by the end of its shift. A closing shift has no end."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.records import NEVER, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.schedule import start_of


@inlined
def keeps_shift(vehicle: Record, stops: Records, excused_until: float) -> bool:
    return not has_end(vehicle) or ends_in_time(vehicle, end_of_duty(vehicle, stops), excused_until)


@inlined
def has_end(vehicle: Record) -> bool:
    return bool(vehicle.latest_end < np.inf)


@inlined
def ends_in_time(vehicle: Record, end: float, excused_until: float) -> bool:
    """Whether duty may end then. A vehicle that runs late anyway is excused for that long."""
    return bool(end <= max(vehicle.latest_end, excused_until) + TOLERANCE)


@inlined
def end_of_duty(vehicle: Record, stops: Records) -> float:
    """The minute that its shift must cover: the route's end, or else the start of its last load."""
    if not vehicle.ends_by_load:
        return float(stops[-1].arrival)
    for position in range(len(stops) - 2, -1, -1):
        if at(stops, position).loads:
            return start_of(at(stops, position))
    return -NEVER


@inlined
def duty_by(vehicle: Record, last_load: float, end: float) -> float:
    """`end_of_duty` for an estimate, which has a figure for the last load and one for the end."""
    return float(pick(vehicle.ends_by_load, last_load, end))


@inlined
def latest_return(vehicle: Record) -> float:
    """The minute by which a route must be home; infinite if it is the last load that counts."""
    return float(pick(vehicle.ends_by_load, np.inf, vehicle.latest_end))


@inlined
def may_end_anywhere(vehicle: Record) -> bool:
    """Whether the vehicle need not be home by any time."""
    return bool(vehicle.ends_by_load or not has_end(vehicle))


@inlined
def time_of_use(vehicle: Record, now: float, minutes: float) -> float:
    """How many of the next minutes could go to other orders: none after its last chance to load."""
    if vehicle.ends_by_load:
        return float(min(minutes, max(vehicle.latest_end - now, 0.0)))
    return minutes


@inlined
def is_at_work(vehicle: Record, now: float) -> bool:
    return bool(vehicle.shift_start <= now <= vehicle.latest_end)


@inlined
def works_around(vehicle: Record, starts_before: float, ends_after: float) -> bool:
    return bool(vehicle.shift_start < starts_before and ends_after < vehicle.latest_end)


@inlined
def count_at_work(day: Day) -> int:
    """How many vehicles are in their shift; at least one."""
    if not day.rules[0].has_shifts:
        return int(day.rules[0].vehicles)
    count = 0
    for number in range(day.rules[0].vehicles):
        if is_at_work(day.vehicles[number], day.clock[0].now):
            count += 1
    return max(count, 1)

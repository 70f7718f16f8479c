"""What happens when a vehicle drives a sequence of stops. Only this file loads and times one.

A search may estimate in order to choose what to try, but `schedule` decides.
"""

from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.travel import drive, part_at


class Schedule(NamedTuple):
    delay: float
    unloaded: int  # the first customer reached without the order, which is illegal; or NONE
    needless_visit: int  # a depot visit that the route could do without, or NONE


class Load(NamedTuple):
    """What one depot visit takes on board."""

    urgent: int  # orders that no later visit could load in time
    room: float  # that it leaves


@routine
def schedule(day: Day, vehicle: Record, stops: Records, may_wait: bool) -> Schedule:
    """Load and time the stops, from the first one's arrival on.

    With `may_wait`, as in hindsight, a visit loads the orders up to the next visit, and waits
    until they have been placed.
    """
    room = start_loading(vehicle, stops)
    position, _, needless_visit = follow_loads(day, stops, 0, room, may_wait)
    unloaded = position if position < len(stops) - 1 else NONE
    return Schedule(time_stops(day, stops, may_wait), unloaded, needless_visit)


@inlined
def time_stops(day: Day, stops: Records, may_wait: bool) -> float:
    """Work out the arrivals that follow from the first one, and return the delay."""
    arrival, delay = stops[0].arrival, 0.0
    part = part_at(day, arrival)
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        delay += delay_at(stop, arrival)
        start = max(arrival, stop.ready) if may_wait else arrival
        arrival, part = drive(day, part, start, stop.stay, stop.leg)
        at(stops, position + 1).arrival = arrival
    return delay


@inlined
def delay_at(stop: Record, arrival: float) -> float:
    return float(max(arrival - stop.due, 0.0))


@inlined
def start_of(stop: Record) -> float:
    """When its service or loading begins."""
    return float(max(stop.arrival, stop.ready))


@inlined
def start_loading(vehicle: Record, stops: Records) -> float:
    """Forget all planned loads, and return the room beside what is on board."""
    room: float = vehicle.capacity
    for position in range(len(stops)):
        stop = at(stops, position)
        stop.supplied = stop.loaded | stop.at_depot
        room -= stop.loaded * stop.size
    return room


@inlined
def follow_loads(
    day: Day, stops: Records, position: int, room: float, may_wait: bool
) -> tuple[int, float, int]:
    """Deliver and load from `position` on, up to the last stop or the first unloaded customer.

    Returns that position, the room on getting there, and any needless visit.
    """
    needless_visit = NONE
    while position < len(stops) - 1 and at(stops, position).supplied:
        stop = at(stops, position)
        room += stop.size
        if stop.at_depot:
            urgent, room = load(day, stop, stops, position + 1, room, may_wait)
            needless_visit = position if urgent == 0 and position > 0 else needless_visit
        position += 1
    return position, room, needless_visit


@inlined
def load(day: Day, visit: Record, stops: Records, first: int, room: float, may_wait: bool) -> Load:
    """A visit loads the unloaded orders from `first` on, until one does not fit."""
    urgent, last_chance = 0, True
    if may_wait:
        visit.ready = 0.0
    for position in range(first, len(stops) - 1):
        stop = at(stops, position)
        size = pick(stop.supplied, 0.0, stop.size)
        if size > room + TOLERANCE or (may_wait and stop.at_depot):
            break
        if may_wait:
            visit.ready = max(visit.ready, at(day.places, stop.place).placed)
        last_chance &= not stop.at_depot
        urgent, room, stop.supplied = (
            urgent + (last_chance & (not stop.supplied)),
            room - size,
            True,
        )
    return Load(urgent, room)

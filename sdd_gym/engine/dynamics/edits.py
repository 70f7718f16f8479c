"""Changing a route, which is named by its number. Every edit keeps the legs right.

An edit that adds or removes a stop takes the `route_view` of the day. Only `_make_room` hands out
the pool. An edit may move its route there, so take `stops_of` anew after one.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, macro, routine
from sdd_gym.engine.compiling.hints import at, copy_record, pick, subarray
from sdd_gym.engine.dynamics.records import (
    NONE,
    TOLERANCE,
    BufferFullError,
    Day,
    Record,
    Records,
    own_view,
)
from sdd_gym.engine.dynamics.travel import travel

LEAST_ROOM = 16  # stops


@macro
def stops_of(day: Day, route: int) -> Records:
    return subarray(day.stops, at(day.routes, route).start, at(day.routes, route).stops)


@inlined
def vehicle_of(day: Day, route: int) -> Record:
    return at(day.vehicles, at(day.routes, route).vehicle)


@inlined
def route_view(day: Day, route: int) -> Day:
    """The `own_view` of the route's vehicle."""
    return own_view(day, vehicle_of(day, route))


@inlined
def resize(day: Day, route: int, stops: int) -> None:
    """Cut the route, or lengthen it by stops that the caller fills in."""
    if stops > at(day.routes, route).room:
        _make_room(day, route, stops)
    at(day.routes, route).stops = stops


@routine
def _make_room(day: Day, route: int, stops: int) -> None:
    """Move the route to a larger slice. Slices double, so those left behind waste less."""
    start, room = day.clock[0].pool_used, max(2 * stops, LEAST_ROOM)
    if start + room > min(len(day.stops), len(day.returns)):
        raise BufferFullError("stops")
    _copy(stops_of(day, route), subarray(day.stops, start, room))
    day.routes[route].start, day.routes[route].room = start, room
    day.clock[0].pool_used += room


@inlined
def _copy(source: Records, target: Records) -> None:
    for position in range(len(source)):
        copy_record(at(source, position), at(target, position))


@inlined
def set_stops(day: Day, route: int, stops: Records) -> None:
    """Make the route a copy of stops that are not its own."""
    resize(day, route, len(stops))
    _copy(stops, stops_of(day, route))


@inlined
def copy_route(day: Day, source: int, target: int) -> None:
    at(day.routes, target).vehicle = at(day.routes, source).vehicle
    set_stops(day, target, stops_of(day, source))


@inlined
def copy_with(
    day: Day, source: int, target: int, visit: tuple[int, int], order: tuple[int, int]
) -> None:
    """Copy a route and insert two stops, in one pass. Each is a position in `source`, and a place.

    The visit comes before the order. A visit at position 0 is left out.
    """
    old, added_visits = stops_of(day, source), int(visit[0] > 0)
    at(day.routes, target).vehicle = at(day.routes, source).vehicle
    resize(day, target, len(old) + 1 + added_visits)
    new, order_at = stops_of(day, target), order[0] + added_visits
    for position in range(len(new)):
        added_before = pick(position > order_at, 1, 0) + pick(position > visit[0], added_visits, 0)
        copy_record(at(old, position - added_before), at(new, position))
    set_stop(day, new, order_at, order[1])
    if added_visits:
        set_stop(day, new, visit[0], visit[1])


@inlined
def swap_routes(day: Day, one: int, other: int) -> None:
    """Exchange two routes of the same vehicle. This copies nothing, so it needs no room."""
    a, b = at(day.routes, one), at(day.routes, other)
    a.start, a.stops, a.room, b.start, b.stops, b.room = (
        b.start, b.stops, b.room, a.start, a.stops, a.room,
    )  # fmt: skip


@inlined
def extend(day: Day, route: int, source: Records, first: int, end: int) -> None:
    """Add a stretch of another route's stops at the end."""
    length = at(day.routes, route).stops
    resize(day, route, length + end - first)
    stops = stops_of(day, route)
    _copy(subarray(source, first, end - first), subarray(stops, length, end - first))
    _link(day, stops, length)


@inlined
def insert(day: Day, route: int, position: int, place: int) -> Record:
    """Call at a place before the stop at `position`, or at the end. Returns the new stop."""
    resize(day, route, at(day.routes, route).stops + 1)
    stops = stops_of(day, route)
    for later in range(len(stops) - 1, position, -1):
        copy_record(at(stops, later - 1), at(stops, later))
    return set_stop(day, stops, position, place)


@routine
def append(day: Day, route: int, place: int) -> Record:
    return insert(day, route, day.routes[route].stops, place)


@inlined
def set_stop(day: Day, stops: Records, position: int, place: int) -> Record:
    """Make this stop a call at a depot, or at a customer whose order is not loaded."""
    rules, source, stop = day.rules[0], at(day.places, place), at(stops, position)
    stop.x, stop.y, stop.due, stop.order_size = source.x, source.y, source.due, source.order_size
    stop.place, stop.at_depot, stop.loaded, stop.ready = place, place < rules.depots, False, 0.0
    stop.loads, stop.recharge = stop.at_depot, 0.0
    stop.stay = rules.loading_time if stop.at_depot else rules.service_time
    _link(day, stops, position)
    _link(day, stops, position + 1)
    return stop


@inlined
def remove(day: Day, route: int, position: int) -> None:
    at(day.routes, route).stops -= 1
    stops = stops_of(day, route)
    after = subarray(day.stops, at(day.routes, route).start + position + 1, len(stops) - position)
    _copy(after, subarray(stops, position, len(after)))
    _link(day, stops, position)


@routine
def reverse(day: Day, source: int, target: int, first: int, last: int) -> None:
    """Copy a route, with the stops from `first` to `last` the other way round."""
    copy_route(day, source, target)
    old, new = stops_of(day, source), stops_of(day, target)
    for position in range(first, last + 1):
        copy_record(old[first + last - position], new[position])
    for position in range(first, last + 2):
        _link(day, new, position)


@inlined
def copy_without_visits(day: Day, source: int, target: int, only_loaded: bool) -> None:
    """Leave out the depots between the first stop and the last; (D) becomes (D, D)."""
    old = stops_of(day, source)
    at(day.routes, target).vehicle = at(day.routes, source).vehicle
    resize(day, target, len(old) + 1)
    new, kept, skipped = stops_of(day, target), 1, len(old) == 1
    copy_record(old[0], new[0])
    for position in range(min(1, len(old) - 1), len(old)):
        stop = at(old, position)
        if position < len(old) - 1 and (stop.at_depot or (only_loaded and not stop.loaded)):
            skipped = True
            continue
        copy_record(stop, at(new, kept))
        if skipped:
            _link(day, new, kept)
        kept, skipped = kept + 1, False
    at(day.routes, target).stops = kept


@inlined
def _link(day: Day, stops: Records, position: int) -> None:
    """Set the leg that leads to `position`, if there is one."""
    if 0 < position < len(stops):
        at(stops, position - 1).leg = travel(day, at(stops, position - 1), at(stops, position))


@inlined
def detour_from(day: Day, place: int) -> Record:
    """The `DETOUR` that is noted for this place, and for the kind whose view this is."""
    return at(day.detours, place * day.rules[0].kinds + day.rules[0].kind)


@macro
def detours_from(day: Day, place: int) -> Records:
    """The `DETOUR` of this place for every kind."""
    return subarray(day.detours, place * day.rules[0].kinds, day.rules[0].kinds)


@inlined
def nearest_depot(day: Day, place: int) -> int:
    return int(detour_from(day, place).nearest)


@inlined
def to_nearest(day: Day, place: int) -> float:
    """The leg from a place to its nearest depot."""
    return float(detour_from(day, place).to_nearest)


@inlined
def cheapest_depot(day: Day, origin: int, towards: int) -> Record:
    """The `DETOUR` of the depot that is least out of the way between two places.

    With `towards` NONE it is the nearest. On a tie, the lowest.
    """
    best, start = detour_from(day, origin), at(day.places, origin)
    best.towards, best.drive = towards, np.inf
    for depot in range(day.rules[0].depots):
        drive = to_depot = travel(day, start, at(day.places, depot))
        if towards != NONE:
            drive += travel(day, at(day.places, depot), at(day.places, towards))
        better = drive < best.drive - TOLERANCE
        best.depot, best.drive = pick(better, depot, best.depot), pick(better, drive, best.drive)
        best.to_depot = pick(better, to_depot, best.to_depot)
    return best


@inlined
def depot_between(day: Day, stop: Record, following: Record) -> Record:
    """`cheapest_depot`, whose last answer for a place is remembered."""
    known = detour_from(day, stop.place)
    if known.towards == following.place:
        return known
    return cheapest_depot(day, stop.place, following.place)


@inlined
def home_after(day: Day, vehicle: Record, last_call: int) -> int:
    """The depot where the vehicle's route ends, if this place is its last call."""
    return nearest_depot(day, last_call) if vehicle.home == NONE else int(vehicle.home)


@inlined
def end_at(day: Day, stops: Records, depot: int) -> None:
    if stops[-1].place != depot:
        set_stop(day, stops, len(stops) - 1, depot)


@inlined
def go_home(day: Day, route: int) -> None:
    stops = stops_of(day, route)
    end_at(day, stops, home_after(day, vehicle_of(day, route), stops[-2].place))


@inlined
def copy_place(day: Day, place: int, other_day: Day, other_place: int) -> None:
    """Copy a place with its notes, within a day or to another with the same kinds of vehicle."""
    copy_record(day.places[place], other_day.places[other_place])
    kinds = day.rules[0].kinds
    for kind in range(kinds):
        copy_record(
            day.detours[place * kinds + kind], other_day.detours[other_place * kinds + kind]
        )

"""Where each vehicle's stops lie in the day's pool: its route, and after it the bare route."""

from sdd_gym.engine.compiling import inlined, kernel, pasted
from sdd_gym.engine.hints import window
from sdd_gym.engine.layout import LEAST_ROOM, SCRATCH_PER_PLACE, Day, Records

SPARE_ROOM = 8  # stops, so that a growing route does not share the pool out at every step


@pasted
def route_of(day: Day, vehicle: int) -> Records:
    route = day.routes[vehicle]
    return window(day.stops, route.first, route.stops)


@pasted
def blank_route(day: Day, vehicle: int, stops: int) -> Records:
    """A new route of this many stops, for the caller to fill in. The slice must have room."""
    route = day.routes[vehicle]
    route.first, route.stops = route.start, stops
    return window(day.stops, route.first, route.stops)


@pasted
def bare_route_of(day: Day, vehicle: int) -> Records:
    route = day.routes[vehicle]
    return window(day.stops, route.start + route.room, route.bare_stops)


@pasted
def scratch_of(day: Day) -> Records:
    """The end of the pool of a day with extras: room for any candidate, with and without loads."""
    size = SCRATCH_PER_PLACE * (len(day.places) + 2)
    return window(day.stops, len(day.stops) - size, size)


@inlined
def copy_stops(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def make_room(day: Day, vehicle: int, stops: int) -> None:
    """See that the vehicle's slice holds this many stops. That may void every bare route."""
    if stops > day.routes[vehicle].room:
        _share_out(day, vehicle, stops)


@kernel
def _share_out(day: Day, growing: int, stops: int) -> None:
    """Pack the routes tight, then deal out the pool anew from the last vehicle down."""
    packed = end = 0
    for vehicle in range(day.rules[0].vehicles):
        route = day.routes[vehicle]
        copy_stops(route_of(day, vehicle), day.stops[packed:])
        needed = max(route.stops, stops) if vehicle == growing else route.stops
        route.first, route.room, route.noted = packed, max(needed + SPARE_ROOM, LEAST_ROOM), False
        packed, end = packed + route.stops, end + 2 * route.room
    for vehicle in range(day.rules[0].vehicles - 1, -1, -1):
        route = day.routes[vehicle]
        end -= 2 * route.room
        for position in range(route.stops - 1, -1, -1):
            day.stops[end + position] = day.stops[route.first + position]
        route.start = route.first = end

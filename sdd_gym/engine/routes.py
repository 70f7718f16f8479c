"""The dynamics: how a route is timed, how a proposal becomes a route, and how vehicles move.

Algorithm 1, the planners and a user's plan only propose sequences of stops to these.
"""

from typing import Any

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import TOLERANCE, Day, Record, Records, at, has_capacity
from sdd_gym.engine.loads import load_from, on_board
from sdd_gym.engine.pool import blank_route, make_room, route_of
from sdd_gym.engine.travel import distance, drive_on, pace_at, travel

CANDIDATE_GROWTH = 2  # stops that Algorithm 1 adds to a route at most


@inlined
def set_stop(day: Day, stop: Record, place: int) -> None:
    """Make `stop` a call at a depot, or at a customer whose order is not loaded."""
    rules, source = day.rules[0], at(day.places, place)
    stop.x, stop.y, stop.due, stop.place = source.x, source.y, source.due, place
    stop.at_depot, stop.loaded = place < rules.depots, False
    stop.stay = rules.loading_time if stop.at_depot else rules.service_time


@inlined
def link(day: Day, stops: Records, position: int) -> None:
    """Set the leg from the stop at `position` to the next."""
    at(stops, position).leg = travel(day, at(stops, position), at(stops, position + 1))


@inlined
def link_both_sides(day: Day, stops: Records, position: int) -> None:
    link(day, stops, position - 1)
    link(day, stops, position)


@inlined
def best_depot(day: Day, before: Record, after: Record) -> int:
    """The depot that is least out of the way between two stops; the lowest on a tie."""
    least, best = np.inf, 0
    for depot in range(day.rules[0].depots):
        drive = travel(day, before, day.depots[depot]) + travel(day, day.depots[depot], after)
        better = drive < least - TOLERANCE
        least, best = pick(better, drive, least), pick(better, depot, best)
    return best


@inlined
def time_route(day: Day, stops: Records) -> float:
    """Work out the arrivals that follow from the first one and the legs; return the delay."""
    arrival, delay = stops[0].arrival, 0.0
    pace = pace_at(day, arrival)
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        delay += max(arrival - stop.due, 0.0)
        arrival, pace = drive_on(day, pace, arrival, stop.stay, stop.leg)
        at(stops, position + 1).arrival = arrival
    return delay


@routine
def set_route(day: Day, vehicle: int, places: Any, loaded: Any, arrival: float) -> float:
    """Send the vehicle to these places, the first at `arrival`; return the reward for that."""
    make_room(day, vehicle, len(places))
    stops = blank_route(day, vehicle, len(places))
    for position in range(len(stops)):
        set_stop(day, stops[position], places[position])
        stops[position].loaded = loaded[position]
    for position in range(len(stops) - 1):
        link(day, stops, position)
    stops[0].arrival = arrival
    reward: float = day.routes[vehicle].delay - time_route(day, stops)
    day.clock[0].reward += reward
    changed(day, vehicle)
    return reward


@inlined
def changed(day: Day, vehicle: int) -> None:
    """Forget what was noted of the route, and keep room for the next candidate."""
    day.routes[vehicle].noted = False
    make_room(day, vehicle, day.routes[vehicle].stops + CANDIDATE_GROWTH)


@inlined
def advance(day: Day, vehicle: int, now: float) -> None:
    """Drop the stops reached before `now`. A vehicle with nothing left idles at its depot."""
    route = day.routes[vehicle]
    if route.reached >= now - TOLERANCE:
        return
    stops, made = route_of(day, vehicle), 0
    while made < len(stops) - 1 and at(stops, made).arrival < now - TOLERANCE:
        stop = at(stops, made)
        log_visit(day, vehicle, stop)
        day.clock[0].driven += distance(day, stop, at(stops, made + 1))
        made += 1
        route.reached = at(stops, made).arrival
        if stop.at_depot:
            _load(day, stops[made:])
    route.first, route.stops, route.noted = route.first + made, len(stops) - made, False
    if route.stops == 1:
        stops[made].arrival = max(stops[made].arrival, now)


@inlined
def _load(day: Day, stops: Records) -> None:
    """A depot visit loads the orders in the rest of the route, until one does not fit."""
    end = len(stops)
    if has_capacity(day):
        end = load_from(day, stops, 0, day.rules[0].capacity - on_board(day, stops, 0))[0]
    for position in range(end):
        at(stops, position).loaded = not at(stops, position).at_depot


@inlined
def log_visit(day: Day, vehicle: int, stop: Record) -> None:
    visit = at(day.visits, day.clock[0].visits)
    visit.vehicle, visit.place = vehicle, stop.place
    visit.arrival, visit.start = day.routes[vehicle].reached, stop.arrival
    day.clock[0].visits += 1

"""Take out strings of stops that are close to one order in place and time."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import remove, route_view, stops_of
from sdd_gym.engine.dynamics.records import NONE, TRIAL, Day, Record, route_in
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.hindsight.tours import Search, settle, uniform

MOST_STRINGS = 4
LONGEST_STRING = 7
LATE_SHARE = 0.3  # of the rounds, which start from a late order
TIME_WEIGHT = 0.25  # a minute apart in the day, against a minute's drive apart


@routine
def ruin(day: Day, search: Search) -> int:
    """Fill `search.removed` from the trial tours, and return how many orders that is."""
    centre, moment = _centre(day, search)
    count = 0
    for _ in range(1 + int(uniform(search) * min(MOST_STRINGS, day.rules[0].vehicles))):
        route, position = _closest(day, search, at(day.places, centre), moment)
        if route == NONE:
            break
        calls = day.routes[route].stops - 2
        length = 1 + int(uniform(search) * min(LONGEST_STRING, calls))
        first = min(max(position - int(uniform(search) * length), 1), calls + 1 - length)
        # The visits stay, for the orders after the string. `settle` drops those left idle.
        for position in range(first + length - 1, first - 1, -1):
            stop = at(stops_of(day, route), position)
            if not stop.at_depot:
                search.removed[count], count = stop.place, count + 1
                remove(route_view(day, route), route, position)
        settle(day, search, route)
    return count


@inlined
def _centre(day: Day, search: Search) -> tuple[int, float]:
    """An order at random, often a late one, and a moment while it was open."""
    only_late = uniform(search) < LATE_SHARE
    place, arrival, seen = day.rules[0].depots, 0.0, 0
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(day, route_in(day, TRIAL, vehicle)):
            if stop.arrival > stop.due or not (only_late or stop.at_depot):
                seen += 1
                if uniform(search) * seen < 1:
                    place, arrival = stop.place, stop.arrival
    return place, arrival - uniform(search) ** 2 * 2 * (arrival - at(day.places, place).placed)


@inlined
def _closest(day: Day, search: Search, centre: Record, moment: float) -> tuple[int, int]:
    """The route and position of the closest customer in a tour that this round has not touched."""
    least, found = np.inf, (NONE, 0)
    for vehicle in range(day.rules[0].vehicles):
        route = route_in(day, TRIAL, vehicle)
        stops = stops_of(day, route)
        search.state[0].moves += len(stops) // 2
        if search.tours[route].touched:
            continue
        for position in range(1, len(stops) - 1):
            stop = at(stops, position)
            apart = TIME_WEIGHT * abs(stop.arrival - moment)
            if apart < least and not stop.at_depot:
                apart += travel(day, centre, stop)
                if apart < least:
                    least, found = apart, (route, position)
    return found

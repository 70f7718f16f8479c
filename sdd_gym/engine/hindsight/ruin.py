"""Take out strings of stops that are close to one order in place and time."""

import numpy as np

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.hindsight.tours import Search, remove, settle, tour_of, uniform
from sdd_gym.engine.layout import Day, Record, at
from sdd_gym.engine.routes import link
from sdd_gym.engine.travel import travel

MOST_STRINGS = 4
LONGEST_STRING = 7
LATE_SHARE = 0.3  # of the rounds, which start from a late order
TIME_WEIGHT = 0.25  # a minute apart in the day, against a minute's drive apart


@routine
def ruin(day: Day, search: Search) -> int:
    """Fill `search.removed` from the trial solution, and return how many orders that is."""
    centre, moment = _centre(day, search)
    count = 0
    for _ in range(1 + int(uniform(search) * min(MOST_STRINGS, day.rules[0].vehicles))):
        vehicle, position = _closest(day, search, at(day.places, centre), moment)
        if position == 0:
            break
        stops = tour_of(search.trial, vehicle)
        length = 1 + int(uniform(search) * min(LONGEST_STRING, len(stops) - 2))
        first = min(max(position - int(uniform(search) * length), 1), len(stops) - 1 - length)
        for stop in stops[first : first + length]:
            if not stop.at_depot:
                search.removed[count] = stop.place
                count += 1
        # Without its depot a trip would join the one before: hold that up, and overfill it.
        kept = 0
        for stop in stops[first : first + length]:
            if stop.at_depot:
                stops[first], kept = stop, 1
        remove(day, search.trial, vehicle, first + kept, length - kept)
        link(day, stops, first - 1)
        settle(day, search, vehicle)
    return count


@inlined
def _centre(day: Day, search: Search) -> tuple[int, float]:
    """An order at random, often a late one, and a moment while it was open."""
    only_late = uniform(search) < LATE_SHARE
    place, arrival, seen = day.rules[0].depots, 0.0, 0
    for vehicle in range(day.rules[0].vehicles):
        for stop in tour_of(search.trial, vehicle):
            if stop.arrival > stop.due or not (only_late or stop.at_depot):
                seen += 1
                if uniform(search) * seen < 1:
                    place, arrival = stop.place, stop.arrival
    return place, arrival - uniform(search) ** 2 * 2 * (arrival - at(day.places, place).placed)


@inlined
def _closest(day: Day, search: Search, centre: Record, moment: float) -> tuple[int, int]:
    """The closest customer in a tour that this round has not touched; position 0 if none."""
    least, found = np.inf, (0, 0)
    for vehicle in range(day.rules[0].vehicles):
        stops = tour_of(search.trial, vehicle)
        search.state[0].moves += len(stops) // 2
        if search.trial.tours[vehicle].touched:
            continue
        for position in range(1, len(stops) - 1):
            stop = at(stops, position)
            apart = TIME_WEIGHT * abs(stop.arrival - moment)
            if apart < least and not stop.at_depot:
                apart += travel(day, centre, stop)
                if apart < least:
                    least, found = apart, (vehicle, position)
    return found

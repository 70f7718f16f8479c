"""Under hard deadlines, the search also chooses which requests to serve.

The day then has a place for every request, and its tours are never late.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import remove, route_view, stops_of
from sdd_gym.engine.dynamics.records import KEPT, NONE, TOLERANCE, Day, Record, route_in
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.hindsight.tours import Search, settle, uniform

UNSERVED_TRIPS = 3.0  # of delay, which a request that is left out counts as
MOST_RETRIED = 4  # in a round
RETRY_CHANCE = 0.5  # for each one, so that the nearest are not always the same


@inlined
def cost_of_refusal(day: Day) -> float:
    return float(UNSERVED_TRIPS * day.rules[0].trip)


@routine
def add_unserved(day: Day, search: Search, count: int, centre: Record, moment: float) -> int:
    """Add some unserved requests near `centre` to `search.removed`, and return its new count."""
    first, end = day.rules[0].depots, day.rules[0].depots + day.clock[0].orders
    for place in range(first, end):
        search.is_served[place] = False
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(day, route_in(day, KEPT, vehicle)):
            search.is_served[stop.place] = True
    for _ in range(1 + int(uniform(search) * MOST_RETRIED)):
        least, nearest = np.inf, NONE
        for place in range(first, end):
            order = at(day.places, place)
            apart = max(order.ready - moment, moment - order.due, 0.0)
            if apart < least and not search.is_served[place] and uniform(search) < RETRY_CHANCE:
                apart += travel(day, centre, order)
                if apart < least:
                    least, nearest = apart, place
        search.state[0].moves += (end - first) // 4
        if nearest != NONE:
            search.removed[count], search.is_served[nearest], count = nearest, True, count + 1
    return count


@routine
def drop_until_legal(day: Day, search: Search, route: int) -> None:
    """Take out the first late order, or else the last one, until the tour breaks no rule."""
    while search.tours[route].delay == np.inf:
        stops, dropped = stops_of(day, route), 1
        for position in range(1, len(stops) - 1):
            stop = at(stops, position)
            if not stop.at_depot:
                dropped = position
                if stop.arrival > stop.due + TOLERANCE:
                    break
        remove(route_view(day, route), route, dropped)
        settle(day, search, route)

"""Under stock, send a vehicle with nothing to load to a store that few others are bound for."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import go_home, insert, stops_of, vehicle_of
from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.dynamics.schedule import schedule
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.plan import Plan, planned

# In trips: the drive that is worth getting away from one vehicle, and how soon a later one fades.
APART, FADE = 0.6, 0.5


@routine
def send_where_needed(day: Day, plan: Plan, route: int) -> None:
    """Only if the vehicle may rest anywhere, and there are vehicles enough for all stores."""
    rules, vehicle, last = day.rules[0], vehicle_of(day, route), stops_of(day, route)[-2]
    is_free = vehicle.home == NONE and vehicle.latest_end == np.inf
    if not is_free or rules.depots > rules.vehicles or plan.weights[0].anticipation < 1:
        return
    best, least = 0, np.inf
    for depot in range(rules.depots):
        arrival = last.arrival + last.stay + travel(day, last, day.depots[depot]) * vehicle.pace
        crowd = _crowd(day, route, depot, arrival)
        cost = arrival + APART * rules.trip * crowd / (1 + crowd / 4)
        if cost < least:
            best, least = depot, cost
    if best != stops_of(day, route)[-1].place:
        insert(day, route, day.routes[route].stops - 1, best)  # a call that takes no time
        go_home(day, route)
        schedule(day, vehicle, stops_of(day, route), False)
    plan.routes[route].changed = True


@inlined
def _crowd(day: Day, route: int, depot: int, arrival: float) -> float:
    """The other vehicles there by about that minute. One that comes to load counts half."""
    crowd = 0.0
    for other in range(planned(day, 0), planned(day, day.rules[0].vehicles)):
        stops = stops_of(day, other)
        for position in range(len(stops) if other != route else 0):
            stop, is_end = at(stops, position), position == len(stops) - 1
            if stop.place == depot and (is_end or stop.stay > 0):
                later = max(stop.arrival - arrival, 0.0) / (FADE * day.rules[0].trip)
                crowd += np.exp(-later) * (1.0 if is_end else 0.5)
                break
    return crowd

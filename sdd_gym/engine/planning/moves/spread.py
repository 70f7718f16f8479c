"""Under stock, choose the store at which a vehicle with nothing to load waits.

It is one that few others are bound for. With ready times it is a central one instead, since there
is time to drive on from there while an order is prepared.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import go_home, insert, stops_of, vehicle_of
from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.dynamics.schedule import schedule
from sdd_gym.engine.dynamics.timing import leaves_at
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.plan import Plan, planned

# In trips: the drive that is worth getting away from one vehicle, and how soon a later one fades.
APART, FADE = 0.6, 0.5


@routine
def send_where_needed(day: Day, plan: Plan, route: int) -> None:
    """Only if the vehicle may rest anywhere."""
    rules, vehicle, last = day.rules[0], vehicle_of(day, route), stops_of(day, route)[-2]
    if vehicle.home != NONE or plan.weights[0].anticipation < 1:
        return
    is_central = day.clock[0].has_ready_times
    if is_central:
        is_free = vehicle.shift_start <= day.clock[0].now < vehicle.latest_end
        is_free &= vehicle.ends_by_load or vehicle.latest_end == np.inf
    else:
        is_free = vehicle.latest_end == np.inf and rules.depots <= rules.vehicles
    if not is_free:
        return
    best, least = 0, np.inf
    for depot in range(rules.depots):
        arrival = leaves_at(last) + travel(day, last, day.depots[depot]) * vehicle.pace
        if is_central:
            cost = arrival + day.depots[depot].remoteness
        else:
            crowd = _crowd(day, route, depot, arrival)
            cost = arrival + APART * rules.trip * crowd / (1 + crowd / 4)
        if cost < least:
            best, least = depot, cost
    if best != stops_of(day, route)[-1].place:
        insert(day, route, day.routes[route].stops - 1, best)  # a call that takes no time
        go_home(day, route)
        schedule(day, vehicle, stops_of(day, route), in_hindsight=False)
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

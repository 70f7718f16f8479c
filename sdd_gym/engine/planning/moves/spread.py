"""Under stock, choose the store at which a vehicle with nothing to load waits.

It is one that few others are bound for. With ready times it is a central one instead, since there
is time to drive on from there while an order is prepared.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import (
    copy_route,
    go_home,
    insert,
    stops_of,
    swap_routes,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.dynamics.schedule import schedule
from sdd_gym.engine.dynamics.timing import leaves_at
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.plan import Plan, draft, planned
from sdd_gym.engine.planning.tactics import rests_centrally
from sdd_gym.engine.planning.trials import is_legal_as_driven

# In trips: the drive that is worth getting away from one vehicle, and how soon a later one fades.
APART, FADE = 0.6, 0.5


@routine
def send_where_needed(day: Day, plan: Plan, route: int) -> None:
    """End the route at that store, if that is legal. Near closing, it stays as it is."""
    if plan.weights[0].anticipation < 1:
        return
    rules, vehicle, last = day.rules[0], vehicle_of(day, route), stops_of(day, route)[-2]
    leaves, is_central = leaves_at(last), rests_centrally(day)
    best, least = 0, np.inf
    for depot in range(rules.depots):
        site = at(day.depots, depot)
        if is_central and leaves + site.remoteness >= least:  # it cannot win, however near it is
            continue
        arrival = leaves + travel(day, last, site) * vehicle.pace
        if is_central:
            cost = arrival + site.remoteness
        else:
            crowd = _crowd(day, route, depot, arrival)
            cost = arrival + APART * rules.trip * crowd / (1 + crowd / 4)
        if cost < least:
            best, least = depot, cost
    if best != stops_of(day, route)[-1].place:
        trial = draft(day, 0)
        copy_route(day, route, trial)
        insert(day, trial, day.routes[trial].stops - 1, best)  # a call that takes no time
        go_home(day, trial)
        scheduled = schedule(day, vehicle, stops_of(day, trial), in_hindsight=False)
        if is_legal_as_driven(day, trial, scheduled):
            swap_routes(day, route, trial)
    plan.routes[route].changed = True


@inlined
def _crowd(day: Day, route: int, depot: int, arrival: float) -> float:
    """The other vehicles there by about that minute. One that comes to load counts half."""
    crowd = 0.0
    for other in range(planned(day, 0), planned(day, day.rules[0].vehicles)):
        if other == route:
            continue
        stops = stops_of(day, other)
        for position in range(len(stops)):
            stop, is_end = at(stops, position), position == len(stops) - 1
            if stop.place == depot and (is_end or stop.stay > 0):
                later = max(stop.arrival - arrival, 0.0) / (FADE * day.rules[0].trip)
                crowd += np.exp(-later) * (1.0 if is_end else 0.5)
                break
    return crowd

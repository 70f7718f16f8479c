"""The state of the search. The tours themselves are the day's TRIAL, KEPT and BEST routes."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, copy_record
from sdd_gym.engine.dynamics.edits import (
    copy_route,
    go_home,
    remove,
    route_view,
    stops_of,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import NONE, Day, Records, record
from sdd_gym.engine.dynamics.schedule import schedule
from sdd_gym.engine.dynamics.timing import wait_at
from sdd_gym.engine.rules import deadlines, stock
from sdd_gym.engine.rules.judge import is_legal
from sdd_gym.support.arrays import Flags, Floats, Integers

TOUR = record(("delay", "f8"), ("busy", "f8"), ("orders", "i8"), ("touched", "?"))

ANNEALING = record(
    ("random", "i8"),
    ("moves", "i8"),  # made so far: positions tried and stops timed
    ("rounds", "i8"),
    ("least_loss", "f8"),  # of the best tours: their delay, or what they leave unserved
    ("per_busy_minute", "f8"),  # what the search counts driving and loading as, in delay
)


class Search(NamedTuple):
    state: Records  # (1,)
    tours: Records  # beside the day's routes
    removed: Integers  # places
    # Each vehicle's end of duty on the day that was played, whose surprises may have made overtime.
    played_until: Floats
    is_served: Flags  # scratch space for each place


def search_for(batch: Day) -> Search:
    tours, removed = np.zeros(batch.routes.shape[1], TOUR), np.zeros(batch.places.size, np.int64)
    played_until, is_served = np.zeros(batch.vehicles.size), np.zeros(len(removed), bool)
    return Search(np.zeros(1, ANNEALING), tours, removed, played_until, is_served)


@inlined
def uniform(search: Search) -> float:
    """A number in (0, 1) from the minimal standard generator, which is the same everywhere."""
    state = search.state[0]
    state.random = state.random * 48_271 % 2_147_483_647
    number: float = state.random / 2_147_483_647
    return number


@routine
def copy_tour(day: Day, search: Search, source: int, target: int) -> None:
    copy_route(day, source, target)
    copy_record(search.tours[source], search.tours[target])


@routine
def settle(day: Day, search: Search, route: int) -> None:
    """Drop the tour's needless visits, choose the depots of the others, and schedule it."""
    day, stops = route_view(day, route), stops_of(day, route)
    if not stock.loads_depend_on_depot(day):
        for position in range(len(stops) - 2, 0, -1):
            if at(stops, position).at_depot and at(stops, position + 1).at_depot:
                remove(day, route, position)
                stops = stops_of(day, route)
    stock.choose_depots(day, stops)
    vehicle, tour = vehicle_of(day, route), search.tours[route]
    while True:
        go_home(day, route)
        stops = stops_of(day, route)
        scheduled = schedule(day, vehicle, stops, in_hindsight=True)
        if scheduled.needless_visit == NONE or scheduled.unloaded != NONE:
            break
        remove(day, route, scheduled.needless_visit)
    played = search.played_until[day.routes[route].vehicle]
    has_no_orders = len(stops) == 2  # such a vehicle never sets off
    legal = has_no_orders or is_legal(day, vehicle, stops, scheduled, played)
    if deadlines.are_hard(day):  # in hindsight, no lateness comes as a surprise
        legal &= deadlines.is_in_time(0.0, scheduled.delay)
    tour.delay, tour.touched = scheduled.delay if legal else np.inf, True
    busy, orders = stops[-1].arrival - stops[0].arrival, 0
    for position in range(len(stops) - 1):
        busy -= wait_at(at(stops, position))
        orders += not at(stops, position).at_depot
    tour.busy, tour.orders = busy, orders
    search.state[0].moves += 2 * len(stops)

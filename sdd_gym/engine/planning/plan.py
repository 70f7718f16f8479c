"""What the planner notes about the routes that it works on, and about their stops."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, macro, routine
from sdd_gym.engine.compiling.hints import at, subarray
from sdd_gym.engine.dynamics.records import DRAFT, TRIAL, Day, Records, record, route_in
from sdd_gym.support.arrays import Integers

RUINED = 6  # orders that a round takes out
BACKLOG_VISITS = 3  # a route with so many has a backlog
STRIDES = 7919, 104729  # primes, which scatter a choice over orders and turns

# The weights of the route cost, in minutes of delay. `weights` sets them and `cost` uses them.
WEIGHTS = record(
    ("tight", "f8", (3,)),
    ("per_span", "f8", (3,)),
    ("end", "f8"),
    ("end_squared", "f8"),
    ("next_load", "f8"),
    ("load_planned", "f8"),
    ("homeward", "f8"),
    ("remoteness", "f8"),
    ("anticipation", "f8"),  # the share of all these that is left, as closing comes near
)

STOP_NOTE = record(
    ("cost", "f8"),
    # How the cost responds if this stop and all after it come later, up to a visit that waits.
    ("slope", "f8"),
    ("curvature", "f8"),
    ("slack", "f8"),  # the least among those that are not late yet
    ("wait", "f8"),  # of that visit; infinite if there is none
    ("resumes", "i8"),  # the note of the stop after it, among those of all routes
    # Under capacity, the room for one more order just before this stop:
    ("in_load", "f8"),  # without another depot visit,
    ("beside_loaded", "f8"),  # and at all
    ("move_change", "f8"),  # in cost, at best, if this order went to the other route of a pair
)

ROUTE_NOTE = record(
    ("load_at", "i8"),  # the position of the first depot visit, or NONE
    ("visits", "i8"),
    ("unloaded", "i8"),
    ("cost", "f8"),
    ("changed", "?"),  # from the route that the vehicle drives
    ("pending", "?"),  # not searched since it last changed
)


class Opening(NamedTuple):
    """A way to put an order into a route. Both positions are those of the route as it is."""

    position: int
    visit_at: int  # of a new depot visit to load it, or NONE
    cost: float
    least: float  # if the route made room for the order: hold-ups at their present rate


class Plan(NamedTuple):
    """A route here has two stops or more, and ends at the depot nearest its last call."""

    weights: Records  # (1,)
    moves: Integers  # (1,): what is left of the budget
    waiting: Integers  # (RUINED,): the places of orders that are in no route
    routes: Records  # beside the day's routes
    stops: Records  # beside the day's pool


def plan_for(batch: Day) -> Plan:
    moves, waiting = np.zeros(1, np.int64), np.zeros(RUINED, np.int64)
    routes = np.zeros(batch.routes.shape[1], ROUTE_NOTE)
    stops = np.empty(batch.stops.shape[1], STOP_NOTE)
    return Plan(np.zeros(1, WEIGHTS), moves, waiting, routes, stops)


@inlined
def planned(day: Day, vehicle: int) -> int:
    """The planner's copy of the vehicle's route."""
    return route_in(day, TRIAL, vehicle)


@inlined
def draft(day: Day, number: int) -> int:
    return route_in(day, DRAFT, number)


@routine
def scattered_call(day: Day, turn: int) -> tuple[int, int]:
    """The route and position of some planned call: as if at random, but by the state alone."""
    calls, route = 0, planned(day, 0)
    for vehicle in range(day.rules[0].vehicles):
        calls += day.routes[planned(day, vehicle)].stops - 2
    chosen = (day.clock[0].order * STRIDES[0] + turn * STRIDES[1]) % calls
    while chosen >= day.routes[route].stops - 2:
        chosen, route = chosen - (day.routes[route].stops - 2), route + 1
    return route, chosen + 1


@macro
def notes_of(day: Day, plan: Plan, route: int) -> Records:
    return subarray(plan.stops, at(day.routes, route).start, at(day.routes, route).stops)


@inlined
def spend(plan: Plan, moves: int) -> None:
    """A move is one position tried for an order, or one stop of a trial route timed."""
    plan.moves[0] -= moves


@inlined
def is_spent(plan: Plan) -> bool:
    return bool(plan.moves[0] <= 0)

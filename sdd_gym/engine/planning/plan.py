"""The planner's working copy of the routes, and spare routes to try moves in."""

from typing import NamedTuple

import numpy as np

from sdd_gym.arrays import Integers
from sdd_gym.engine.compiling import inlined, pasted
from sdd_gym.engine.hints import window
from sdd_gym.engine.layout import STOP, Records, record

GROWTH = 32  # stops that a route can gain in one decision
RUINED = 6  # orders that a round takes out
DRAFTS = 4  # the last is `settle`'s own

# Of the route cost, in minutes of delay: `weights` sets them and `cost` uses them.
WEIGHTS = record(
    ("tight", "f8", (3,)),
    ("per_span", "f8", (3,)),
    ("end", "f8"),
    ("end_squared", "f8"),
    ("next_load", "f8"),
    ("load_planned", "f8"),
    ("homeward", "f8"),
    ("remoteness", "f8"),
)

PLANNED_STOP = record(
    *((name, STOP[name]) for name in ("x", "y", "due", "stay", "leg", "arrival")),
    ("place", "i8"),
    ("at_depot", "?"),
    ("loaded", "?"),
    ("cost", "f8"),
    # How the cost of the route responds if this stop and all after it come later.
    ("slope", "f8"),
    ("curvature", "f8"),
    ("slack", "f8"),  # the least among those that are not late yet
    ("free", "f8"),  # under capacity: the room that its trip leaves, and that beside the loaded
    ("beside_loaded", "f8"),  # orders from here on
    ("offer", "f8"),  # the best that moving this order to the other route of a pair could do
)

PLANNED_ROUTE = record(
    ("start", "i8"),
    ("room", "i8"),
    ("stops", "i8"),
    ("load_at", "i8"),  # the position of the depot visit that loads, or NONE
    ("unloaded", "i8"),
    ("cost", "f8"),
    ("changed", "?"),  # from the day's route
    ("pending", "?"),  # not searched since it last changed
)


class Plan(NamedTuple):
    """A route here has two stops or more, and ends at the depot nearest its last call."""

    weights: Records  # (1,)
    moves: Integers  # (1,): what is left of the budget
    waiting: Integers  # (RUINED,): the places of orders that are in no route
    routes: Records  # the vehicles', the drafts, and a backup for each vehicle
    stops: Records


def new_plan(vehicles: int, stops: int) -> Plan:
    """Room for a fleet whose routes have up to `stops` stops between them."""
    # A route's room is for a depot visit before each stop, and a draft's for two such routes.
    size = 2 * ((2 + 2 * DRAFTS) * stops + 2 * (vehicles + DRAFTS) * (GROWTH + 3))
    moves, waiting = np.zeros(1, np.int64), np.zeros(RUINED, np.int64)
    routes = np.zeros(2 * vehicles + DRAFTS, PLANNED_ROUTE)
    return Plan(np.zeros(1, WEIGHTS), moves, waiting, routes, np.empty(size, PLANNED_STOP))


@inlined
def spend(plan: Plan, moves: int) -> None:
    """A move is one position tried for an order, or one stop of a trial route timed."""
    plan.moves[0] -= moves


@inlined
def is_spent(plan: Plan) -> bool:
    return bool(plan.moves[0] <= 0)


@pasted
def stops_of(plan: Plan, route: int) -> Records:
    return window(plan.stops, plan.routes[route].start, plan.routes[route].stops)

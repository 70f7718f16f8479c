"""The arrays that hold a day.

A route is a sequence of stops, depot visits included, in a slice of one pool of `STOP` records.
`pool` gives each vehicle its slice. A stop names its place, and places are numbered with the
depots first and then the orders.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.arrays import Floats, Singles
from sdd_gym.engine.compiling import inlined

Record: TypeAlias = Any
Records: TypeAlias = Any

TOLERANCE = 1e-9
NONE = -1
NEVER = 1e18  # a depot's deadline: finite, so that it cancels in a difference
ZONES = 8
LEAST_ROOM = 16  # stops that a vehicle's slice holds at least
SCRATCH_PER_PLACE = 3


def record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    # As `np.record`, fields are attributes without Numba too.
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


RULES = record(
    ("vehicles", "i8"),
    ("depots", "i8"),
    ("idle_at_nearest", "?"),
    ("minutes_per_km", "f8"),
    ("km_per_minute", "f8"),  # of road
    ("service_time", "f8"),
    ("loading_time", "f8"),
    ("horizon", "f8"),
    ("deadline", "f8"),  # for orders without their own
    ("capacity", "f8"),  # infinite if there is none
    # Where its table and its traffic are in the batch's extras; no parts if it has none.
    ("table_start", "i8"),
    ("traffic_start", "i8"),
    ("traffic_parts", "i8"),
    ("part_minutes", "f8"),
    ("parts_per_minute", "f8"),
    # The rest only scales the observation.
    ("trip", "f8"),
    ("window", "f8"),
    ("centre_x", "f8"),
    ("centre_y", "f8"),
    ("radius", "f8"),
    ("mean_minutes_per_km", "f8"),  # of straight line, under the travel model and traffic
    ("zone_share", "f4", (ZONES,)),
)

CLOCK = record(
    ("now", "f8"),
    ("order", "i8"),  # the order being decided; equals `orders` once the day is over
    ("orders", "i8"),
    ("visits", "i8"),
    ("reward", "f8"),  # of the decisions so far
    ("driven", "f8"),  # km, in the legs begun so far
    ("myopic", "i8"),  # the myopic policy's choice for this order
)

DEPOT = record(
    ("x", "f8"),
    ("y", "f8"),
    ("to_order", "f8"),  # the drive to the order being decided
    ("place", "i4"),
    ("point", "i4"),
    ("access", "f8"),
    ("to_zone", "f4", (ZONES,)),  # in trips
    ("remoteness", "f8"),  # the mean drive to a customer
    # Scratch space of the observation.
    ("soonest", "f4"),
    ("second", "f4"),
    ("soonest_vehicle", "i8"),
    ("open_loads", "i8"),
)

PLACE = record(
    ("x", "f8"),
    ("y", "f8"),
    ("placed", "f8"),
    ("due", "f8"),
    ("to_nearest", "f8"),  # the drive to the nearest depot
    # The best depot on the way from here to the place `via_next`, and the travel that it adds.
    ("via_detour", "f8"),
    ("via_next", "i4"),
    ("via_depot", "i2"),
    ("nearest", "i2"),
    ("rate", "f4"),  # orders per minute expected just after this one
    ("home", "i2"),  # the depot that a route returns to if this is its last call
    ("place", "i4"),  # its own number
    ("point", "i4"),  # of the travel table
    ("access", "f8"),  # the straight drive to that point
    ("size", "f8"),
)

STOP = record(
    ("x", "f8"),
    ("y", "f8"),
    ("due", "f8"),
    ("stay", "f8"),  # service or loading time
    ("leg", "f8"),  # the free-flow drive to the next stop
    ("arrival", "f8"),
    ("place", "i4"),
    ("at_depot", "?"),
    ("loaded", "?"),
    # In a bare route: the cheapest return to load on the legs before this stop.
    ("return_depot", "i2"),
    ("return_at", "i4"),
    ("return_detour", "f8"),
)

ROUTE = record(
    ("start", "i4"),  # of its slice of the pool
    ("room", "i4"),
    ("first", "i4"),  # where in the pool its first stop is
    ("stops", "i4"),
    ("reached", "f8"),  # when it gets to its first stop; before that arrival if it idles there
    # What `bare_routes` finds, whenever the route has changed.
    ("noted", "?"),
    ("bare_stops", "i4"),
    ("first_unloaded", "i4"),  # in the bare route; its last stop if there is none
    ("delay", "f8"),
    ("end", "f8"),
    ("size", "f8"),  # of all its orders; only under capacity
    # What `features` finds, likewise.
    ("described", "?"),
    ("unloaded", "i4"),
    ("ready_depot", "i4"),
    ("ready_at", "f8"),
    ("least_slack", "f8"),
    ("tight", "f8"),
    ("last_to_depot", "f8"),
)

# The new order and the depot visit each go before a position of the bare route.
CANDIDATE = record(
    ("first_to_order", "f8"),
    ("order_at", "i4"),
    ("load_at", "i4"),  # 0 if the first stop is the depot
    ("load_depot", "i8"),
    ("order_leg", "f8"),  # the direct drive to the order from the stop before that position
    ("order_detour", "f8"),
    ("order_arrival", "f8"),
    ("load_detour", "f8"),
    ("load_arrival", "f8"),  # only if it was written out
    ("written_out", "?"),
    ("end", "f8"),
    ("end_change", "f8"),
    ("delay_change", "f8"),
)

VISIT = record(
    ("vehicle", "i4"),
    ("place", "i4"),
    ("arrival", "f8"),
    ("start", "f8"),  # of service or loading; later than `arrival` after waiting
)


class Extras(NamedTuple):
    """Of a batch with a travel table, traffic or capacity. Its scenarios' arrays lie end to end."""

    minutes: Floats  # the tables, as `travel.in_pairs` lays them out
    km: Singles
    traffic: Floats


class Day(NamedTuple):
    """One day in progress. With a leading axis on each array of records, a batch of days."""

    rules: Records  # (1,)
    clock: Records  # (1,)
    depots: Records  # (depots,)
    places: Records  # (depots + orders,)
    routes: Records  # (vehicles,)
    candidates: Records  # (vehicles,)
    visits: Records  # the stops made so far
    stops: Records  # the pool
    extras: Extras | None


def allocate(days: int, vehicles: int, depots: int, orders: int, extras: Extras | None) -> Day:
    """Make an empty batch with room for days of up to these sizes.

    That is enough for whatever Algorithm 1 does: it keeps each order in one route, and makes a
    load per order at most. A plan with more depot visits must count each as an order.
    """
    pool = 2 * (orders + 2 * LEAST_ROOM * vehicles)
    if extras is not None:  # a load for each order in the routes too, and `pool.scratch_of`
        pool += 2 * orders + SCRATCH_PER_PLACE * (depots + orders + 2)
    return Day(
        np.zeros((days, 1), RULES),
        np.zeros((days, 1), CLOCK),
        np.zeros((days, depots), DEPOT),
        np.zeros((days, depots + orders), PLACE),
        np.zeros((days, vehicles), ROUTE),
        np.zeros((days, vehicles), CANDIDATE),
        np.zeros((days, vehicles + 2 * orders), VISIT),
        np.zeros((days, pool), STOP),
        extras,
    )


@inlined
def day_at(batch: Day, slot: int) -> Day:
    return Day(
        batch.rules[slot],
        batch.clock[slot],
        batch.depots[slot],
        batch.places[slot],
        batch.routes[slot],
        batch.candidates[slot],
        batch.visits[slot],
        batch.stops[slot],
        batch.extras,
    )


@inlined
def at(records: Records, index: int) -> Record:
    """`records[index]` for hot loops: unsigned, Numba skips its test for negative indices."""
    return records[np.uint64(index)]


def arrays_of(batch: Day) -> tuple[Records, ...]:
    return batch[:-1]


def rows_of(batch: Day, rows: Any) -> Day:
    """Views of one day of a batch, or of a slice of its days."""
    return Day._make([*(array[rows] for array in arrays_of(batch)), batch.extras])


@inlined
def has_traffic(day: Day) -> bool:
    return day.extras is not None and bool(day.rules[0].traffic_parts > 0)


@inlined
def has_capacity(day: Day) -> bool:
    return day.extras is not None and bool(day.rules[0].capacity < np.inf)


@inlined
def new_order_place(day: Day) -> int:
    place: int = day.rules[0].depots + day.clock[0].order
    return place


@inlined
def is_over(day: Day) -> bool:
    return bool(day.clock[0].order >= day.clock[0].orders)

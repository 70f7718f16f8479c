"""The arrays that hold a day.

Routes are linked lists through one pool of stops: a stop per vehicle, for when its route
starts at a depot, and then a stop per order. An order is in one route at most, so no
sequence of actions can outgrow the pool.

A route's other two depot visits stay out of its list. The return to load is noted in the
route (`load_after`), and the final depot is the `home` of the last stop.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import CACHE_LINE, opaque

Record: TypeAlias = Any
Records: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int64]

TOLERANCE = 1e-9
NONE = -1
NEVER = 1e18  # a depot's deadline: finite, so that it cancels in a difference
ZONES = 8

# Columns of a day's orders.
MINUTE, X, Y, ALLOWED = range(4)


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


RULES = _record(
    ("vehicles", "i8"),
    ("depots", "i8"),
    ("idle_at_nearest", "?"),
    ("minutes_per_km", "f8"),
    ("service_time", "f8"),
    ("loading_time", "f8"),
    ("horizon", "f8"),
    ("deadline", "f8"),  # for orders without their own
    # The rest only scales the observation.
    ("trip", "f8"),
    ("window", "f8"),
    ("centre_x", "f8"),
    ("centre_y", "f8"),
    ("radius", "f8"),
    ("zone_share", "f4", (ZONES,)),
)

CLOCK = _record(
    ("now", "f8"),
    ("order", "i8"),  # the order being decided; equals `orders` once the day is over
    ("orders", "i8"),
    ("visits", "i8"),
    ("myopic", "i8"),  # the myopic policy's choice for this order
)

DEPOT = _record(
    ("x", "f8"),
    ("y", "f8"),
    ("to_order", "f8"),  # travel time to the order being decided
    ("to_zone", "f4", (ZONES,)),  # in trips
    # Scratch space of the observation.
    ("soonest", "f4"),
    ("second", "f4"),
    ("soonest_vehicle", "i8"),
    ("open_loads", "i8"),
)

STOP = _record(
    ("x", "f8"),
    ("y", "f8"),
    ("due", "f8"),
    ("arrival", "f8"),
    ("candidate_arrival", "f8"),
    ("stay", "f8"),  # service or loading time
    ("added", "f8"),  # minutes that a candidate inserts after this stop; zero between candidates
    ("leg", "f8"),  # direct travel time to the next stop, or home
    ("via_detour", "f8"),  # travel added to that leg by the best depot on the way
    # The cheapest return to load on the legs before this stop: see `insertion.note_returns`.
    ("return_detour", "f8"),
    ("barred", "f8"),  # infinite from the first unloaded customer on, and else zero
    ("return_after", "i4"),
    ("return_depot", "i2"),
    ("to_nearest", "f8"),
    ("placed", "f8"),
    ("rate", "f4"),  # orders per minute expected just after this one
    ("next", "i4"),
    ("via_depot", "i2"),
    ("nearest", "i2"),  # the nearest depot
    ("home", "i2"),  # the depot that a route ending here returns to
    ("loaded", "?"),
)

ROUTE = _record(
    ("first", "i8"),
    ("customers", "i8"),
    ("unloaded", "i8"),
    ("load_after", "i8"),  # the customer followed by a return to load, or NONE
    ("load_depot", "i8"),
    ("load_arrival", "f8"),
    ("reached", "f8"),  # when the vehicle got to the depot that it may since have idled at
    ("end", "f8"),
)

CANDIDATE = _record(
    ("first_to_order", "f8"),
    ("order_after", "i8"),
    ("order_leg", "f8"),  # direct travel time from that stop to the order
    ("order_detour", "f8"),
    ("order_arrival", "f8"),
    ("load_after", "i8"),
    ("load_depot", "i8"),
    ("load_detour", "f8"),
    ("end", "f8"),
    ("end_change", "f8"),
    ("delay_change", "f8"),
    ("ready_depot", "i8"),  # scratch space of the observation
)

VISIT = _record(
    ("vehicle", "i4"),
    ("order", "i4"),  # NONE at a depot
    ("depot", "i4"),  # NONE at a customer
    ("arrival", "f8"),
    ("start", "f8"),  # of service or loading; later than `arrival` after idling
)


class Day(NamedTuple):
    """One day in progress. With a leading axis on every array, a batch of days."""

    rules: Records  # (1,)
    clock: Records  # (1,)
    depots: Records  # (depots,)
    routes: Records  # (vehicles,)
    candidates: Records  # (vehicles,)
    stops: Records  # (vehicles + orders,)
    visits: Records  # (vehicles + 2 * orders,): a load per order at most, and the last returns


def allocate(days: int, vehicles: int, depots: int, orders: int) -> Day:
    """Make an empty batch with room for days of up to these sizes."""
    return Day(
        np.zeros((days, 1), RULES),
        np.zeros((days, 1), CLOCK),
        np.zeros((days, depots), DEPOT),
        _aligned(days, vehicles, ROUTE),
        _aligned(days, vehicles, CANDIDATE),
        _aligned(days, vehicles + orders, STOP),
        np.zeros((days, vehicles + 2 * orders), VISIT),
    )


def _aligned(rows: int, columns: int, record: np.dtype[np.void]) -> Records:
    """Zeros that start on a cache line, so that no record straddles more lines than it must."""
    size = rows * columns * record.itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(record).reshape(rows, columns)


@inlined
def day_at(batch: Day, slot: int) -> Day:
    return Day(
        batch.rules[slot],
        batch.clock[slot],
        batch.depots[slot],
        batch.routes[slot],
        batch.candidates[slot],
        batch.stops[slot],
        batch.visits[slot],
    )


@inlined
def stop_at(day: Day, index: int) -> Record:
    return day.stops[opaque(index)]


@inlined
def depot_at(day: Day, index: int) -> Record:
    # Unsigned, so that Numba skips its test for negative indices.
    return day.depots[np.uint64(index)]


@inlined
def new_order_index(day: Day) -> int:
    index: int = day.rules[0].vehicles + day.clock[0].order
    return index


@inlined
def starts_at_depot(day: Day, vehicle: int) -> bool:
    return bool(day.routes[vehicle].first == vehicle)


@inlined
def stop_count(day: Day, vehicle: int) -> int:
    """The length of the route's linked list."""
    count: int = day.routes[vehicle].customers + starts_at_depot(day, vehicle)
    return count


@inlined
def is_over(day: Day) -> bool:
    return bool(day.clock[0].order >= day.clock[0].orders)


@inlined
def travel(day: Day, origin: Record, target: Record) -> float:
    east, north = origin.x - target.x, origin.y - target.y
    minutes: float = np.sqrt(east * east + north * north) * day.rules[0].minutes_per_km
    return minutes

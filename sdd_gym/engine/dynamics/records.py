"""The arrays that hold a day.

A route is a sequence of stops, depot visits included, in a slice of one pool. A stop names its
place, and places are numbered with the depots first and then the orders.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.support.arrays import Floats, Singles

Record: TypeAlias = Any
Records: TypeAlias = Any

TOLERANCE = 1e-9
NONE = -1
NEVER = 1e18  # a depot's deadline: finite, so that it cancels in a difference
ZONES = 8

# Each vehicle has a route in each set: the one that it drives, that one without its returns to
# load, and three for a search to work on. The fleet shares a few drafts as well.
DRIVEN, BARE, TRIAL, KEPT, BEST, DRAFT = range(6)
DRAFTS = 4


def record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    """A type whose fields are attributes, with and without Numba."""
    if hidden := [name for name, *_ in fields if hasattr(np.record, name)]:
        raise TypeError(f"without Numba, NumPy's own attributes would hide the fields {hidden}")
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


RULES = record(
    ("vehicles", "i8"),
    ("depots", "i8"),
    ("idle_at_nearest", "?"),
    ("has_stock", "?"),  # whether an order's goods may be at one depot only, its store
    ("has_ready_times", "?"),  # whether the scenario lets one expect any
    ("loads_when_empty", "?"),  # and only then: there are no preemptive returns
    ("has_shifts", "?"),
    ("has_traffic", "?"),
    ("minutes_per_km", "f8"),
    ("km_per_minute", "f8"),  # of road
    ("service_time", "f8"),
    ("loading_time", "f8"),
    ("horizon", "f8"),
    ("deadline", "f8"),  # for orders without their own
    # Where its table and its traffic are, among those of the batch.
    ("table_start", "i8"),
    ("traffic_start", "i8"),
    ("traffic_parts", "i8"),
    # The rest only scales the observations and the planners' costs.
    ("capacity", "f8"),  # the largest vehicle's
    ("trip", "f8"),  # the unit of time: loading, a typical drive from a depot, and service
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
    ("visits", "i8"),  # in the log
    ("pool_used", "i8"),
    ("reward", "f8"),  # of the decisions so far
    ("last_reward", "f8"),
    ("driven", "f8"),  # km, in the legs begun so far
    ("overruled", "i4"),  # actions
    ("uncertain", "?"),  # whether real times differ from the planned ones
    ("in_hindsight", "?"),  # whether routes have their real times, and orders are loaded late
    ("has_ready_times", "?"),  # by the scenario, or by some order so far
    ("prepared", "?"),  # whether the candidates are those of the order being decided
    ("myopic", "i8"),  # the myopic policy's choice among them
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
    ("ready", "f8"),  # its goods
    ("due", "f8"),
    ("order_size", "f8"),
    ("to_nearest", "f8"),  # the drive to the nearest depot
    ("nearest", "i4"),
    ("rate", "f4"),  # orders per minute expected just after this one
    ("place", "i4"),  # its own number
    ("point", "i4"),  # of the travel table
    ("access", "f8"),  # the straight drive to that point
    ("store", "i4"),  # the depot that has its goods; NONE for any
    # Real times over planned ones. Only `schedule.as_it_turns_out` may read them.
    ("to_factor", "f8"),
    ("at_factor", "f8"),
    ("from_factor", "f8"),
)

STOP = record(
    ("x", "f8"),
    ("y", "f8"),
    ("due", "f8"),
    ("order_size", "f8"),
    ("stay", "f8"),  # service or loading time
    ("leg", "f8"),  # the free-flow drive to the next stop
    ("place", "i4"),
    ("at_depot", "?"),
    ("loaded", "?"),  # whether its order is on board now
    # What `schedule` says.
    ("supplied", "?"),  # whether nothing is missing when the vehicle gets here
    ("loads", "?"),  # whether it is a visit that takes any order on board
    ("arrival", "f8"),
    ("ready", "f8"),  # when the goods are there: a customer's on board, or a visit's prepared
)

VEHICLE = record(
    ("capacity", "f8"),  # infinite if there is none
    ("speed_factor", "f8"),
    ("pace", "f8"),  # one over that
    ("latest_end", "f8"),  # of a new route: the shift's end, or infinite for a closing shift
    ("ends_by_load", "?"),  # whether it is the last load that must start by then
    ("changed", "?"),  # its route, since Algorithm 1 last looked at it
    ("start", "i2"),  # the depot where its day begins
    ("home", "i2"),  # and where its routes end; NONE for the nearest
    ("reached", "f8"),  # when it gets to its first stop; before that arrival if it idles there
    ("driven", "f8"),  # its share of the clock's
    ("shift_start", "f8"),
    ("shift_end", "f8"),
    ("premium", "f8"),  # how much more it costs to run than the cheapest vehicle, from 0 to 1
)

ROUTE = record(("vehicle", "i4"), ("start", "i4"), ("stops", "i4"), ("room", "i4"))

CANDIDATE = record(
    # The new order and the depot visit that loads it each go before a position of the bare route.
    ("order_at", "i4"),
    ("load_at", "i4"),  # 0 if the first stop is that visit
    ("load_depot", "i4"),
    ("one_load", "?"),  # whether that is its only visit
    ("first_to_order", "f8"),
    ("order_leg", "f8"),  # the direct drive to the order from the stop before its position
    ("order_detour", "f8"),
    ("order_arrival", "f8"),
    ("to_depot", "f8"),  # likewise, to the visit
    ("load_detour", "f8"),
    ("load_start", "f8"),
    ("load_wait", "f8"),  # before that
    ("end", "f8"),
    ("end_change", "f8"),
    ("delay_change", "f8"),  # both infinite if the vehicle is not available
    # Of the route that it would replace, noted whenever that has changed: by Algorithm 1,
    ("old_delay", "f8"),
    ("old_end", "f8"),
    ("one_load_room", "f8"),  # the largest order that the shortcut suits
    ("first_unloaded", "i4"),  # in the bare route; its last stop if there is none
    # and by the observation.
    ("described", "?"),
    ("unloaded", "i4"),
    ("ready_depot", "i4"),
    ("ready_at", "f8"),
    ("old_least_slack", "f8"),
    ("old_tight", "f8"),
    ("last_to_depot", "f8"),
)

# Noted for each place: the best depot on the way from there to the place `towards`.
DETOUR = record(
    ("towards", "i4"),
    ("depot", "i4"),
    ("to_depot", "f8"),
    ("drive", "f8"),  # both legs
)

# Noted for each stop of a bare route: the cheapest return to load on any leg before it.
RETURN = record(("position", "i4"), ("depot", "i4"), ("to_depot", "f8"), ("detour", "f8"))

VISIT = record(
    ("vehicle", "i4"),
    ("place", "i4"),
    ("arrival", "f8"),
    ("start", "f8"),  # of service or loading; later than `arrival` after waiting
    ("departure", "f8"),
    ("ready", "f8"),
)

TRAFFIC = record(("factor", "f8"), ("until", "f8"))


class Day(NamedTuple):
    """One day in progress. With a leading axis on the arrays up to `returns`, a batch of days."""

    rules: Records  # (1,)
    clock: Records  # (1,)
    depots: Records
    places: Records
    detours: Records  # (places,)
    vehicles: Records
    candidates: Records  # (vehicles,)
    routes: Records  # the sets, one after the other
    visits: Records  # the log of the stops made so far
    stops: Records  # the pool
    returns: Records  # (stops,)
    # Of all the batch's scenarios, end to end; empty if none has any.
    minutes: Floats  # the travel tables, as `travel.in_pairs` lays them out
    km: Singles
    traffic: Records


OWN_ARRAYS = Day._fields[: Day._fields.index("minutes")]  # of each day of a batch
_NOTES_BESIDE = {"places": ("detours",), "stops": ("returns",)}


class BufferFullError(Exception):
    """The array of `Day` that it names has no room left. Grow it, and call the kernel again."""


def allocate(days: int, vehicles: int, depots: int, tables: tuple[Any, ...]) -> Day:
    """An empty batch, which is yet to grow room for any orders and stops."""
    kinds = RULES, CLOCK, DEPOT, PLACE, DETOUR, VEHICLE, CANDIDATE, ROUTE, VISIT, STOP, RETURN
    lengths = 1, 1, depots, depots, depots, vehicles, vehicles, DRAFT * vehicles + DRAFTS, 0, 0, 0
    own = (np.zeros((days, length), kind) for kind, length in zip(kinds, lengths, strict=True))
    return Day._make([*own, *tables])


def grown(batch: Day, name: str, length: int) -> Day:
    """With that array longer, and the notes that lie beside it."""
    for one in (name, *_NOTES_BESIDE.get(name, ())):
        old = getattr(batch, one)
        new: Any = np.zeros((len(old), length), old.dtype)
        new[:, : old.shape[1]] = old
        batch = batch._replace(**{one: new})
    return batch


def rows_of(batch: Day, rows: Any) -> Day:
    """Views of one day of a batch, or of a slice of its days."""
    count = len(OWN_ARRAYS)
    return Day._make([*(array[rows] for array in batch[:count]), *batch[count:]])


@inlined
def day_at(batch: Day, slot: int) -> Day:
    row = np.uint64(slot)
    return Day(
        batch.rules[row],
        batch.clock[row],
        batch.depots[row],
        batch.places[row],
        batch.detours[row],
        batch.vehicles[row],
        batch.candidates[row],
        batch.routes[row],
        batch.visits[row],
        batch.stops[row],
        batch.returns[row],
        batch.minutes,
        batch.km,
        batch.traffic,
    )


@inlined
def route_in(day: Day, route_set: int, vehicle: int) -> int:
    """The number of a route. That of the one that a vehicle drives is the vehicle's own."""
    route: int = route_set * day.rules[0].vehicles + vehicle
    return route


@inlined
def new_order_place(day: Day) -> int:
    place: int = day.rules[0].depots + day.clock[0].order
    return place


@inlined
def on_duty(day: Day) -> int:
    """How many vehicles are in their shift; at least one."""
    if not day.rules[0].has_shifts:
        return int(day.rules[0].vehicles)
    count = 0
    for number in range(day.rules[0].vehicles):
        vehicle = day.vehicles[number]
        count += vehicle.shift_start <= day.clock[0].now <= vehicle.latest_end
    return max(count, 1)


@inlined
def is_over(day: Day) -> bool:
    return bool(day.clock[0].order >= day.clock[0].orders)

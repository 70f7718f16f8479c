"""The arrays that hold a day.

A route is a sequence of stops, depot visits included, in a slice of one pool. A stop names its
place, and places are numbered with the depots first and then the orders.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.engine.compiling.cache import CHECKED
from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import subarray
from sdd_gym.support.arrays import Floats, Singles

Record: TypeAlias = Any
Records: TypeAlias = Any

TOLERANCE = 1e-9
NONE = -1
NEVER = 1e18  # a depot's deadline: finite, so that it cancels in a difference
ZONES = 8
FORECAST_PARTS = 21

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
    ("has_ready_times", "?"),  # whether the scenario's goods take time to prepare
    ("loads_when_empty", "?"),  # whether preemptive returns are forbidden
    ("has_shifts", "?"),
    ("has_traffic", "?"),
    ("has_pickup_points", "?"),
    ("has_hard_deadlines", "?"),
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
    ("window", "f8"),  # the unit of slack: the mean deadline, or a trip if that is longer
    ("centre_x", "f8"),
    ("centre_y", "f8"),
    ("radius", "f8"),
    ("mean_minutes_per_km", "f8"),  # of straight line, under the travel model and traffic
    ("zone_share", "f4", (ZONES,)),
    # A day has a row of rules for each kind of vehicle; see `own_view`.
    ("kind", "i4"),
    ("kinds", "i4"),
    ("flies", "?"),  # whether this kind goes in straight lines, whatever the travel table says
    ("recharge_time", "f8"),
    ("range", "f8"),  # km between two depot stops; infinite if there is none
    ("to_come", "f4", (FORECAST_PARTS + 1,)),  # requests expected after each part of the horizon
)

CLOCK = record(
    ("now", "f8"),
    ("order", "i8"),  # the order being decided; equals `orders` once the day is over
    ("orders", "i8"),  # those decided, and the requests still to come
    ("declined", "i8"),  # requests that never became orders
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
    ("drives_noted", "?"),  # whether each depot's `to_order` is that order's too
    ("gated", "?"),  # whether vehicles have been barred from that order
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
    ("ready", "f8"),  # when its goods are prepared
    ("due", "f8"),
    ("order_size", "f8"),
    ("rate", "f4"),  # orders per minute expected just after this one
    ("place", "i4"),  # its own number
    ("point", "i4"),  # of the travel table
    ("request", "i4"),  # its number among the day's requests, declined ones included
    ("access", "f8"),  # the straight drive to that point
    ("store", "i4"),  # the depot that has its goods; NONE for any
    ("pickup_point", "i4"),  # at which its customer collects it, or NONE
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
    ("recharge", "f8"),  # minutes from a visit's arrival until it can start
)

VEHICLE = record(
    ("capacity", "f8"),  # infinite if there is none
    ("speed_factor", "f8"),
    ("pace", "f8"),  # one over that
    ("latest_end", "f8"),  # of a new route: the shift's end, or infinite for a closing shift
    ("ends_by_load", "?"),  # whether it is the last load that must start by then
    ("changed", "?"),  # whether its route has changed since Algorithm 1 last looked at it
    ("start", "i2"),  # the depot where its day begins
    ("home", "i2"),  # and where its routes end; NONE for the nearest
    ("kind", "i2"),  # its row of the day's rules
    ("reached", "f8"),  # when it gets to its first stop; before that arrival if it idles there
    ("driven", "f8"),  # km
    ("shift_start", "f8"),
    ("shift_end", "f8"),
    ("premium", "f8"),  # how much more it costs to run than the cheapest vehicle, from 0 to 1
    ("charged_at", "f8"),  # the end of the last recharge that it has set off for
    ("km_since_depot", "f8"),  # up to its first stop; counted only for a vehicle with a range
    ("order_time", "f8"),  # about how many of its minutes an order takes; a scale for features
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
    ("to_depot", "f8"),  # the direct drive to the visit from the stop before its position
    ("load_detour", "f8"),
    ("load_start", "f8"),
    ("load_wait", "f8"),  # before that
    ("end", "f8"),
    ("end_change", "f8"),
    ("delay_change", "f8"),  # both infinite if the vehicle is not available
    # Algorithm 1 notes these of the vehicle's present route, whenever that has changed.
    ("old_delay", "f8"),
    ("old_end", "f8"),
    ("one_load_room", "f8"),  # the largest order that the shortcut suits
    ("first_unloaded", "i4"),  # in the bare route; its last stop if there is none
    # The observation notes these of it.
    ("described", "?"),
    ("in_ledger", "?"),  # whether users' view of the day has its arrivals
    ("unloaded", "i4"),
    ("ready_depot", "i4"),
    ("ready_at", "f8"),
    ("old_least_slack", "f8"),
    ("old_tight", "f8"),
    ("last_to_depot", "f8"),
)

# Noted for each place and kind of vehicle: the nearest depot, and the best one on the way from
# there to the place `towards`.
DETOUR = record(
    ("to_nearest", "f8"),
    ("towards", "i4"),
    ("nearest", "i2"),
    ("depot", "i2"),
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

    rules: Records  # (kinds,); kernels read the first row
    clock: Records  # (1,)
    depots: Records
    places: Records
    detours: Records  # (places * kinds,)
    vehicles: Records
    candidates: Records  # (vehicles,)
    routes: Records  # the sets, one after the other
    visits: Records  # the log of the stops made so far
    stops: Records  # the pool
    returns: Records  # (stops,)
    # The batch's scenarios share these, end to end. They are empty if no scenario has any.
    minutes: Floats  # the travel tables, as `travel.in_pairs` lays them out
    km: Singles
    traffic: Records


OWN_ARRAYS = Day._fields[: Day._fields.index("minutes")]  # of each day of a batch


class BufferFullError(Exception):
    """The array of `Day` that it names has no room left. Grow it, and call the kernel again."""


def allocate(days: int, vehicles: int, depots: int, tables: tuple[Any, ...], kinds: int = 1) -> Day:
    """An empty batch, which is yet to grow room for any orders and stops."""

    def rows(layout: Any, length: int) -> Records:
        return np.zeros((days, length), layout)

    return Day(
        rows(RULES, kinds),
        rows(CLOCK, 1),
        rows(DEPOT, depots),
        rows(PLACE, depots),
        rows(DETOUR, depots * kinds),
        rows(VEHICLE, vehicles),
        rows(CANDIDATE, vehicles),
        rows(ROUTE, DRAFT * vehicles + DRAFTS),
        rows(VISIT, 0),
        rows(STOP, 0),
        rows(RETURN, 0),
        *tables,
    )


def grown(batch: Day, name: str, length: int) -> Day:
    """The batch with a longer array of this name, and with room for the notes beside that."""
    lengths = {name: length}
    if name == "places":
        lengths["detours"] = length * batch.rules.shape[1]
    elif name == "stops":
        lengths["returns"] = length
    for array, columns in lengths.items():
        old = getattr(batch, array)
        new: Any = np.zeros((len(old), columns), old.dtype)
        new[:, : old.shape[1]] = old
        batch = batch._replace(**{array: new})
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
def own_view(day: Day, vehicle: Record) -> Day:
    """The day as this vehicle has it: the same arrays, under the travel and times of its kind.

    Whatever edits, times or estimates a route takes this view first, so `travel` needs no vehicle.
    """
    return view_of_kind(day, vehicle.kind)


@inlined
def view_of_kind(day: Day, kind: int) -> Day:
    """The day with this kind's rules first. `day` is the whole day, or a view of the same kind."""
    if CHECKED and day.rules[0].kind != 0 and day.rules[0].kind != kind:
        raise ValueError("this is the view of another kind of vehicle")
    first = kind - day.rules[0].kind
    rules = subarray(day.rules, first, len(day.rules) - first)
    minutes = subarray(day.minutes, 0, 0 if rules[0].flies else len(day.minutes))
    return Day(rules, *day[1:-3], minutes, day.km, day.traffic)


@inlined
def route_in(day: Day, route_set: int, vehicle: int) -> int:
    """The number of a vehicle's route in a set. The route that it drives has its own number."""
    route: int = route_set * day.rules[0].vehicles + vehicle
    return route


@inlined
def new_order_place(day: Day) -> int:
    place: int = day.rules[0].depots + day.clock[0].order
    return place


@inlined
def request_number(day: Day) -> int:
    """The present request's number among all of the day's, declined ones included."""
    return int(day.clock[0].order + day.clock[0].declined)


@inlined
def is_over(day: Day) -> bool:
    return bool(day.clock[0].order >= day.clock[0].orders)

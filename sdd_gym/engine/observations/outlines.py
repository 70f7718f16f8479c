"""Each route as a row of fixed length, as it stands and with the new order.

Outlines hold times in trips, and no coordinates, so they read the same in any city and under any
travel model. docs/routes.md defines each column. They are frozen with SDDPSD-Routes-v1.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import nearest_depot, stops_of, to_nearest, vehicle_of
from sdd_gym.engine.dynamics.records import (
    BARE,
    DRAFT,
    NONE,
    Day,
    Record,
    Records,
    day_at,
    is_over,
    new_order_place,
    own_view,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import size_on_board, start_of
from sdd_gym.engine.dynamics.timing import leaves_at
from sdd_gym.engine.insertion.algorithm_1 import write_out
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.engine.observations.features import TIGHT_TRIPS, tightness
from sdd_gym.engine.observations.forecast import PROBES, Forecast, OutlookColumn, look_out
from sdd_gym.engine.observations.trials import TrialColumn, try_probe
from sdd_gym.engine.rules import shifts
from sdd_gym.support.arrays import Singles

STANDING, WITH_ORDER = range(2)

PUSHES = (0.2, 0.6, 1.5, 4.0)  # trips
AMPLE = 6.0  # trips of slack, or of shift


class OutlineColumn(IntEnum):
    IDLE = 0
    ORDERS = auto()
    DELAY = auto()
    TIGHT = auto()
    FIRST_IN = auto()
    READY_IN = auto()
    FREE_IN = auto()
    ENDS_IN = auto()
    ON_BOARD = auto()
    TO_LOAD = auto()
    LOADS_FIRST = auto()
    VISITS = auto()
    SECOND_IN = auto()
    FIRST_TO_DEPOT = auto()
    FREE_TO_DEPOT = auto()
    FREE_TO_HOME = auto()
    READY_REMOTENESS = auto()
    CAPACITY_SHARE = auto()
    SPEED = auto()
    SHIFT_LEFT = auto()
    ROAMS = auto()
    ON_DUTY = auto()


# Then the same columns for each group of its orders, and last the number of a depot.
GROUPS = "on_the_way", "carried", "unloaded"
OF_A_GROUP = "count", "least_slack", "late", "last_in", *(f"pushed_{n + 1}" for n in range(4))
COUNT, LEAST_SLACK, LATE, LAST_IN, PUSHED = range(5)
ON_THE_WAY, CARRIED, UNLOADED, READY_DEPOT = (
    len(OutlineColumn) + group * len(OF_A_GROUP) for group in range(4)
)
OUTLINE_NAMES = (
    *(column.name.lower() for column in OutlineColumn),
    *(f"{group}_{column}" for group in GROUPS for column in OF_A_GROUP),
    "ready_depot",
)


class ChangeColumn(IntEnum):
    DELAY = 0
    END = auto()
    TIGHT = auto()
    AVAILABLE = auto()


class Outlines(NamedTuple):
    """The outlines of one decision. With a leading axis on each array, those of a batch."""

    changes: Singles  # (vehicles, ChangeColumn)
    outlines: Singles  # (vehicles, 2, OUTLINE_NAMES)
    outlook: Singles  # (OutlookColumn,)
    trials: Singles  # (vehicles, 2, PROBES, TrialColumn)


def outline_shapes(vehicles: int) -> dict[str, tuple[int, ...]]:
    return {
        "changes": (vehicles, len(ChangeColumn)),
        "outlines": (vehicles, 2, len(OUTLINE_NAMES)),
        "outlook": (len(OutlookColumn),),
        "trials": (vehicles, 2, PROBES, len(TrialColumn)),
    }


@inlined
def outlines_at(batch: Outlines, slot: int) -> Outlines:
    changes, outlines, outlook, trials = batch
    return Outlines(changes[slot], outlines[slot], outlook[slot], trials[slot])


@kernel
def outline_slots(batch: Day, forecast: Forecast, out: Outlines, first: int, end: int) -> None:
    """Outline every vehicle's route and candidate. A day that is over has no candidates."""
    for slot in range(first, end):
        day, one = day_at(batch, slot), outlines_at(out, slot)
        outline_fleet(day, forecast, one)
        for vehicle in range(day.rules[0].vehicles):
            outline_candidate(day, vehicle, forecast, one)


@routine
def outline_fleet(day: Day, forecast: Forecast, out: Outlines) -> None:
    """Write the outlook, the changes, and every route as it stands."""
    look_out(day, forecast, out.outlook)
    for vehicle in range(day.rules[0].vehicles):
        _note_changes(day, vehicle, out.changes[vehicle])
        _outline(day, vehicle, forecast, out, STANDING)


@routine
def outline_candidate(day: Day, vehicle: int, forecast: Forecast, out: Outlines) -> None:
    """Outline the route with the new order. A vehicle that is not available keeps its route."""
    route = vehicle
    if _has_candidate(day, vehicle):
        route = route_in(day, DRAFT, 0)
        write_out(day, vehicle, route)
    _outline(day, route, forecast, out, WITH_ORDER)


@inlined
def _has_candidate(day: Day, vehicle: int) -> bool:
    return not is_over(day) and is_available(day, vehicle)


@inlined
def _note_changes(day: Day, vehicle: int, row: Singles) -> None:
    candidate, trip, can = day.candidates[vehicle], day.rules[0].trip, _has_candidate(day, vehicle)
    row[ChangeColumn.DELAY.value] = candidate.delay_change / trip if can else 0
    row[ChangeColumn.END.value] = candidate.end_change / trip if can else 0
    row[ChangeColumn.TIGHT.value] = tight_change(day, vehicle) if can else 0
    row[ChangeColumn.AVAILABLE.value] = can


@inlined
def tight_change(day: Day, vehicle: int) -> float:
    """The change in the tightness of the vehicle's orders, if it takes the new one."""
    per_tight, order = 1 / (TIGHT_TRIPS * day.rules[0].trip), day.places[new_order_place(day)]
    change = tightness(order.due - day.candidates[vehicle].order_arrival, per_tight)
    for stop in stops_of(day, route_in(day, BARE, vehicle)):  # it has the candidate's arrivals
        change += tightness(stop.due - stop.arrival, per_tight)
    for stop in stops_of(day, vehicle):
        change -= tightness(stop.due - stop.arrival, per_tight)
    return change


@routine
def _outline(day: Day, route: int, forecast: Forecast, out: Outlines, side: int) -> None:
    stops, vehicle, number = stops_of(day, route), vehicle_of(day, route), day.routes[route].vehicle
    day = own_view(day, vehicle)
    row, trials = out.outlines[number, side], out.trials[number, side]
    pace = vehicle.pace * forecast.mean_pace * out.outlook[OutlookColumn.TRAFFIC.value]
    for column in range(len(row)):
        row[column] = 0
    visit, room = _describe_orders(day, vehicle, stops, row)
    _describe_times(day, vehicle, stops, visit, pace, row)
    for probe in range(PROBES):
        try_probe(day, vehicle, stops, at(forecast.probes, probe), pace, room, trials[probe])


@inlined
def _describe_orders(day: Day, vehicle: Record, stops: Records, row: Singles) -> tuple[int, float]:
    """Returns the position of the first depot visit, and the room that the loads leave."""
    now, per_trip = day.clock[0].now, 1 / day.rules[0].trip
    visit, on_board, to_load, room = pick(len(stops) == 1, 0, NONE), 0.0, 0.0, vehicle.capacity
    row[ON_THE_WAY + LEAST_SLACK] = row[CARRIED + LEAST_SLACK] = row[UNLOADED + LEAST_SLACK] = AMPLE
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        if stop.at_depot:
            visit = pick(visit == NONE, position, visit)
            row[OutlineColumn.VISITS.value] += 1
            continue
        slack = (stop.due - stop.arrival) * per_trip
        on_board, to_load = on_board + size_on_board(stop), to_load + stop.order_size
        room -= pick(visit == NONE, 0.0, stop.order_size)
        row[OutlineColumn.ORDERS.value] += 1
        row[OutlineColumn.DELAY.value] += max(-slack, 0.0)
        row[OutlineColumn.TIGHT.value] += tightness(slack, 1 / TIGHT_TRIPS)
        group = pick(visit == NONE, ON_THE_WAY, pick(stop.loaded, CARRIED, UNLOADED))
        row[group + COUNT] += 1
        row[group + LEAST_SLACK] = min(row[group + LEAST_SLACK], max(slack, -PUSHES[0]))
        row[group + LATE] += slack < 0
        row[group + LAST_IN] = (stop.arrival - now) * per_trip
        for index in range(len(PUSHES)):
            row[group + PUSHED + index] += max(1 - max(slack, 0.0) * (1 / PUSHES[index]), 0.0)
    row[OutlineColumn.ON_BOARD.value] = on_board / vehicle.capacity
    row[OutlineColumn.TO_LOAD.value] = (to_load - on_board) / vehicle.capacity
    row[OutlineColumn.CAPACITY_SHARE.value] = min(1 / vehicle.capacity, 1.0)
    return visit, room


@inlined
def _describe_times(
    day: Day, vehicle: Record, stops: Records, visit: int, pace: float, row: Singles
) -> None:
    now, per_trip = day.clock[0].now, 1 / day.rules[0].trip
    last, end = at(stops, max(len(stops) - 2, 0)), stops[-1].arrival
    last_to_depot = to_nearest(day, last.place) * pace
    free = pick(len(stops) > 1, leaves_at(last), last.arrival)
    # The next chance to load: planned, or else after the last customer.
    ready, depot = free + last_to_depot, nearest_depot(day, last.place)
    if visit != NONE:
        ready, depot = start_of(at(stops, visit)), at(stops, visit).place
    row[OutlineColumn.IDLE.value] = len(stops) == 1
    row[OutlineColumn.LOADS_FIRST.value] = visit == 0
    row[OutlineColumn.FIRST_IN.value] = (stops[0].arrival - now) * per_trip
    row[OutlineColumn.SECOND_IN.value] = (
        at(stops, min(1, len(stops) - 1)).arrival - now
    ) * per_trip
    row[OutlineColumn.READY_IN.value] = (ready - now) * per_trip
    row[OutlineColumn.FREE_IN.value] = (free - now) * per_trip
    row[OutlineColumn.ENDS_IN.value] = (end - now) * per_trip
    row[OutlineColumn.FIRST_TO_DEPOT.value] = to_nearest(day, stops[0].place) * pace * per_trip
    row[OutlineColumn.FREE_TO_DEPOT.value] = last_to_depot * per_trip
    row[OutlineColumn.FREE_TO_HOME.value] = (end - free) * per_trip
    row[OutlineColumn.READY_REMOTENESS.value] = at(day.depots, depot).remoteness * per_trip
    row[OutlineColumn.SPEED.value] = vehicle.speed_factor
    left = vehicle.latest_end - shifts.duty_by(vehicle, free, end)
    row[OutlineColumn.SHIFT_LEFT.value] = min(max(left * per_trip, 0), AMPLE)
    row[OutlineColumn.ROAMS.value] = vehicle.home == NONE
    row[OutlineColumn.ON_DUTY.value] = shifts.is_at_work(vehicle, now)
    row[READY_DEPOT] = depot

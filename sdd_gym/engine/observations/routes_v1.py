"""The observation of SDDPSD-Routes-v1: that of v0, with the fleet, stock and random times.

Each row starts with the columns of v0. docs/routes.md defines the rest. It is frozen with its id.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import NONE, Day, day_at, is_over, new_order_place
from sdd_gym.engine.dynamics.schedule import size_on_board
from sdd_gym.engine.dynamics.timing import wait_at
from sdd_gym.engine.insertion.candidates import is_available, note_drives_to_order
from sdd_gym.engine.observations import routes as v0
from sdd_gym.engine.observations.routes import RouteArrays, bounded, set_place, windows
from sdd_gym.engine.rules import shifts
from sdd_gym.engine.rules.capacity import is_limited
from sdd_gym.support.arrays import Flags, Singles


class OrderColumn(IntEnum):
    DEPOT_X = len(v0.OrderColumn)
    DEPOT_Y = auto()
    DEPOT_NUMBER = auto()
    TRAVEL_SPREAD = auto()
    SERVICE_SPREAD = auto()


class DepotColumn(IntEnum):
    NUMBER = len(v0.DepotColumn)


class StopColumn(IntEnum):
    DEPOT_X = len(v0.StopColumn)
    DEPOT_Y = auto()
    DEPOT_NUMBER = auto()


class CandidateColumn(IntEnum):
    LOAD_X = len(v0.CandidateColumn)
    LOAD_Y = auto()


class VehicleColumn(IntEnum):
    HOME_X = 0
    HOME_Y = auto()
    HOME_NUMBER = auto()
    AVAILABLE = auto()
    SHIFT_START = auto()
    SHIFT_END = auto()
    CLOSING = auto()
    CAPACITY = auto()
    ROOM = auto()
    SPEED_FACTOR = auto()


class ReadyColumn(IntEnum):
    READY_IN = 0
    WAIT = auto()


class MoreArrays(NamedTuple):
    """The arrays that v1 adds to the `RouteArrays` of a batch."""

    depot_mask: Flags  # (days, max_depots)
    vehicles: Singles  # (days, vehicles, VehicleColumn)


@kernel
def observe_slots(batch: Day, out: RouteArrays, more: MoreArrays, first: int, end: int) -> int:
    """Write all but the spreads, which never change. Returns the stops of the longest route."""
    longest = 0
    for slot in range(first, end):
        day = day_at(batch, slot)
        longest = max(longest, v0.observe_all_but_depots(day, out, slot))
        store = NONE if is_over(day) else day.places[new_order_place(day)].store
        _name_depot(day, store, out.order[slot, OrderColumn.DEPOT_X.value :])
        _list_depots(day, store, out.depots[slot], more.depot_mask[slot])
        for vehicle in range(day.rules[0].vehicles):
            _describe_vehicle(day, vehicle, more.vehicles[slot, vehicle])
            _name_stops_depots(day, vehicle, out.stops[slot, vehicle])
        _finish_candidates(day, out.candidates[slot], out.stops[slot])
    return longest


@kernel
def observe_ready_times(batch: Day, out: Singles, first: int, end: int) -> None:
    """`out` is (days, vehicles, max_stops + 1, ReadyColumn). The last rows are the new order's."""
    ready_in, wait = ReadyColumn.READY_IN.value, ReadyColumn.WAIT.value
    for slot in range(first, end):
        day = day_at(batch, slot)
        for vehicle in range(day.rules[0].vehicles):
            rows, stops, now = out[slot, vehicle], stops_of(day, vehicle), day.clock[0].now
            for row in rows:
                _clear(row)
            for position in range(min(len(stops), len(rows)) - 1):
                stop = stops[position]
                ready = stop.ready if stop.at_depot else day.places[stop.place].ready
                rows[position, ready_in] = windows(day, max(ready - now, 0.0))
                rows[position, wait] = windows(day, wait_at(stop))
            if not is_over(day):
                rows[-1, ready_in] = windows(day, day.places[new_order_place(day)].ready - now)
                own = day.candidates[vehicle].load_wait if is_available(day, vehicle) else 0.0
                rows[-1, wait] = windows(day, own)


@inlined
def _name_depot(day: Day, depot: int, columns: Singles) -> None:
    """Write the depot's x, y and number."""
    columns[0], columns[1], columns[2] = 0, 0, depot
    if depot != NONE:
        set_place(day, day.depots[depot], columns)


@inlined
def _list_depots(day: Day, store: int, rows: Singles, mask: Flags) -> None:
    """List the order's own depot, then the others by their drive to it, as many as fit."""
    note_drives_to_order(day)
    numbers, listed = rows[:, DepotColumn.NUMBER.value], 0
    for depot in range(day.rules[0].depots):
        row, drive = listed, _precedence(day, store, depot)
        while row > 0 and drive < _precedence(day, store, int(numbers[row - 1])):
            row -= 1
        listed = min(listed + 1, len(rows))
        for later in range(listed - 1, row, -1):
            numbers[later] = numbers[later - 1]
        if row < listed:
            numbers[row] = depot
    for row in range(len(rows)):
        mask[row] = row < listed
        if mask[row]:
            v0.describe_depot(day, int(numbers[row]), rows[row])
        else:
            _clear(rows[row])


@inlined
def _precedence(day: Day, store: int, depot: int) -> float:
    if is_over(day):
        return 0.0
    return -1.0 if depot == store else float(day.depots[depot].to_order)


@inlined
def _describe_vehicle(day: Day, number: int, row: Singles) -> None:
    vehicle, now, on_board = day.vehicles[number], day.clock[0].now, 0.0
    for stop in stops_of(day, number):
        on_board += size_on_board(stop)
    _name_depot(day, vehicle.home, row)
    row[VehicleColumn.AVAILABLE.value] = is_over(day) or is_available(day, number)
    row[VehicleColumn.SHIFT_START.value] = windows(day, vehicle.shift_start - now)
    row[VehicleColumn.SHIFT_END.value] = windows(day, vehicle.shift_end - now)
    row[VehicleColumn.CLOSING.value] = not shifts.has_end(vehicle)
    row[VehicleColumn.CAPACITY.value] = bounded(vehicle.capacity) if is_limited(vehicle) else 0
    row[VehicleColumn.ROOM.value] = max(1 - on_board / vehicle.capacity, 0.0)
    row[VehicleColumn.SPEED_FACTOR.value] = bounded(vehicle.speed_factor)


@inlined
def _name_stops_depots(day: Day, vehicle: int, rows: Singles) -> None:
    stops = stops_of(day, vehicle)
    for position in range(min(len(stops), len(rows))):
        stop = stops[position]
        depot = stop.place if stop.at_depot else day.places[stop.place].store
        _name_depot(day, depot, rows[position, StopColumn.DEPOT_X.value :])


@inlined
def _finish_candidates(day: Day, rows: Singles, stop_rows: Singles) -> None:
    """An unavailable vehicle looks a window worse than any other, not infinitely so."""
    if is_over(day):
        return
    delay, end = v0.CandidateColumn.DELAY_CHANGE.value, v0.CandidateColumn.END_CHANGE.value
    most_delay = latest_end = 0.0
    for vehicle in range(len(rows)):
        if is_available(day, vehicle):
            most_delay = max(most_delay, rows[vehicle, delay])
            latest_end = max(latest_end, rows[vehicle, end])
    for vehicle in range(len(rows)):
        row = rows[vehicle]
        if is_available(day, vehicle):
            depot = day.depots[day.candidates[vehicle].load_depot]
            set_place(day, depot, row[CandidateColumn.LOAD_X.value :])
        else:
            _clear(row)
            row[delay], row[end] = bounded(most_delay + 1), bounded(latest_end + 1)
            for position in range(stop_rows.shape[1]):
                stop_rows[vehicle, position, v0.StopColumn.ARRIVAL_CHANGE.value] = 0


@inlined
def _clear(row: Singles) -> None:
    for column in range(len(row)):
        row[column] = 0

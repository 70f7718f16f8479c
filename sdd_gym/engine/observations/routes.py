"""The observation of SDDPSD-Routes-v0: the state itself, and each vehicle's candidate.

docs/routes.md defines each column. They are frozen with that id, and v1 builds on them.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import BARE, Day, Record, is_over, new_order_place, route_in
from sdd_gym.engine.insertion.candidates import note_drives_to_order
from sdd_gym.engine.rules.shifts import count_at_work
from sdd_gym.support.arrays import Flags, Singles

BOUND = 1e9


class OrderColumn(IntEnum):
    X = 0
    Y = auto()
    ALLOWED = auto()
    SIZE = auto()
    TIME_OF_DAY = auto()
    TIME_LEFT = auto()
    WORKLOAD = auto()
    CAPACITY = auto()
    LOADING_TIME = auto()
    SERVICE_TIME = auto()
    TRIP = auto()
    PACE = auto()


class DepotColumn(IntEnum):
    X = 0
    Y = auto()
    TO_ORDER = auto()


class StopColumn(IntEnum):
    X = 0
    Y = auto()
    ARRIVAL = auto()
    SLACK = auto()
    LOADED = auto()
    SIZE = auto()
    DEPOT = auto()
    ARRIVAL_CHANGE = auto()


class CandidateColumn(IntEnum):
    DELAY_CHANGE = 0
    END_CHANGE = auto()
    MYOPIC = auto()
    ORDER_AFTER = auto()
    ORDER_ARRIVAL = auto()
    ORDER_DETOUR = auto()
    LOAD_AFTER = auto()
    LOAD_ARRIVAL = auto()
    LOAD_DETOUR = auto()
    LOAD_DEPOT = auto()


class RouteArrays(NamedTuple):
    """A batch of observations."""

    candidates: Singles  # (days, vehicles, CandidateColumn)
    depots: Singles  # (days, depots, DepotColumn)
    order: Singles  # (days, OrderColumn)
    stop_mask: Flags  # (days, vehicles, max_stops)
    stops: Singles  # (days, vehicles, max_stops, StopColumn)
    stops_left_out: Singles  # (days, vehicles)


@inlined
def observe_routes(day: Day, out: RouteArrays, slot: int) -> int:
    """Write the observation to row `slot` of `out`, and return the stops of the longest route."""
    note_drives_to_order(day)
    for depot in range(day.rules[0].depots):
        describe_depot(day, depot, out.depots[slot, depot])
    return observe_all_but_depots(day, out, slot)


@routine
def observe_all_but_depots(day: Day, out: RouteArrays, slot: int) -> int:
    _describe_order(day, out.order[slot])
    longest = 0
    for vehicle in range(day.rules[0].vehicles):
        rows, mask = out.stops[slot, vehicle], out.stop_mask[slot, vehicle]
        stops = day.routes[vehicle].stops
        longest = max(longest, stops)
        out.stops_left_out[slot, vehicle] = max(stops - len(mask), 0)
        for position in range(len(mask)):
            mask[position] = position < stops
        _describe_stops(day, vehicle, rows)
        _describe_candidate(day, vehicle, out.candidates[slot, vehicle], rows)
    return longest


@inlined
def bounded(value: float) -> float:
    return min(max(value, -BOUND), BOUND)


@inlined
def set_place(day: Day, place: Record, row: Singles) -> None:
    """Every kind of row starts with x and y."""
    rules = day.rules[0]
    row[0] = bounded((place.x - rules.centre_x) * (1 / rules.radius))
    row[1] = bounded((place.y - rules.centre_y) * (1 / rules.radius))


@inlined
def windows(day: Day, minutes: float) -> float:
    return bounded(minutes * (1 / day.rules[0].window))


@inlined
def describe_depot(day: Day, depot: int, row: Singles) -> None:
    set_place(day, day.depots[depot], row)
    drive = 0.0 if is_over(day) else day.depots[depot].to_order
    row[DepotColumn.TO_ORDER.value] = windows(day, drive)


@inlined
def _describe_order(day: Day, row: Singles) -> None:
    rules, now = day.rules[0], day.clock[0].now
    row[OrderColumn.CAPACITY.value] = bounded(rules.capacity) if rules.capacity < np.inf else 0.0
    row[OrderColumn.LOADING_TIME.value] = windows(day, rules.loading_time)
    row[OrderColumn.SERVICE_TIME.value] = windows(day, rules.service_time)
    row[OrderColumn.TRIP.value] = windows(day, rules.trip)
    row[OrderColumn.PACE.value] = windows(day, rules.radius * rules.mean_minutes_per_km)
    if is_over(day):
        for column in range(OrderColumn.CAPACITY.value):
            row[column] = 0
        row[OrderColumn.TIME_OF_DAY.value] = 1
        return
    order = day.places[new_order_place(day)]
    set_place(day, order, row)
    row[OrderColumn.ALLOWED.value] = windows(day, order.due - now)
    row[OrderColumn.SIZE.value] = bounded(order.order_size)
    row[OrderColumn.TIME_OF_DAY.value] = min(now / rules.horizon, 1.0)
    row[OrderColumn.TIME_LEFT.value] = windows(day, max(rules.horizon - now, 0.0))
    row[OrderColumn.WORKLOAD.value] = bounded(order.rate * rules.trip / count_at_work(day))


@inlined
def _describe_stops(day: Day, vehicle: int, rows: Singles) -> None:
    stops, now = stops_of(day, vehicle), day.clock[0].now
    for position in range(len(rows)):
        for column in range(rows.shape[1]):
            rows[position, column] = 0
    for position in range(min(len(stops), len(rows))):
        stop, row = at(stops, position), rows[position]
        set_place(day, stop, row)
        row[StopColumn.ARRIVAL.value] = windows(day, stop.arrival - now)
        row[StopColumn.SLACK.value] = 0 if stop.at_depot else windows(day, stop.due - stop.arrival)
        row[StopColumn.LOADED.value] = stop.loaded
        row[StopColumn.SIZE.value] = bounded(stop.order_size)
        row[StopColumn.DEPOT.value] = stop.at_depot


@inlined
def _describe_candidate(day: Day, vehicle: int, row: Singles, stop_rows: Singles) -> None:
    if is_over(day):
        for column in range(len(row)):
            row[column] = 0
        return
    candidate, now = day.candidates[vehicle], day.clock[0].now
    stops, bare = stops_of(day, vehicle), stops_of(day, route_in(day, BARE, vehicle))
    # The candidate counts positions in the bare route, which has its arrivals.
    kept, order_after, load_after = 0, 0, 0
    for position in range(1, len(stops) - 1):
        if not at(stops, position).at_depot:
            kept += 1
            order_after = position if kept < candidate.order_at else order_after
            load_after = position if kept < candidate.load_at else load_after
            if position < len(stop_rows):
                change = at(bare, kept).arrival - at(stops, position).arrival
                stop_rows[position, StopColumn.ARRIVAL_CHANGE.value] = windows(day, change)
    row[CandidateColumn.DELAY_CHANGE.value] = windows(day, candidate.delay_change)
    row[CandidateColumn.END_CHANGE.value] = windows(day, candidate.end_change)
    row[CandidateColumn.MYOPIC.value] = vehicle == day.clock[0].myopic
    row[CandidateColumn.ORDER_AFTER.value] = order_after
    row[CandidateColumn.ORDER_ARRIVAL.value] = windows(day, candidate.order_arrival - now)
    row[CandidateColumn.ORDER_DETOUR.value] = windows(day, candidate.order_detour)
    row[CandidateColumn.LOAD_AFTER.value] = load_after if candidate.load_at > 0 else -1
    row[CandidateColumn.LOAD_ARRIVAL.value] = windows(day, candidate.load_start - now)
    row[CandidateColumn.LOAD_DETOUR.value] = windows(day, candidate.load_detour)
    row[CandidateColumn.LOAD_DEPOT.value] = candidate.load_depot

"""The observation: values about the order, then a row per vehicle about its candidate.

docs/environment.md defines each feature. They are frozen with `OBSERVATION_VERSION`.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import (
    home_after,
    nearest_depot,
    route_view,
    stops_of,
    to_nearest,
)
from sdd_gym.engine.dynamics.records import (
    BARE,
    NEVER,
    NONE,
    ZONES,
    Day,
    Record,
    is_over,
    new_order_place,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import start_of
from sdd_gym.engine.dynamics.timing import arrival_from
from sdd_gym.engine.insertion.candidates import is_available, note_drives_to_order
from sdd_gym.engine.rules.shifts import count_at_work
from sdd_gym.support.arrays import Singles

OBSERVATION_VERSION = 1


class Order(IntEnum):
    """Columns about the order, the clock and the scenario."""

    TIME_OF_DAY = 0
    CLOSING = auto()
    X = auto()
    Y = auto()
    FROM_DEPOT = auto()
    FROM_HOME = auto()
    ALLOWED = auto()
    COVER = auto()
    WORKLOAD = auto()
    URGENCY = auto()
    LOADING_SHARE = auto()
    SERVICE_SHARE = auto()
    VEHICLE_SHARE = auto()
    DEPOT_SHARE = auto()
    IDLE_AT_NEAREST = auto()
    WINDOW_SHARE = auto()


class Vehicle(IntEnum):
    """Columns of a vehicle's row."""

    DELAY_CHANGE = 0
    END_CHANGE = auto()
    DISTANCE = auto()
    MYOPIC = auto()
    IDLE = auto()
    ORDER_SLACK = auto()
    LEAST_SLACK = auto()
    LEAST_SLACK_BEFORE = auto()
    SLACK_AFTER_DEPOT = auto()
    TIGHT = auto()
    TIGHT_CHANGE = auto()
    ENDS_IN = auto()
    DEPOT_IN = auto()
    DEPOT_IN_BEFORE = auto()
    STOPS = auto()
    UNLOADED = auto()
    CARRIED_PAST_DEPOT = auto()
    NEW_LOAD = auto()
    DEPOT_IS_NEXT = auto()
    ORDER_DETOUR = auto()
    DEPOT_DETOUR = auto()
    DEPOT_TO_ORDER = auto()
    DEPOT_X = auto()
    DEPOT_Y = auto()
    FREE_IN = auto()
    FREE_X = auto()
    FREE_Y = auto()
    FREE_TO_DEPOT = auto()
    FREE_TO_DEPOT_CHANGE = auto()
    COVER_LOSS = auto()
    RIVAL_DEPOT_IN = auto()
    RIVAL_LOADS = auto()


ORDER_FEATURES = len(Order)
VEHICLE_FEATURES = len(Vehicle)

LIMIT = np.float32(8)
# Rules compare the first columns of a row directly, so these keep their range under overload.
WIDE_FEATURES = 3
WIDE_LIMIT = 1000.0

COUNT_SCALE = 0.2
NO_RIVAL = np.float32(3)  # trips
TIGHT_TRIPS = 1.5  # an order starts to count as tight at this much slack


def observation_size(vehicles: int) -> int:
    return ORDER_FEATURES + vehicles * VEHICLE_FEATURES


class Scales(NamedTuple):
    per_trip: float
    per_window: float
    per_radius: float


@routine
def observe(day: Day, out: Singles) -> None:
    """Write the observation to `out`, shape (ORDER_FEATURES + vehicles * VEHICLE_FEATURES,)."""
    rules = day.rules[0]
    vehicles = rules.vehicles
    size = row_start(vehicles)
    if is_over(day):
        for column in range(size):
            out[column] = 0
        out[Order.TIME_OF_DAY.value] = out[Order.CLOSING.value] = 1
        out[Order.VEHICLE_SHARE.value] = 1 / vehicles
        return

    order = day.places[new_order_place(day)]
    note_drives_to_order(day)
    _describe_order(day, order, out)
    scales = Scales(1 / rules.trip, 1 / rules.window, 1 / rules.radius)
    for vehicle in range(vehicles):
        view = route_view(day, vehicle)
        if not day.candidates[vehicle].described:
            _describe_route(view, vehicle, scales)
        _describe_candidate(view, vehicle, order, scales, out[row_start(vehicle) :])
    out[row_start(day.clock[0].myopic) + Vehicle.MYOPIC.value] = 1
    _describe_cover(day, out)

    for column in range(size):
        out[column] = min(max(out[column], -LIMIT), LIMIT)
    per_trip = scales.per_trip
    for vehicle in range(vehicles):
        candidate, row = day.candidates[vehicle], out[row_start(vehicle) :]
        row[Vehicle.DELAY_CHANGE.value] = _wide(candidate.delay_change * per_trip)
        row[Vehicle.END_CHANGE.value] = _wide(candidate.end_change * per_trip)
        row[Vehicle.DISTANCE.value] = _wide(candidate.first_to_order * per_trip)


@inlined
def _wide(value: float) -> float:
    return min(max(value, -WIDE_LIMIT), WIDE_LIMIT)


@inlined
def shows_available(observation: Singles, vehicle: int) -> bool:
    """Whether the vehicle is available. If not, both its changes are at their limit."""
    delay, end = Vehicle.DELAY_CHANGE.value, Vehicle.END_CHANGE.value
    row = observation[row_start(vehicle) :]
    return bool(min(row[delay], row[end]) < WIDE_LIMIT or row[Vehicle.MYOPIC.value] == 1)


@inlined
def row_start(vehicle: int) -> int:
    return ORDER_FEATURES + vehicle * VEHICLE_FEATURES


@inlined
def _describe_order(day: Day, order: Record, out: Singles) -> None:
    rules, now = day.rules[0], day.clock[0].now
    out[Order.TIME_OF_DAY.value] = min(now / rules.horizon, 1.0)
    out[Order.CLOSING.value] = min(max(1 - (rules.horizon - now) / rules.window, 0.0), 1.0)
    out[Order.X.value] = (order.x - rules.centre_x) / rules.radius
    out[Order.Y.value] = (order.y - rules.centre_y) / rules.radius
    out[Order.FROM_DEPOT.value] = _soonest_from_a_depot(day, order) / rules.trip
    home = home_after(day, day.vehicles[0], order.place)
    out[Order.FROM_HOME.value] = day.depots[home].to_order / rules.trip
    out[Order.ALLOWED.value] = (order.due - now) / rules.window
    out[Order.WORKLOAD.value] = order.rate * rules.trip / count_at_work(day)
    out[Order.URGENCY.value] = rules.trip / rules.window
    out[Order.LOADING_SHARE.value] = rules.loading_time / rules.trip
    out[Order.SERVICE_SHARE.value] = rules.service_time / rules.trip
    out[Order.VEHICLE_SHARE.value] = 1 / rules.vehicles
    out[Order.DEPOT_SHARE.value] = 1 / rules.depots
    out[Order.IDLE_AT_NEAREST.value] = rules.idle_at_nearest
    out[Order.WINDOW_SHARE.value] = rules.window / rules.horizon


@inlined
def _soonest_from_a_depot(day: Day, order: Record) -> float:
    if order.store != NONE:
        return float(day.depots[order.store].to_order)
    least = np.inf
    for depot in range(day.rules[0].depots):
        least = min(day.depots[depot].to_order, least)
    return least


@inlined
def tightness(slack: float, per_tight: float) -> float:
    """How near an order is to being late: 0 with ample slack, rising smoothly to 1."""
    closeness = min(max(1 - slack * per_tight, 0.0), 1.0)
    return closeness * closeness


@inlined
def _describe_route(day: Day, vehicle: int, scales: Scales) -> None:
    """Note what the features say of the route as it stands."""
    noted, stops = day.candidates[vehicle], stops_of(day, vehicle)
    least, tight, unloaded = day.rules[0].window, 0.0, 0
    load = pick(len(stops) == 1, 0, NONE)
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        least = min(least, stop.due - stop.arrival)
        tight += tightness(stop.due - stop.arrival, scales.per_trip * (1 / TIGHT_TRIPS))
        unloaded += not (stop.loaded | stop.at_depot)
        load = pick(stop.at_depot & (load == NONE), position, load)
    noted.old_least_slack, noted.old_tight = least, tight
    noted.unloaded, noted.described = unloaded, True

    last = at(stops, max(len(stops) - 2, 0))
    noted.last_to_depot = to_nearest(day, last.place)
    # The next chance to load: planned, or else after the last customer.
    if load == NONE:
        own = day.vehicles[vehicle]
        noted.ready_at = arrival_from(day, own, last, 0.0, noted.last_to_depot)
        noted.ready_depot = nearest_depot(day, last.place)
    else:
        noted.ready_at, noted.ready_depot = start_of(stops[load]), stops[load].place


@inlined
def _describe_candidate(
    day: Day, vehicle: int, order: Record, scales: Scales, row: Singles
) -> None:
    rules, now = day.rules[0], day.clock[0].now
    candidate = day.candidates[vehicle]
    per_trip, per_window, per_radius = scales
    per_tight = per_trip * (1 / TIGHT_TRIPS)

    bare = stops_of(day, route_in(day, BARE, vehicle))  # with the candidate's arrivals
    depot, loads_at = at(day.depots, candidate.load_depot), candidate.load_start
    order_slack = order.due - candidate.order_arrival
    least, least_after_depot = order_slack, order_slack
    tight, carried = tightness(order_slack, per_tight), 0
    for position in range(len(bare) - 1):
        stop = at(bare, position)
        slack, since_depot = stop.due - stop.arrival, stop.arrival - loads_at
        least = min(least, slack)
        # Stops before the depot get a slack too large to count.
        least_after_depot = min(least_after_depot, max(slack, -NEVER * since_depot))
        tight += tightness(slack, per_tight)
        carried += (since_depot > 0) & stop.loaded

    last, ends_with_order = at(bare, len(bare) - 2), candidate.order_at == len(bare) - 1
    free_at = pick(ends_with_order, candidate.order_arrival, last.arrival) + rules.service_time
    free_x, free_y = pick(ends_with_order, order.x, last.x), pick(ends_with_order, order.y, last.y)
    free_to_depot = pick(ends_with_order, to_nearest(day, order.place), candidate.last_to_depot)

    row[Vehicle.MYOPIC.value] = row[Vehicle.COVER_LOSS.value] = 0
    row[Vehicle.IDLE.value] = (day.routes[vehicle].stops == 1) & (candidate.old_end <= now)
    row[Vehicle.ORDER_SLACK.value] = order_slack * per_window
    row[Vehicle.LEAST_SLACK.value] = least * per_window
    row[Vehicle.LEAST_SLACK_BEFORE.value] = candidate.old_least_slack * per_window
    row[Vehicle.SLACK_AFTER_DEPOT.value] = least_after_depot * per_trip
    row[Vehicle.TIGHT.value] = tight * 0.5
    row[Vehicle.TIGHT_CHANGE.value] = tight - candidate.old_tight
    row[Vehicle.ENDS_IN.value] = (candidate.end - now) * per_window
    row[Vehicle.DEPOT_IN.value] = (loads_at - now) * per_trip
    row[Vehicle.DEPOT_IN_BEFORE.value] = (candidate.ready_at - now) * per_trip
    row[Vehicle.STOPS.value] = (len(bare) - bare[0].at_depot) * COUNT_SCALE
    row[Vehicle.UNLOADED.value] = (candidate.unloaded + 1) * COUNT_SCALE
    row[Vehicle.CARRIED_PAST_DEPOT.value] = carried * COUNT_SCALE
    row[Vehicle.NEW_LOAD.value] = 1 - min(np.float32(candidate.unloaded), np.float32(1))
    row[Vehicle.DEPOT_IS_NEXT.value] = bare[0].at_depot
    row[Vehicle.ORDER_DETOUR.value] = candidate.order_detour * per_trip
    row[Vehicle.DEPOT_DETOUR.value] = candidate.load_detour * per_trip
    row[Vehicle.DEPOT_TO_ORDER.value] = depot.to_order * per_trip
    row[Vehicle.DEPOT_X.value] = (depot.x - rules.centre_x) * per_radius
    row[Vehicle.DEPOT_Y.value] = (depot.y - rules.centre_y) * per_radius
    row[Vehicle.FREE_IN.value] = (free_at - now) * per_window
    row[Vehicle.FREE_X.value] = (free_x - rules.centre_x) * per_radius
    row[Vehicle.FREE_Y.value] = (free_y - rules.centre_y) * per_radius
    row[Vehicle.FREE_TO_DEPOT.value] = free_to_depot * per_trip
    row[Vehicle.FREE_TO_DEPOT_CHANGE.value] = (free_to_depot - candidate.last_to_depot) * per_trip


@inlined
def _describe_cover(day: Day, out: Singles) -> None:
    """How soon the fleet could bring one more order to each zone, with and without a vehicle."""
    rules = day.rules[0]
    _rank_at_depots(day, out)
    cover = np.float32(0)
    for zone in range(ZONES):
        soonest, second, owner = LIMIT, LIMIT, 0
        for index in range(rules.depots):
            depot = day.depots[index]
            reach, runner_up = (
                depot.soonest + depot.to_zone[zone],
                depot.second + depot.to_zone[zone],
            )
            owner = pick(reach < soonest, depot.soonest_vehicle, owner)
            second = min(min(second, runner_up), max(soonest, reach))
            soonest = min(soonest, reach)
        cover += rules.zone_share[zone] * soonest
        loss = rules.zone_share[zone] * (second - soonest)
        out[row_start(owner) + Vehicle.COVER_LOSS.value] += loss
    out[Order.COVER.value] = cover

    for vehicle in range(rules.vehicles):
        candidate = day.candidates[vehicle]
        row, depot = out[row_start(vehicle) :], at(day.depots, candidate.load_depot)
        own = (candidate.unloaded > 0) & (candidate.ready_depot == candidate.load_depot)
        rival = pick(depot.soonest_vehicle == vehicle, depot.second, depot.soonest)
        row[Vehicle.RIVAL_DEPOT_IN.value] = min(rival, NO_RIVAL)
        row[Vehicle.RIVAL_LOADS.value] = (depot.open_loads - own) * COUNT_SCALE


@inlined
def _rank_at_depots(day: Day, out: Singles) -> None:
    """Note at each depot the two soonest chances to load, and the loads planned there."""
    for index in range(day.rules[0].depots):
        depot = day.depots[index]
        depot.soonest, depot.second, depot.soonest_vehicle, depot.open_loads = LIMIT, LIMIT, 0, 0
    for vehicle in range(day.rules[0].vehicles):
        depot = at(day.depots, day.candidates[vehicle].ready_depot)
        wait = out[row_start(vehicle) + Vehicle.DEPOT_IN_BEFORE.value]
        wait = pick(is_available(day, vehicle), wait, LIMIT)
        depot.open_loads += day.candidates[vehicle].unloaded > 0
        depot.soonest_vehicle = pick(wait < depot.soonest, vehicle, depot.soonest_vehicle)
        depot.second = min(depot.second, max(depot.soonest, wait))
        depot.soonest = min(depot.soonest, wait)

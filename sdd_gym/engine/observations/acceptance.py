"""What SDDPSD-Accept-v0 shows after the features of SDDPSD-v0: what a request would use up.

docs/accept.md defines each column. They are frozen with the id. None holds a coordinate or a unit,
so they read the same in any city.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import route_view, stops_of, to_nearest
from sdd_gym.engine.dynamics.records import (
    BARE,
    FORECAST_PARTS,
    NONE,
    Day,
    Record,
    day_at,
    is_over,
    new_order_place,
    route_in,
)
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.engine.insertion.decisions import decide, prepare
from sdd_gym.engine.observations import features
from sdd_gym.engine.observations.features import LIMIT
from sdd_gym.engine.observations.stepping import Steps, step_in_batch
from sdd_gym.engine.rules import capacity, loading
from sdd_gym.support.arrays import Singles

FAR_OFF = 2.0  # windows, beyond which it makes no difference how far off a time is


class Request(IntEnum):
    """Columns about the request and the whole fleet. Their odd number marks the observation."""

    TIME_LEFT = 0
    LOAD = auto()
    PRESSURE = auto()
    PRESSURE_NOW = auto()
    SHARE_TO_COME = auto()
    TAKEN_SHARE = auto()
    FROM_DEPOT = auto()
    FROM_CENTRE = auto()
    ALLOWED = auto()
    PREPARATION = auto()
    WINDOW = auto()
    FLEET_BUSY = auto()
    AVAILABLE_SHARE = auto()
    LEAST_EFFORT = auto()
    ONE_LOAD_A_TRIP = auto()


class Candidate(IntEnum):
    """Columns of a vehicle's row, which are all 0 if it is not available."""

    AVAILABLE = 0
    EFFORT = auto()
    EFFORT_UNDER_LOAD = auto()
    END_CHANGE = auto()
    DETOUR = auto()
    LOAD_DETOUR = auto()
    TO_DEPOT = auto()
    IDLE = auto()
    NEW_LOAD = auto()
    UNLOADED = auto()
    CARRIED = auto()
    BUSY = auto()
    LOADS_IN = auto()
    LOADS_BEFORE_CLOSING = auto()
    ENDS_BEFORE_CLOSING = auto()
    SHIFT_LEFT = auto()
    ORDER_SLACK = auto()
    LEAST_SLACK = auto()
    SLACK_LOST = auto()
    SIZE = auto()
    ORDER_TIME = auto()
    KIND_SHARE = auto()
    KIND_BUSY = auto()
    REMOTENESS = auto()
    SPARE = auto()
    COMPETITION = auto()
    EFFORT_UNDER_COMPETITION = auto()
    FROM_ITS_LOAD = auto()


REQUEST_COLUMNS, CANDIDATE_COLUMNS = len(Request), len(Candidate)


def extra_size(vehicles: int) -> int:
    return REQUEST_COLUMNS + vehicles * CANDIDATE_COLUMNS


class Supply(NamedTuple):
    """What some of the fleet's vehicles can still do."""

    orders: float  # that they could take in the rest of the day
    rate: float  # of orders per minute, for those at work
    busy: float  # the mean of the minutes until their routes end


@kernel
def step_slot(batch: Day, slot: int, action: int, observation: Singles) -> tuple[float, bool]:
    """`stepping.step_slot` with refusals, and with this id's observation."""
    day = day_at(batch, slot)
    if action != NONE:
        decide(day, action)
    prepare(day)
    observe(day, observation)
    return day.clock[0].last_reward, is_over(day)


@kernel
def step_slots(batch: Day, steps: Steps, out: Singles, first: int, end: int) -> None:
    for slot in range(first, end):
        if step_in_batch(batch, steps, slot):
            observe(day_at(batch, slot), out[slot])


@routine
def observe(day: Day, out: Singles) -> None:
    features.observe(day, out)
    myopic = day.clock[0].myopic
    if not is_available(day, myopic):
        out[features.row_start(myopic) + features.Vehicle.MYOPIC.value] = 0
    describe(day, out[features.row_start(day.rules[0].vehicles) :])


@inlined
def row_start(vehicle: int) -> int:
    return REQUEST_COLUMNS + vehicle * CANDIDATE_COLUMNS


@routine
def describe(day: Day, out: Singles) -> None:
    """Write the `Request` columns, and then each vehicle's `Candidate` columns."""
    vehicles = day.rules[0].vehicles
    for column in range(row_start(vehicles)):
        out[column] = 0
    if is_over(day):
        return
    order, fleet = day.places[new_order_place(day)], _supply(day, NONE)
    _describe_request(day, order, fleet, out)
    kind, alike, least_effort = NONE, fleet, LIMIT
    for number in range(vehicles):
        if not is_available(day, number):
            continue
        if day.vehicles[number].kind != kind:
            kind = day.vehicles[number].kind
            alike = _supply(day, kind)
        row = out[row_start(number) :]
        _describe_candidate(route_view(day, number), number, order, row)
        _describe_load(day, number, order, row)
        effort = row[Candidate.EFFORT.value]
        row[Candidate.EFFORT_UNDER_LOAD.value] = effort * out[Request.LOAD.value]
        row[Candidate.EFFORT_UNDER_COMPETITION.value] = effort * row[Candidate.COMPETITION.value]
        row[Candidate.KIND_SHARE.value] = (alike.orders + 1) / (fleet.orders + 1)
        row[Candidate.KIND_BUSY.value] = alike.busy / day.rules[0].window
        out[Request.AVAILABLE_SHARE.value] += 1 / vehicles
        least_effort = min(effort, least_effort)
    out[Request.LEAST_EFFORT.value] = least_effort
    for column in range(row_start(vehicles)):
        out[column] = min(max(out[column], -LIMIT), LIMIT)


@routine
def _supply(day: Day, kind: int) -> Supply:
    """The `Supply` of one kind of vehicle; with NONE, of the whole fleet."""
    rules, now = day.rules[0], day.clock[0].now
    orders = rate = busy = count = 0.0
    for number in range(rules.vehicles):
        vehicle, free_at = at(day.vehicles, number), at(day.candidates, number).old_end
        if kind != NONE and vehicle.kind != kind:
            continue
        last_use = min(vehicle.latest_end, rules.horizon + rules.window)
        orders += max(last_use - free_at, 0.0) / vehicle.order_time
        if vehicle.shift_start - rules.window <= now <= vehicle.latest_end:
            rate, busy, count = rate + 1 / vehicle.order_time, busy + free_at - now, count + 1
    return Supply(orders, rate, busy / max(count, 1.0))


@inlined
def _describe_request(day: Day, order: Record, fleet: Supply, out: Singles) -> None:
    rules, clock = day.rules[0], day.clock[0]
    east, north = order.x - rules.centre_x, order.y - rules.centre_y
    to_come = _expected_after(day, clock.now)
    in_window = to_come - _expected_after(day, clock.now + rules.window)
    in_trip = to_come - _expected_after(day, clock.now + rules.trip)
    out[Request.TIME_LEFT.value] = _windows(day, rules.horizon - clock.now)
    out[Request.LOAD.value] = _log_ratio(to_come + 1, fleet.orders + 1)
    out[Request.PRESSURE.value] = _log_ratio(in_window + 1, fleet.rate * rules.window + 1)
    out[Request.PRESSURE_NOW.value] = _log_ratio(in_trip + 1, fleet.rate * rules.trip + 1)
    out[Request.SHARE_TO_COME.value] = to_come / (rules.to_come[0] + 1)
    out[Request.TAKEN_SHARE.value] = (clock.order + 1) / (clock.order + clock.declined + 1)
    out[Request.FROM_DEPOT.value] = to_nearest(day, order.place) / rules.trip
    out[Request.FROM_CENTRE.value] = np.sqrt(east * east + north * north) / rules.radius
    out[Request.ALLOWED.value] = _windows(day, order.due - clock.now)
    out[Request.PREPARATION.value] = _windows(day, order.ready - clock.now)
    out[Request.WINDOW.value] = _log_ratio(rules.window, rules.trip)
    out[Request.FLEET_BUSY.value] = _windows(day, fleet.busy)
    out[Request.ONE_LOAD_A_TRIP.value] = loading.loads_once_a_trip(day)


@inlined
def _describe_candidate(day: Day, number: int, order: Record, row: Singles) -> None:
    rules, now = day.rules[0], day.clock[0].now
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    per_order, per_trip = 1 / vehicle.order_time, 1 / rules.trip
    row[Candidate.AVAILABLE.value] = 1
    row[Candidate.EFFORT.value] = candidate.end_change * per_order
    row[Candidate.END_CHANGE.value] = candidate.end_change * per_trip
    row[Candidate.DETOUR.value] = candidate.order_detour * vehicle.pace * per_order
    row[Candidate.LOAD_DETOUR.value] = candidate.load_detour * vehicle.pace * per_trip
    row[Candidate.TO_DEPOT.value] = to_nearest(day, order.place) * vehicle.pace * per_order
    row[Candidate.IDLE.value] = day.routes[number].stops == 1 and candidate.old_end <= now
    row[Candidate.BUSY.value] = _windows(day, candidate.old_end - now)
    row[Candidate.LOADS_IN.value] = _windows(day, candidate.load_start - now)
    row[Candidate.LOADS_BEFORE_CLOSING.value] = _windows(day, rules.horizon - candidate.load_start)
    row[Candidate.ENDS_BEFORE_CLOSING.value] = _windows(day, rules.horizon - candidate.end)
    row[Candidate.SHIFT_LEFT.value] = _windows(day, vehicle.latest_end - candidate.end)
    row[Candidate.ORDER_SLACK.value] = _windows(day, order.due - candidate.order_arrival)
    row[Candidate.SIZE.value] = capacity.share_of(vehicle, order)
    row[Candidate.ORDER_TIME.value] = vehicle.order_time * per_trip
    row[Candidate.REMOTENESS.value] = at(day.depots, candidate.load_depot).remoteness * per_trip


@inlined
def _describe_load(day: Day, number: int, order: Record, row: Singles) -> None:
    """Describe the orders that come after the visit which loads the new one."""
    candidate, bare = at(day.candidates, number), stops_of(day, route_in(day, BARE, number))
    least, carried, unloaded = order.due - candidate.order_arrival, 0, 0
    east = north = 0.0
    for position in range(len(bare) - 1):  # which has the candidate's arrivals
        stop = at(bare, position)
        if not (stop.loaded or stop.at_depot):
            unloaded, east, north = unloaded + 1, east + stop.x - order.x, north + stop.y - order.y
        if stop.arrival > candidate.load_start:
            least, carried = min(least, stop.due - stop.arrival), carried + stop.loaded
    least_before = order.due - day.clock[0].now
    for stop in stops_of(day, number):
        if stop.arrival > candidate.load_start:
            least_before = min(least_before, stop.due - stop.arrival)
    row[Candidate.NEW_LOAD.value] = unloaded == 0
    row[Candidate.UNLOADED.value] = np.sqrt(unloaded) / 4
    row[Candidate.CARRIED.value] = np.sqrt(carried) / 2
    row[Candidate.LEAST_SLACK.value] = _windows(day, least)
    row[Candidate.SLACK_LOST.value] = _windows(day, least_before - least)
    apart = np.sqrt(east * east + north * north) / max(unloaded, 1)
    row[Candidate.FROM_ITS_LOAD.value] = apart / day.rules[0].radius

    # How many more orders the load has time for, against this vehicle's share of those to come.
    vehicle, now = at(day.vehicles, number), day.clock[0].now
    spare = max(min(least, vehicle.latest_end - candidate.end), 0.0) / vehicle.order_time
    coming = _expected_after(day, now) - _expected_after(day, candidate.load_start)
    row[Candidate.SPARE.value] = _log_ratio(spare + 1, 1.0) / 2
    row[Candidate.COMPETITION.value] = _log_ratio(coming / day.rules[0].vehicles + 1, spare + 1) / 2


@inlined
def _expected_after(day: Day, minute: float) -> float:
    """The requests that an average day has after this minute."""
    rules = day.rules[0]
    parts = min(max(minute / rules.horizon, 0.0), 1.0) * FORECAST_PARTS
    part = min(int(parts), FORECAST_PARTS - 1)
    return float(
        rules.to_come[part] + (parts - part) * (rules.to_come[part + 1] - rules.to_come[part])
    )


@inlined
def _windows(day: Day, minutes: float) -> float:
    return float(min(max(minutes / day.rules[0].window, -FAR_OFF), FAR_OFF))


@inlined
def _log_ratio(top: float, bottom: float) -> float:
    return float(min(max(np.log(max(top, 1e-9) / max(bottom, 1e-9)), -3.0), 3.0))

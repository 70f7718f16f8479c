"""What the network chooses between: the fleet as it is, and a few vehicles with the new order."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.networks.attention.outlines import (
    ARRIVAL,
    ARRIVAL_CHANGE,
    DEPOT,
    OUTLINE,
    SIZE,
    SLACK,
    Surroundings,
    X,
    Y,
    outline,
)
from sdd_gym.engine.networks.scorer import enlist
from sdd_gym.engine.observations.features import TIGHT_TRIPS, tightness
from sdd_gym.engine.observations.routes import CandidateColumn, OrderColumn, RouteArrays, StopColumn
from sdd_gym.support.arrays import Flags, Integers, Singles

SHORTLIST = 5
RULE_WEIGHT = 0.3  # of the changes in end time and in tightness, beside that in delay


class Context(IntEnum):
    """What the network knows besides the routes."""

    TIME_OF_DAY = 0
    WINDOWS_LEFT = auto()
    CLOSING = auto()
    WORKLOAD = auto()
    TRIP = auto()
    LOADING = auto()
    PACE = auto()
    DEPOT_SHARE = auto()
    VEHICLE_SHARE = auto()
    CAPACITY_SHARE = auto()


class Options(NamedTuple):
    context: Singles  # (Context,)
    routes: Singles  # (vehicles + shortlist, OUTLINE): the fleet's, then the candidates
    shortlist: Integers  # the rule's favourite first
    rule: Singles  # (vehicles,): its cost of each, in windows
    stops: Singles  # scratch space for a candidate


def options_for(vehicles: int, max_stops: int) -> Options:
    shortlist = min(SHORTLIST, vehicles)
    return Options(
        np.empty(len(Context), np.float32),
        np.empty((vehicles + shortlist, OUTLINE), np.float32),
        np.empty(shortlist, np.int64),
        np.empty(vehicles, np.float32),
        np.empty((max_stops + 3, len(StopColumn)), np.float32),
    )


@routine
def list_options(seen: RouteArrays, slot: int, probes: Singles, out: Options) -> None:
    around = Surroundings(seen.order[slot], seen.depots[slot], probes)
    vehicles, shortlist, rule = seen.stops.shape[1], out.shortlist, out.rule
    _describe_context(around, vehicles, out.context)
    for vehicle in range(vehicles):
        stops = seen.stops[slot, vehicle, : _count(seen.stop_mask[slot, vehicle])]
        outline(stops, around, out.routes[vehicle])
        rule[vehicle] = _rule_cost(stops, seen.candidates[slot, vehicle], around.order)
        enlist(shortlist, rule, vehicle)
    for rank in range(len(shortlist)):
        vehicle = shortlist[rank]
        stops = seen.stops[slot, vehicle, : _count(seen.stop_mask[slot, vehicle])]
        count = _write_out(stops, seen.candidates[slot, vehicle], around, out.stops)
        outline(out.stops[:count], around, out.routes[vehicles + rank])


@inlined
def _count(mask: Flags) -> int:
    count = 1
    while count < len(mask) and mask[count]:
        count += 1
    return count


@inlined
def _describe_context(around: Surroundings, vehicles: int, out: Singles) -> None:
    order = around.order
    trip, left = order[OrderColumn.TRIP.value], order[OrderColumn.TIME_LEFT.value]
    capacity = order[OrderColumn.CAPACITY.value]
    out[Context.TIME_OF_DAY.value] = order[OrderColumn.TIME_OF_DAY.value]
    out[Context.WINDOWS_LEFT.value] = min(left / 2, 1)
    out[Context.CLOSING.value] = min(left / (1.5 * trip), 1)
    out[Context.WORKLOAD.value] = min(order[OrderColumn.WORKLOAD.value], 6)
    out[Context.TRIP.value] = trip
    out[Context.LOADING.value] = order[OrderColumn.LOADING_TIME.value] / trip
    out[Context.PACE.value] = min(order[OrderColumn.PACE.value] / trip, 2)
    out[Context.DEPOT_SHARE.value] = 1 / len(around.depots)
    out[Context.VEHICLE_SHARE.value] = min(1 / vehicles, 0.3)
    out[Context.CAPACITY_SHARE.value] = min(1 / capacity, 0.5) if capacity else 0


@inlined
def _rule_cost(stops: Singles, candidate: Singles, order: Singles) -> float:
    trip = order[OrderColumn.TRIP.value]
    slack = order[OrderColumn.ALLOWED.value] - candidate[CandidateColumn.ORDER_ARRIVAL.value]
    per_tight = 1 / (TIGHT_TRIPS * trip)
    tight = tightness(slack, per_tight)
    for position in range(len(stops)):
        slack, change = stops[position, SLACK], stops[position, ARRIVAL_CHANGE]
        tight += tightness(slack - change, per_tight) - tightness(slack, per_tight)
    cost = candidate[CandidateColumn.DELAY_CHANGE.value]
    return float(cost + RULE_WEIGHT * (candidate[CandidateColumn.END_CHANGE.value] + trip * tight))


@inlined
def _write_out(stops: Singles, candidate: Singles, around: Surroundings, out: Singles) -> int:
    """The candidate as rows of stops, and their number. Of several loads it shows the order's."""
    order, count, last = around.order, 0, max(len(stops) - 2, 0)
    for position in range(last + 1):
        stop = stops[position]
        if position == 0 or not stop[DEPOT]:
            _copy(stop, stop[ARRIVAL_CHANGE], out[count])
            count += 1
        if position == min(candidate[CandidateColumn.LOAD_AFTER.value], last):
            depot = around.depots[int(candidate[CandidateColumn.LOAD_DEPOT.value])]
            _new_stop(depot, candidate[CandidateColumn.LOAD_ARRIVAL.value], out[count])
            out[count, DEPOT] = 1
            count += 1
        if position == min(candidate[CandidateColumn.ORDER_AFTER.value], last):
            _new_stop(order, candidate[CandidateColumn.ORDER_ARRIVAL.value], out[count])
            out[count, SLACK] = order[OrderColumn.ALLOWED.value] - out[count, ARRIVAL]
            out[count, SIZE] = order[OrderColumn.SIZE.value]
            count += 1
    _copy(stops[-1], candidate[CandidateColumn.END_CHANGE.value], out[count])
    return count + 1


@inlined
def _copy(stop: Singles, later: float, out: Singles) -> None:
    for column in range(len(out)):
        out[column] = stop[column]
    out[ARRIVAL] += later
    out[SLACK] -= later


@inlined
def _new_stop(place: Singles, arrival: float, out: Singles) -> None:
    for column in range(len(out)):
        out[column] = 0
    out[X], out[Y], out[ARRIVAL] = place[X], place[Y], arrival

"""A route as a row of fixed length. Times are in trips from now, and places in radii."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.observations.routes import OrderColumn, StopColumn
from sdd_gym.support.arrays import Singles

X, Y, ARRIVAL, SLACK, LOADED, SIZE, DEPOT, ARRIVAL_CHANGE = (int(column) for column in StopColumn)

PROBES = 9
PUSHES = (0.2, 0.6, 1.2, 2.0)  # trips
AMPLE_SLACK = 3.0
LIMIT = 12.0


class Head(IntEnum):
    """The columns that an outline starts with."""

    IDLE = 0
    LOADS_FIRST = auto()
    RETURNS = auto()
    READY_SOON = auto()
    ON_BOARD = auto()
    TO_LOAD = auto()
    LAST_TO_DEPOT = auto()
    ENDS_IN = auto()


# Then x, y and the time of six landmarks; three groups of orders; and each probe's two columns.
FIRST, SECOND, READY, AFTER_DEPOT, LAST, TIGHTEST = range(len(Head), len(Head) + 18, 3)
COUNT, LEAST_SLACK, LATE, EAST, NORTH, PUSHED = range(6)
GROUP = PUSHED + len(PUSHES)
ON_THE_WAY, CARRIED, UNLOADED = range(TIGHTEST + 3, TIGHTEST + 3 + 3 * GROUP, GROUP)
PROBED = UNLOADED + GROUP
OUTLINE = PROBED + 2 * PROBES


class Surroundings(NamedTuple):
    order: Singles  # its row of the observation
    depots: Singles
    probes: Singles  # (PROBES, 2): places where a later order is tried out


@routine
def outline(stops: Singles, around: Surroundings, out: Singles) -> None:
    """`stops` are rows of the routes observation, from the first stop to home."""
    for column in range(OUTLINE):
        out[column] = 0
    per_trip = 1 / around.order[OrderColumn.TRIP.value]
    last, load = max(len(stops) - 2, 0), 0
    while load <= last and not stops[load, DEPOT]:
        load += 1
    out[Head.IDLE.value], out[Head.LOADS_FIRST.value] = len(stops) == 1, load == 0
    out[Head.RETURNS.value] = 0 < load <= last
    out[Head.ENDS_IN.value] = stops[-1, ARRIVAL] * per_trip
    _mark(stops, 0, per_trip, out[FIRST:])
    _mark(stops, min(1, last), per_trip, out[SECOND:])
    _mark(stops, min(load + 1, last), per_trip, out[AFTER_DEPOT:])
    _mark(stops, last, per_trip, out[LAST:])
    _mark_next_load(stops, load, around, out)
    _describe_orders(stops, load, around, out)
    for probe in range(PROBES):
        _try_order(stops, load, around, probe, out[PROBED + 2 * probe :])
    for column in range(OUTLINE):
        out[column] = min(max(out[column], -LIMIT), LIMIT)


@inlined
def _apart(one: Singles, other: Singles) -> float:
    east, north = one[X] - other[X], one[Y] - other[Y]
    radii: float = np.sqrt(east * east + north * north)
    return radii


@inlined
def _mark(stops: Singles, position: int, per_trip: float, out: Singles) -> None:
    out[0], out[1] = stops[position, X], stops[position, Y]
    out[2] = stops[position, ARRIVAL] * per_trip


@inlined
def _mark_next_load(stops: Singles, load: int, around: Surroundings, out: Singles) -> None:
    """The next chance to load: planned, or else at the depot nearest the last customer."""
    order, depots, last = around.order, around.depots, max(len(stops) - 2, 0)
    per_trip, nearest = 1 / order[OrderColumn.TRIP.value], 0
    for depot in range(1, len(depots)):
        if _apart(stops[last], depots[depot]) < _apart(stops[last], depots[nearest]):
            nearest = depot
    drive = _apart(stops[last], depots[nearest]) * order[OrderColumn.PACE.value]
    out[Head.LAST_TO_DEPOT.value] = drive * per_trip
    if load <= last:
        _mark(stops, load, per_trip, out[READY:])
    else:
        ready = stops[last, ARRIVAL] + order[OrderColumn.SERVICE_TIME.value] + drive
        out[READY], out[READY + 1] = depots[nearest, X], depots[nearest, Y]
        out[READY + 2] = ready * per_trip
    out[Head.READY_SOON.value] = 1 / (1 + 4 * max(out[READY + 2], 0))


@inlined
def _describe_orders(stops: Singles, load: int, around: Surroundings, out: Singles) -> None:
    """Describe each group: its size, its place, and its delay if held up by each of PUSHES."""
    per_trip = 1 / around.order[OrderColumn.TRIP.value]
    capacity = around.order[OrderColumn.CAPACITY.value]
    least = AMPLE_SLACK
    out[ON_THE_WAY + LEAST_SLACK] = out[CARRIED + LEAST_SLACK] = AMPLE_SLACK
    out[UNLOADED + LEAST_SLACK] = AMPLE_SLACK
    for column in range(3):
        out[TIGHTEST + column] = out[READY + column]
    for position in range(len(stops) - 1):
        stop = stops[position]
        if stop[DEPOT]:
            continue
        slack = stop[SLACK] * per_trip
        group = out[ON_THE_WAY if position < load else CARRIED if stop[LOADED] else UNLOADED :]
        group[COUNT] += 1
        group[LEAST_SLACK] = min(group[LEAST_SLACK], max(slack, -PUSHES[0]))
        group[LATE] += slack < 0
        group[EAST] += (stop[X] - out[READY] - group[EAST]) / group[COUNT]
        group[NORTH] += (stop[Y] - out[READY + 1] - group[NORTH]) / group[COUNT]
        for index in range(len(PUSHES)):
            group[PUSHED + index] += max(1 - max(slack, 0) / PUSHES[index], 0)
        if capacity:
            out[Head.ON_BOARD.value if stop[LOADED] else Head.TO_LOAD.value] += (
                stop[SIZE] / capacity
            )
        if slack < least:
            least = slack
            _mark(stops, position, per_trip, out[TIGHTEST:])


@inlined
def _try_order(stops: Singles, load: int, around: Surroundings, probe: int, out: Singles) -> None:
    """Roughly, the delay and the time that an order at this probe would add right now."""
    order, place = around.order, around.probes[probe]
    pace, loading = order[OrderColumn.PACE.value], order[OrderColumn.LOADING_TIME.value]
    service = order[OrderColumn.SERVICE_TIME.value]
    inbound = _apart(stops[0], place)
    before, after, least, leg = 0, 0, 2 * inbound if len(stops) == 1 else np.inf, inbound
    for position in range(1, len(stops)):
        if position == len(stops) - 1 or not stops[position, DEPOT]:
            outbound = _apart(stops[position], place)
            detour = inbound + outbound - _apart(stops[before], stops[position])
            if detour <= least + 1e-5:
                after, least, leg = before, detour, inbound
            before, inbound = position, outbound
    push = least * pace + service
    reached = stops[after, ARRIVAL] + (loading if stops[after, DEPOT] else service) + leg * pace
    if after < load:  # it takes an earlier visit to a depot
        via = np.inf
        for depot in range(len(around.depots)):
            site = around.depots[depot]
            via = min(via, _apart(stops[after], site) + _apart(site, place))
        extra = (via - leg) * pace + loading
        push, reached = push + extra, reached + extra
    delay = max(reached - 1, 0)
    for position in range(after + 1, len(stops) - 1):
        if not stops[position, DEPOT]:
            held_up = push - (loading if after < load < position else 0)
            delay += max(held_up - max(stops[position, SLACK], 0), 0)
    per_trip = 1 / order[OrderColumn.TRIP.value]
    out[0], out[1] = np.sqrt(delay * per_trip), push * per_trip

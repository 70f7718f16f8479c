"""What one more order would do to a route: a quick estimate of Algorithm 1, for a probe."""

from enum import IntEnum, auto

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import nearest_depot
from sdd_gym.engine.dynamics.records import NEVER, NONE, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.schedule import start_of
from sdd_gym.engine.dynamics.timing import added_delay, leaves_at
from sdd_gym.engine.dynamics.travel import to_and_from, travel
from sdd_gym.engine.rules import shifts
from sdd_gym.support.arrays import Singles

UNAVAILABLE = 9.0  # trips of delay


class TrialColumn(IntEnum):
    DELAY_CHANGE = 0
    END_CHANGE = auto()
    DETOUR = auto()
    ARRIVAL = auto()
    LOAD_ARRIVAL = auto()
    AFTERWARDS = auto()


@inlined
def try_probe(
    day: Day, vehicle: Record, stops: Records, probe: Record, pace: float, room: float, out: Singles
) -> None:
    """Write the `TrialColumn`s. `pace` turns legs into minutes; the last load leaves `room`."""
    rules, now = day.rules[0], day.clock[0].now
    after, leg, detour, visit = _cheapest_position(day, stops, probe)
    before = at(stops, after)
    push = detour * pace + rules.service_time
    reached = leaves_at(before) + leg * pace
    ready = pick(probe.preparation > 0, now + probe.preparation, -NEVER)
    loaded_after, extra, spared_at, spared = after, 0.0, len(stops), 0.0
    fits = probe.order_size <= room + TOLERANCE
    if visit != NONE and visit <= after and fits:
        loaded_after, extra = visit, max(ready - start_of(at(stops, visit)), 0.0)
        loads_at, reached = start_of(at(stops, visit)) + extra, reached + extra
    else:
        loaded_after, extra, to_depot = _cheapest_visit(day, stops, probe, after if fits else NONE)
        loads_at = leaves_at(at(stops, loaded_after)) + to_depot * pace
        wait = max(ready - loads_at, 0.0)
        extra, loads_at = extra * pace + rules.loading_time + wait, loads_at + wait
        reached = max(reached + extra, loads_at + rules.loading_time + probe.from_depot * pace)
        if visit != NONE and fits:  # the planned visit is brought forward
            left, right = at(stops, visit - 1), at(stops, visit + 1)
            detour_of_visit = left.leg + at(stops, visit).leg - travel(day, left, right)
            spared_at, spared = visit, detour_of_visit * pace + rules.loading_time

    delay = max(reached - now - probe.allowed, 0.0)
    for position in range(min(loaded_after, after) + 1, len(stops) - 1):
        stop = at(stops, position)
        held = pick(position > loaded_after, extra, 0.0) + pick(position > after, push, 0.0)
        held -= pick(position > spared_at, spared, 0.0)
        delay += added_delay(stop, max(held, 0.0))
    later, last = push + extra - spared, at(stops, max(len(stops) - 2, 0))
    free = pick(len(stops) > 1, leaves_at(last), last.arrival)
    fetch = travel(day, last, at(day.depots, probe.depot)) + probe.from_depot
    afterwards = max(free + fetch * pace, ready + probe.from_depot * pace)
    afterwards += rules.loading_time
    duty = shifts.duty_by(vehicle, loads_at, stops[-1].arrival + later)
    can = (duty <= vehicle.latest_end) & (probe.order_size <= vehicle.capacity)

    per_trip = 1 / rules.trip
    out[TrialColumn.DELAY_CHANGE.value] = pick(can, delay * per_trip, UNAVAILABLE)
    out[TrialColumn.END_CHANGE.value] = later * per_trip
    out[TrialColumn.DETOUR.value] = detour * pace * per_trip
    out[TrialColumn.ARRIVAL.value] = (reached - now) * per_trip
    out[TrialColumn.LOAD_ARRIVAL.value] = (loads_at - now) * per_trip
    out[TrialColumn.AFTERWARDS.value] = pick(
        afterwards <= vehicle.latest_end, (afterwards - now) * per_trip, UNAVAILABLE
    )


@inlined
def _cheapest_position(day: Day, stops: Records, probe: Record) -> tuple[int, float, float, int]:
    """Line 16: the stop before the probe, the leg from there, the detour, and a visit.

    That is the first planned visit that has its goods, for couriers the last before it; or NONE.
    """
    inbound, outbound = to_and_from(day, stops[0], probe)
    after, leg, least = 0, inbound, pick(len(stops) == 1, inbound + outbound, np.inf)
    is_courier = day.rules[0].loads_when_empty
    before, visit = 0, pick(_has_goods(day, stops[0], probe), 0, NONE)
    for position in range(1, len(stops)):
        stop = at(stops, position)
        if stop.at_depot and position < len(stops) - 1:
            visit = pick((visit == NONE) & _has_goods(day, stop, probe), position, visit)
            continue
        direct = at(stops, before).leg
        if before + 1 < position:
            direct = travel(day, at(stops, before), stop)
        next_inbound, outbound = to_and_from(day, stop, probe)
        detour = pick(is_courier & stop.loaded, NEVER, inbound + outbound - direct)
        better = detour <= least + TOLERANCE
        after, leg = pick(better, before, after), pick(better, inbound, leg)
        least, before, inbound = min(detour, least), position, next_inbound
    if is_courier:
        visit = after
        while visit > 0 and not at(stops, visit).at_depot:
            visit -= 1
        visit = pick(_has_goods(day, at(stops, visit), probe), visit, NONE)
    return after, leg, least, visit


@inlined
def _has_goods(day: Day, stop: Record, probe: Record) -> bool:
    return bool(stop.at_depot & ((not day.rules[0].has_stock) | (stop.place == probe.depot)))


@inlined
def _cheapest_visit(
    day: Day, stops: Records, probe: Record, after: int
) -> tuple[int, float, float]:
    """Line 23: the stop before a new visit, its detour, and the leg to it.

    It lies before the probe, which follows the stop `after`; with NONE, the last customer.
    """
    depot, best = at(day.depots, probe.depot), pick(after == NONE, max(len(stops) - 2, 0), after)
    to_depot = travel(day, at(stops, best), depot)
    least = to_depot + probe.from_depot - to_and_from(day, at(stops, best), probe)[0]
    if day.rules[0].loads_when_empty:
        return best, least, to_depot
    for position in range(after):
        stop = at(stops, position)
        via = at(
            day.depots, probe.depot if day.rules[0].has_stock else nearest_depot(day, stop.place)
        )
        leg = travel(day, stop, via)
        detour = leg + travel(day, via, at(stops, position + 1)) - stop.leg
        better = detour < least
        best, to_depot = pick(better, position, best), pick(better, leg, to_depot)
        least = min(detour, least)
    return best, least, to_depot

"""What a finished day cost."""

import numpy as np

from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.layout import NONE, TOLERANCE, Day, Floats, Integers, day_at, stop_at

MEASURES = ("orders", "total_delay", "late_orders", "worst_delay", "working_time", "distance")
ORDERS, TOTAL_DELAY, LATE_ORDERS, WORST_DELAY, WORKING_TIME, DISTANCE = range(len(MEASURES))

# Delays are counted in bins of log(1 + delay), so that percentiles take constant memory.
BINS_PER_UNIT = 2000
DELAY_BINS = 20 * BINS_PER_UNIT


@kernel
def measure_day(batch: Day, slot: int, out: Floats, late: Integers) -> None:
    """Write the `MEASURES` to `out`, with the distance in straight-line km.

    Late orders are added to the histogram `late`, unless that is empty.
    """
    day = day_at(batch, slot)
    rules = day.rules[0]
    for measure in range(len(out)):
        out[measure] = 0.0
    out[ORDERS] = day.clock[0].orders
    for order in range(day.clock[0].orders):
        stop = stop_at(day, rules.vehicles + order)
        delay = stop.arrival - stop.due
        if delay > TOLERANCE:
            out[TOTAL_DELAY] += delay
            out[LATE_ORDERS] += 1
            out[WORST_DELAY] = max(out[WORST_DELAY], delay)
            if len(late):
                late[min(int(np.log1p(delay) * BINS_PER_UNIT), len(late) - 1)] += 1
    for vehicle in range(rules.vehicles):
        out[WORKING_TIME] += max(rules.horizon, day.routes[vehicle].end)
    out[DISTANCE] = _travel_time(day) / rules.minutes_per_km


@inlined
def _travel_time(day: Day) -> float:
    """Time on the road: the fleet's day, less serving, loading and idling."""
    rules = day.rules[0]
    minutes: float = 0.0
    for vehicle in range(rules.vehicles):
        minutes += day.routes[vehicle].end + rules.loading_time  # the last return loads nothing
    for index in range(day.clock[0].visits):
        visit = day.visits[index]
        stay = rules.loading_time if visit.order == NONE else rules.service_time
        minutes -= stay + visit.start - visit.arrival
    return max(minutes, 0.0)

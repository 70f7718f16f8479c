"""What a finished day cost."""

import numpy as np

from sdd_gym.engine.compiling.decorators import kernel
from sdd_gym.engine.dynamics.records import TOLERANCE, Day, day_at
from sdd_gym.support.arrays import Floats, Integers

# The columns that `measure_day` writes. `simulation/days/measures.py` declares each.
ORDERS, TOTAL_DELAY, LATE_ORDERS, WORST_DELAY, WORKING_TIME, DISTANCE = range(6)
OVERTIME, OVERRULED, COST, TIME_TO_DOOR, REQUESTS, SERVED = range(6, 12)

# Delays are counted in bins of log(1 + delay), so that percentiles take constant memory.
BINS_PER_UNIT = 2000
DELAY_BINS = 20 * BINS_PER_UNIT


@kernel
def measure_day(batch: Day, slot: int, out: Floats, worked: Floats, late: Integers) -> None:
    """Write the measures to `out`, all but the cost; and each vehicle's time to `worked`.

    Late orders are added to the histogram `late`, unless that is empty.
    """
    day = day_at(batch, slot)
    rules = day.rules[0]
    for measure in range(len(out)):
        out[measure] = 0.0
    out[ORDERS], to_door = day.clock[0].orders, 0.0
    for visit in day.visits[: day.clock[0].visits]:
        place = day.places[visit.place]
        delay = visit.arrival - place.due
        if visit.place >= rules.depots:
            to_door += visit.arrival - place.placed
        if delay > TOLERANCE:
            out[TOTAL_DELAY] += delay
            out[LATE_ORDERS] += 1
            out[WORST_DELAY] = max(out[WORST_DELAY], delay)
            if len(late):
                late[min(int(np.log1p(delay) * BINS_PER_UNIT), len(late) - 1)] += 1
    for number in range(rules.vehicles):
        vehicle = day.vehicles[number]
        worked[number] = max(vehicle.shift_end, vehicle.reached) - vehicle.shift_start
        out[WORKING_TIME] += worked[number]
        out[OVERTIME] += max(vehicle.reached - vehicle.shift_end, 0.0)
    out[DISTANCE], out[OVERRULED] = day.clock[0].driven, day.clock[0].overruled
    out[TIME_TO_DOOR], out[SERVED] = to_door, out[ORDERS]
    out[REQUESTS] = out[ORDERS] + day.clock[0].declined

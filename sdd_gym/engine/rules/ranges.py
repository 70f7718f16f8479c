"""Range: a vehicle covers at most so many kilometres between two depot stops."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import to_nearest
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.travel import distance, keeps_triangle_inequality


@inlined
def is_limited(day: Day) -> bool:
    return bool(day.rules[0].range < np.inf)


@routine
def stop_beyond(day: Day, vehicle: Record, stops: Records) -> int:
    """The position of the first stop that the vehicle would not reach, or NONE."""
    km = vehicle.km_since_depot
    for position in range(1, len(stops)):
        before = at(stops, position - 1)
        km = pick(before.at_depot, 0.0, km) + distance(day, before, at(stops, position))
        if km > day.rules[0].range + TOLERANCE:
            return position
    return NONE


@inlined
def could_reach(day: Day, order: Record) -> bool:
    """Whether the order may be within range. No way there and back beats the nearest depot's."""
    if not (is_limited(day) and keeps_triangle_inequality(day)):
        return True
    rules = day.rules[0]
    return bool(2 * to_nearest(day, order.place) * rules.km_per_minute <= rules.range + TOLERANCE)

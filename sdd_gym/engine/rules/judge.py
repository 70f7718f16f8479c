"""The one judge of a route. Algorithm 1, the planners, hindsight and users' plans all ask it."""

from enum import IntEnum, auto

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.dynamics.records import NONE, Day, Record, Records
from sdd_gym.engine.dynamics.schedule import Schedule
from sdd_gym.engine.rules import capacity, couriers, ranges, shifts


class Rule(IntEnum):
    """What a route can break. Of several broken rules, the first is the one reported."""

    # Only a plan from outside the engine can break these, which `replanning` checks.
    FIRST_STOP = 0
    OPEN_ORDERS = auto()
    ONCE = auto()
    OWN_LOAD = auto()
    HOME = auto()
    WHOLE_LOAD = auto()
    # `judge` checks these.
    LOADING = auto()
    EMPTY = auto()
    SHIFT = auto()
    RANGE = auto()
    ALL_KEPT = auto()


@inlined
def judge(
    day: Day, vehicle: Record, stops: Records, scheduled: Schedule, excused_until: float
) -> tuple[int, int]:
    """The first `Rule` that a scheduled route breaks, and the position of the stop at fault.

    `day` is the vehicle's own view. Up to `excused_until`, the vehicle may work past its shift.
    """
    if scheduled.unloaded != NONE:  # under capacity, stock and couriers too
        return Rule.LOADING.value, scheduled.unloaded
    laden_visit = couriers.laden_visit(day, stops)
    if laden_visit != NONE:
        return Rule.EMPTY.value, laden_visit
    if not shifts.keeps_shift(vehicle, stops, excused_until):
        return Rule.SHIFT.value, len(stops) - 1
    too_far = ranges.stop_beyond(day, vehicle, stops) if ranges.is_limited(day) else NONE
    if too_far != NONE:
        return Rule.RANGE.value, too_far
    return Rule.ALL_KEPT.value, NONE


@inlined
def needs_whole_route(day: Day, vehicle: Record) -> bool:
    """Whether the vehicle is under a rule that only a route with all its stops can be judged by.

    If not, a search may skip writing the route out. Loading and the shift are its own concern then.
    """
    return bool(day.rules[0].loads_when_empty or ranges.is_limited(day))


@inlined
def is_legal(
    day: Day, vehicle: Record, stops: Records, scheduled: Schedule, excused_until: float
) -> bool:
    return judge(day, vehicle, stops, scheduled, excused_until)[0] == Rule.ALL_KEPT.value


@inlined
def could_take(day: Day, vehicle: Record, first_stop: Record, order: Record) -> bool:
    """Whether some route with this unloaded order may be legal. If not, none needs to be tried."""
    is_at_work = shifts.ends_in_time(vehicle, first_stop.arrival, 0.0)
    return is_at_work and capacity.fits(vehicle, order) and ranges.could_reach(day, order)

"""A day as a sequence of choices of a vehicle.

A full buffer may break off `decide` or `prepare` at any point. Both can then be called again.
"""

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.records import Day, day_at, is_over
from sdd_gym.engine.dynamics.transition import end_decision, transition
from sdd_gym.engine.insertion.algorithm_1 import build_candidates, update
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.support.arrays import Floats


@inlined
def decide(day: Day, vehicle: int) -> None:
    """Give the order to this vehicle. If it is not available, myopic's choice overrules it."""
    clock = day.clock[0]
    if clock.prepared and not is_over(day):
        is_overruled = not is_available(day, vehicle)
        taker = clock.myopic if is_overruled else vehicle
        update(day, taker)
        if is_overruled:
            clock.overruled += 1
        end_decision(day, 0.0 - day.candidates[taker].delay_change)


@routine
def prepare(day: Day) -> None:
    """Move on to the next order, and build its candidates."""
    if not day.clock[0].prepared:
        transition(day)
        if not is_over(day):
            build_candidates(day)
        day.clock[0].prepared = True


@inlined
def next_to_decide(day: Day, until: int) -> bool:
    """Prepare the next order, and say whether there is one before number `until`."""
    prepare(day)
    return bool(day.clock[0].order < min(until, day.clock[0].orders))


@kernel
def play(batch: Day, first: int, end: int, until: int, draws: Floats) -> None:
    """Play these slots up to order `until`: by myopic, or by a number in [0, 1) for each order."""
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            clock = day.clock[0]
            decide(day, _drawn(day, draws[clock.order]) if len(draws) else clock.myopic)


@inlined
def _drawn(day: Day, draw: float) -> int:
    """Each available vehicle has the same chance."""
    available = 0
    for vehicle in range(day.rules[0].vehicles):
        available += is_available(day, vehicle)
    vehicle, left = -1, int(draw * available)
    while left >= 0:
        vehicle += 1
        left -= is_available(day, vehicle)
    return vehicle

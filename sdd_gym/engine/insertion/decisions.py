"""A day as a sequence of choices of a vehicle.

A full buffer may break off `decide` or `prepare` at any point. Both can then be called again.
"""

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.records import Day, day_at, is_over
from sdd_gym.engine.dynamics.transition import advance, end_decision, next_minute
from sdd_gym.engine.insertion.candidates import build_candidates, remove_visits, write_out


@inlined
def decide(day: Day, vehicle: int) -> None:
    """The vehicle's candidate becomes its route."""
    if day.clock[0].prepared and not is_over(day):
        write_out(day, vehicle, vehicle)
        day.vehicles[vehicle].changed = True
        end_decision(day, 0.0 - day.candidates[vehicle].delay_change)


@routine
def prepare(day: Day) -> None:
    """Move on to the next order, and build its candidates."""
    if not day.clock[0].prepared:
        now = next_minute(day)
        for vehicle in range(day.rules[0].vehicles):
            advance(day, vehicle, now)
            if day.vehicles[vehicle].changed:
                remove_visits(day, vehicle)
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
            decide(
                day, int(draws[clock.order] * day.rules[0].vehicles) if len(draws) else clock.myopic
            )

"""Entry points of the envs: observe or step a day, or a stretch of the days of a batch."""

from typing import NamedTuple

from sdd_gym.arrays import Flags, Floats, Integers, Singles
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide
from sdd_gym.engine.features import observe
from sdd_gym.engine.layout import NONE, Day, day_at, is_over
from sdd_gym.engine.route_features import RouteArrays, observe_routes


class Steps(NamedTuple):
    """One step of each day of a batch. A day whose vehicle is NONE is left as it is."""

    vehicles: Integers
    rewards: Floats
    over: Flags


@kernel
def observe_slot(batch: Day, slot: int, out: Singles) -> None:
    observe(day_at(batch, slot), out)


@kernel
def step_slot(batch: Day, slot: int, vehicle: int, observation: Singles) -> tuple[float, bool]:
    """Decide, write the next observation, and return the reward and whether the day is over."""
    day = day_at(batch, slot)
    reward = decide(day, vehicle)
    observe(day, observation)
    return reward, is_over(day)


@kernel
def step_slots(batch: Day, steps: Steps, out: Singles, first: int, end: int) -> None:
    for slot in range(first, end):
        if _step(batch, steps, slot):
            observe(day_at(batch, slot), out[slot])


@kernel
def observe_routes_of_slot(batch: Day, slot: int, out: RouteArrays) -> int:
    return observe_routes(day_at(batch, slot), out, slot)


@kernel
def step_slots_with_routes(batch: Day, steps: Steps, out: RouteArrays, first: int, end: int) -> int:
    """Returns the stops of the longest route."""
    longest = 0
    for slot in range(first, end):
        if _step(batch, steps, slot):
            longest = max(longest, observe_routes(day_at(batch, slot), out, slot))
    return longest


@inlined
def _step(batch: Day, steps: Steps, slot: int) -> bool:
    if steps.vehicles[slot] == NONE:
        return False
    day = day_at(batch, slot)
    steps.rewards[slot] = decide(day, steps.vehicles[slot])
    steps.over[slot] = is_over(day)
    return True

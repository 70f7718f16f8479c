"""Entry points of the envs: observe or step a day, or a stretch of the days of a batch."""

from typing import NamedTuple

from sdd_gym.arrays import Flags, Floats, Integers, Singles
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide
from sdd_gym.engine.features import observe
from sdd_gym.engine.hints import prefetch_all
from sdd_gym.engine.layout import NONE, Day, day_at, is_over, new_order_place
from sdd_gym.engine.route_features import RouteArrays, observe_routes

CACHED_DAYS = 512  # more do not stay in the cache from one step to the next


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
    if len(steps.vehicles) > CACHED_DAYS and slot + 2 < len(steps.vehicles):
        _expect_records(day_at(batch, slot + 2))
        _expect_stops(day_at(batch, slot + 1))
    if steps.vehicles[slot] == NONE:
        return False
    day = day_at(batch, slot)
    steps.rewards[slot] = decide(day, steps.vehicles[slot])
    steps.over[slot] = is_over(day)
    return True


@inlined
def _expect_records(day: Day) -> None:
    prefetch_all(day.rules, 0, 1)
    prefetch_all(day.clock, 0, 1)
    prefetch_all(day.depots, 0, len(day.depots))
    prefetch_all(day.routes, 0, len(day.routes))
    prefetch_all(day.candidates, 0, len(day.candidates))


@inlined
def _expect_stops(day: Day) -> None:
    """Where these are is in the records, which were asked for one day earlier."""
    prefetch_all(day.places, new_order_place(day), 2)
    prefetch_all(day.visits, day.clock[0].visits, 1)
    for vehicle in range(day.rules[0].vehicles):
        route = day.routes[vehicle]
        prefetch_all(day.stops, route.start + route.room, route.bare_stops)
        prefetch_all(day.stops, route.first, 2)

"""Entry points of the envs: observe or step a day, or a stretch of the days of a batch."""

from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.compiling.hints import at, prefetch_all
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import (
    BARE,
    NONE,
    Day,
    day_at,
    is_over,
    new_order_place,
    route_in,
)
from sdd_gym.engine.insertion.decisions import assign, decide, prepare
from sdd_gym.engine.observations.features import observe
from sdd_gym.engine.observations.routes import RouteArrays, observe_routes
from sdd_gym.support.arrays import Flags, Floats, Integers, Singles

CACHED_DAYS = 64  # the data of more days would not stay in the processor's cache


class Steps(NamedTuple):
    """One step of each day of a batch."""

    vehicles: Integers  # NONE leaves a day as it is, and marks those that have been stepped
    rewards: Floats
    over: Flags


@kernel
def step_slot(batch: Day, slot: int, vehicle: int, observation: Singles) -> tuple[float, bool]:
    """Assign, write the next observation, and return the reward and whether the day is over.

    With `vehicle` NONE it only observes, so that a first run compiles one kernel for both.
    """
    day = day_at(batch, slot)
    if vehicle != NONE:
        assign(day, vehicle)
    prepare(day)
    observe(day, observation)
    return day.clock[0].last_reward, is_over(day)


@kernel
def step_slots(batch: Day, steps: Steps, out: Singles, first: int, end: int) -> None:
    for slot in range(first, end):
        if step_in_batch(batch, steps, slot):
            observe(day_at(batch, slot), out[slot])


@kernel
def step_slots_unseen(batch: Day, steps: Steps, first: int, end: int) -> None:
    for slot in range(first, end):
        step_in_batch(batch, steps, slot)


@kernel
def observe_routes_of_slot(batch: Day, slot: int, out: RouteArrays) -> int:
    return observe_routes(day_at(batch, slot), out, slot)


@kernel
def step_slots_with_routes(batch: Day, steps: Steps, out: RouteArrays, first: int, end: int) -> int:
    """Step and observe these days. Returns the stops of the longest route."""
    longest = 0
    for slot in range(first, end):
        if step_in_batch(batch, steps, slot):
            longest = max(longest, observe_routes(day_at(batch, slot), out, slot))
    return longest


@inlined
def step_in_batch(batch: Day, steps: Steps, slot: int) -> bool:
    if len(steps.vehicles) > CACHED_DAYS and slot + 3 < len(steps.vehicles):
        # Each of these needs an address that the one before it has fetched.
        _prefetch_records(day_at(batch, slot + 3))
        _prefetch_stops(day_at(batch, slot + 2))
        _prefetch_changes(day_at(batch, slot + 1), steps.vehicles[slot + 1])
    if steps.vehicles[slot] == NONE:
        return False
    day = day_at(batch, slot)
    decide(day, steps.vehicles[slot])
    prepare(day)
    steps.rewards[slot], steps.over[slot] = day.clock[0].last_reward, is_over(day)
    steps.vehicles[slot] = NONE
    return True


@inlined
def _prefetch_records(day: Day) -> None:
    prefetch_all(day.rules, 0, 1)
    prefetch_all(day.clock, 0, 1)
    prefetch_all(day.depots, 0, len(day.depots))
    prefetch_all(day.vehicles, 0, len(day.vehicles))
    prefetch_all(day.candidates, 0, len(day.candidates))
    prefetch_all(day.routes, 0, (BARE + 1) * len(day.vehicles))


@inlined
def _prefetch_stops(day: Day) -> None:
    prefetch_all(day.places, 0, len(day.depots))
    prefetch_all(day.places, new_order_place(day), 2)
    prefetch_all(day.detours, new_order_place(day) * day.rules[0].kinds, 2)
    prefetch_all(day.visits, day.clock[0].visits, 1)
    for vehicle in range(day.rules[0].vehicles):
        bare = day.routes[route_in(day, BARE, vehicle)]
        prefetch_all(day.stops, bare.start, bare.stops)
        prefetch_all(day.returns, bare.start, bare.stops)


@inlined
def _prefetch_changes(day: Day, chosen: int) -> None:
    """Fetch the routes that the next step changes: the chosen one, and any that reach a stop."""
    soon = at(day.places, min(new_order_place(day) + 1, len(day.places) - 1)).placed
    for vehicle in range(day.rules[0].vehicles):
        if (vehicle == chosen) | (day.vehicles[vehicle].reached < soon):
            prefetch_all(day.stops, day.routes[vehicle].start, day.routes[vehicle].stops)
            for stop in stops_of(day, route_in(day, BARE, vehicle)):
                prefetch_all(day.detours, stop.place * day.rules[0].kinds, 1)

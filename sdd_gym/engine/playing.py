"""Entry points that play: one step of an env, one step of a batch, or the rest of a day."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide
from sdd_gym.engine.features import observe
from sdd_gym.engine.hints import prefetch
from sdd_gym.engine.layout import (
    NONE,
    Day,
    Floats,
    Integers,
    Singles,
    day_at,
    is_over,
    new_order_index,
)
from sdd_gym.engine.scoring import Network, Workspace, choose

STOPS_PER_ROUTE = 5  # a guess that only speed depends on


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
def step_batch(
    batch: Day, vehicles: Integers, observations: Singles, rewards: Floats, over: NDArray[Any]
) -> None:
    """Step every day of the batch, except those whose vehicle is NONE."""
    for slot in range(len(vehicles)):
        if slot + 1 < len(vehicles):
            _prefetch_routes(day_at(batch, slot + 1))
        if vehicles[slot] != NONE:
            rewards[slot], over[slot] = step_slot(batch, slot, vehicles[slot], observations[slot])


@inlined
def _prefetch_routes(day: Day) -> None:
    """A large batch outgrows the cache. The stops still in routes are mostly the latest orders."""
    vehicles = day.rules[0].vehicles
    for vehicle in range(vehicles):
        prefetch(day.stops[vehicle])
        prefetch(day.routes[vehicle])
        prefetch(day.candidates[vehicle])
    end = min(new_order_index(day) + 2, len(day.stops))
    for index in range(max(end - STOPS_PER_ROUTE * vehicles, vehicles), end):
        prefetch(day.stops[index])


@kernel
def play_myopic(batch: Day, slot: int) -> None:
    day = day_at(batch, slot)
    while not is_over(day):
        decide(day, day.clock[0].myopic)


@kernel
def play_scorer(batch: Day, slot: int, network: Network, work: Workspace) -> None:
    day = day_at(batch, slot)
    while not is_over(day):
        decide(day, scorer_choice(day, network, work))


@kernel
def play_draws(batch: Day, slot: int, draws: Floats) -> None:
    """Pick each order's vehicle by a number in [0, 1)."""
    day = day_at(batch, slot)
    while not is_over(day):
        decide(day, int(np.floor(draws[day.clock[0].order] * day.rules[0].vehicles)))


@inlined
def scorer_choice(day: Day, network: Network, work: Workspace) -> int:
    observe(day, work.observation)
    return choose(network, work.observation, work)

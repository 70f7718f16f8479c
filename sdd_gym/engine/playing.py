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
    Records,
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
        if vehicles[slot] != NONE:
            day, coming = day_at(batch, slot), day_at(batch, min(slot + 1, len(vehicles) - 1))
            # A large batch outgrows the cache. Fetching the next day in one go would stall.
            _prefetch_all(coming.routes)
            _prefetch_all(coming.stops[: len(coming.routes)])
            _prefetch_orders(coming, STOPS_PER_ROUTE, 2)
            rewards[slot] = decide(day, vehicles[slot])
            _prefetch_orders(coming, 2, 0)
            _prefetch_all(coming.candidates)
            observe(day, observations[slot])
            over[slot] = is_over(day)


@inlined
def _prefetch_all(records: Records) -> None:
    for index in range(len(records)):
        prefetch(records[index])


@inlined
def _prefetch_orders(day: Day, oldest: int, newest: int) -> None:
    """The latest orders are those still in routes. Their age is counted in orders per vehicle."""
    vehicles, end = day.rules[0].vehicles, min(new_order_index(day) + 2, len(day.stops))
    for index in range(max(end - oldest * vehicles, vehicles), end - newest * vehicles):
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

"""Entry points that play: one step of an env, one step of a batch, or many decisions of a day."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdd_gym.arrays import Floats, Integers, Singles
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide
from sdd_gym.engine.features import observe
from sdd_gym.engine.layout import NONE, Day, day_at, is_over
from sdd_gym.engine.scoring import Network, Workspace, choose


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
            day = day_at(batch, slot)
            rewards[slot] = decide(day, vehicles[slot])
            observe(day, observations[slot])
            over[slot] = is_over(day)


@kernel
def play_myopic(batch: Day, decisions: int) -> None:
    day = day_at(batch, 0)
    for _ in range(decisions):
        decide(day, day.clock[0].myopic)


@kernel
def play_scorer(batch: Day, decisions: int, network: Network, work: Workspace) -> None:
    day = day_at(batch, 0)
    for _ in range(decisions):
        decide(day, scorer_choice(day, network, work))


@kernel
def play_draws(batch: Day, decisions: int, draws: Floats) -> None:
    """Pick each order's vehicle by a number in [0, 1)."""
    day = day_at(batch, 0)
    for _ in range(decisions):
        decide(day, int(np.floor(draws[day.clock[0].order] * day.rules[0].vehicles)))


@inlined
def scorer_choice(day: Day, network: Network, work: Workspace) -> int:
    observe(day, work.observation)
    return choose(network, work.observation, work)

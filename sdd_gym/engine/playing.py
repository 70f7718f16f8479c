"""Entry points that make many decisions of a day."""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide
from sdd_gym.engine.features import observe
from sdd_gym.engine.layout import Day, day_at
from sdd_gym.engine.scoring import Network, Workspace, choose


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

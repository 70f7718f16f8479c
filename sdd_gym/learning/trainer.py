"""What a run needs from an algorithm."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sdd_gym.learning.settings import TrainSettings
from sdd_gym.policies.agent import Agent
from sdd_gym.seeds import TRAINING_SEED
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

WEIGHTED_COST = 0.8  # myopic's delay per order times its weight, in the default scenario


@dataclass(frozen=True)
class Task:
    settings: TrainSettings
    instances: list[Instance]
    myopic_costs: Floats  # per order, in each scenario: its objective, or else its delay
    start: Agent | None
    cores: int

    @property
    def weights(self) -> Floats:
        """A weight for each scenario, so that the overloaded ones do not drown the others."""
        if not any(instance.hooks.objective for instance in self.instances):
            return 1 / (1 + self.myopic_costs)
        # An objective has its own unit, so it is scaled to count as the default's delay does.
        sizes = np.abs(self.myopic_costs)
        return WEIGHTED_COST / np.where(sizes > 0, sizes, WEIGHTED_COST)

    def day_seed(self, steps: int) -> int:
        """A seed beyond the test and validation days, new for each run and each point in it."""
        word = np.random.SeedSequence([self.settings.seed, steps]).generate_state(1)[0]
        return TRAINING_SEED + int(word) // 2


class Trainer(Protocol):
    steps: int

    def advance(self) -> dict[str, float]:
        """Do one update, and return values to log."""

    def agent(self) -> Agent: ...

    def state(self) -> dict[str, Any]:
        """Arrays that `restore` can go on from."""

    def restore(self, state: dict[str, Any], steps: int) -> None: ...

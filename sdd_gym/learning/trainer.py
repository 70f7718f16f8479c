"""What a run needs from an algorithm."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sdd_gym.learning.settings import TrainSettings
from sdd_gym.policies.agent import Agent
from sdd_gym.seeds import TRAINING_SEED
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats


@dataclass(frozen=True)
class Task:
    settings: TrainSettings
    instances: list[Instance]
    myopic_delays: Floats
    start: Agent | None
    cores: int

    @property
    def weights(self) -> Floats:
        """A weight for each scenario, so that the overloaded ones do not drown the others."""
        return 1 / (1 + self.myopic_delays)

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

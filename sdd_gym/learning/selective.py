"""Evolution strategies (Salimans et al. 2017) for a `Selective` agent.

Each pair of opposite changes to the weights plays one day. The difference in what the two serve
estimates the gradient in that direction, and the day's own noise cancels.
"""

from functools import partial
from typing import Any

import numpy as np

from sdd_gym.engine.networks.selective import Weights
from sdd_gym.learning.trainer import Task
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.selective import Selective, initial_weights
from sdd_gym.simulation.days.hooking import own_measures
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats
from sdd_gym.support.workers import run_tasks

SIGMA = 0.03
MOMENTUM, SQUARES_MOMENTUM = 0.9, 0.99  # of Adam
LAST_RATE = 0.05  # as a share of the first
LARGEST_GAIN = 0.1  # a larger difference within a pair counts as this share of its mean


class SelectiveTrainer:
    def __init__(self, task: Task) -> None:
        settings, start = task.settings, task.start
        self._task, self._sigma = task, settings.sigma or SIGMA
        if not isinstance(start, Selective):
            start = Selective(initial_weights(settings.hidden, settings.seed))
        self._layout = start.weights
        self._vector: Floats = np.concatenate(
            [array.ravel() for array in self._layout], dtype=float
        )
        self._moments = np.zeros((2, len(self._vector)))
        self.steps = self._updates = 0

    def advance(self) -> dict[str, float]:
        """One generation: `population` changes on each of `generation_days` days."""
        task, settings = self._task, self._task.settings
        seed = task.day_seed(self.steps + 1)
        chosen = np.random.default_rng(seed).integers(
            len(task.instances), size=settings.generation_days
        )
        play = partial(
            _gradient_on_day, self._layout, self._vector, self._sigma, settings.population // 2
        )
        days = [
            partial(play, task.instances[index], seed + day) for day, index in enumerate(chosen)
        ]
        gradients = np.empty((len(days), len(self._vector)))
        for day, (gradient, decisions) in run_tasks(days, task.cores):
            gradients[day] = gradient
            self.steps += decisions
        left = max(1 - self.steps / settings.steps, LAST_RATE)
        self._ascend(gradients.mean(axis=0), settings.learning_rate * left)
        return {"learning_rate": settings.learning_rate * left}

    def _ascend(self, gradient: Floats, rate: float) -> None:
        self._updates += 1
        decays = np.array([[MOMENTUM], [SQUARES_MOMENTUM]])
        self._moments = decays * self._moments + (1 - decays) * [gradient, gradient**2]
        mean, squares = self._moments / (1 - decays**self._updates)
        self._vector = self._vector + rate * mean / (np.sqrt(squares) + 1e-12)

    def agent(self) -> Agent:
        return _agent_of(self._layout, self._vector)

    def state(self) -> dict[str, Any]:
        return {"vector": self._vector, "moments": self._moments, "updates": self._updates}

    def restore(self, state: dict[str, Any], steps: int) -> None:
        self._vector = state["vector"].reshape(self._vector.shape)
        self._moments = state["moments"].reshape(self._moments.shape)
        self.steps, self._updates = steps, int(state["updates"])


def _agent_of(layout: Weights, vector: Floats) -> Selective:
    parts = np.split(vector, np.cumsum([array.size for array in layout])[:-1])
    shaped = (part.reshape(array.shape) for part, array in zip(parts, layout, strict=True))
    return Selective(Weights._make(shaped))


def _gradient_on_day(
    layout: Weights, vector: Floats, sigma: float, pairs: int, instance: Instance, seed: int
) -> tuple[Floats, int]:
    """The estimate from one day, and the number of decisions that it took."""
    simulator, requests = Simulator([instance]), instance.day_with_factors(seed)

    def earned(weights: Floats) -> float:
        simulator.start(requests)
        _agent_of(layout, weights).play(simulator)
        if instance.hooks.objective:
            return -own_measures(simulator, 0)["objective"]
        return simulator.orders

    gradient = np.zeros(len(vector))
    # The extra number keeps this stream apart from the one that drew the day.
    for change in np.random.default_rng([seed, 6]).standard_normal((pairs, len(vector))):
        up, down = earned(vector + sigma * change), earned(vector - sigma * change)
        # A share, so that large scenarios do not drown the small ones.
        gain = 2 * (up - down) / (abs(up) + abs(down) or 1.0)
        gradient += np.clip(gain, -LARGEST_GAIN, LARGEST_GAIN) * change
    return gradient, max(2 * pairs * len(requests), 1)

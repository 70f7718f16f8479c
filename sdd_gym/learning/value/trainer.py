"""Rounds of collecting days and of learning from them."""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sdd_gym.engine.networks.value.network import Weights
from sdd_gym.learning.trainer import Task
from sdd_gym.learning.value.experience import Fleets, collect_day
from sdd_gym.learning.value.network import Network, initial_weights
from sdd_gym.learning.value.soap import Soap
from sdd_gym.policies.value import ValueAgent
from sdd_gym.simulation.days.simulator import Simulator

ROUND_STEPS = 6_000
FINE_TUNING_RATE = 1.5e-3  # the default from an agent; a new one's would undo what it knows
FOLLOWING = 0.05  # after each update, the agent moves this share of the way to the network
LARGEST_GRADIENT = 1.0
FIRST_NOISE, LAST_NOISE = 0.2, 0.1  # trips, so that it finds out about routes that it avoids
FIRST_CAUTION, CAUTIOUS_STEPS = 2.0, 200_000  # a new agent leans on the simple rule at first


class ValueTrainer:
    def __init__(self, task: Task) -> None:
        self._task, settings, start = task, task.settings, task.start
        fresh = initial_weights(settings.hidden, settings.seed)
        weights = start.weights if isinstance(start, ValueAgent) else fresh
        self._network = Network(weights)
        self._played = [torch.tensor(array) for array in weights]
        self._optimizer = Soap(self._network.parameters())
        self._simulator = cache(lambda index: Simulator([task.instances[index]]))
        self.steps = 0

    def advance(self) -> dict[str, float]:
        settings, seed = self._task.settings, self._task.day_seed(self.steps)
        rng, rate = np.random.default_rng(seed), 1 - self.steps / settings.steps
        noise = LAST_NOISE + (FIRST_NOISE - LAST_NOISE) * rate
        youth = 0.0 if self._task.start else max(1 - self.steps / CAUTIOUS_STEPS, 0.0)
        exploration = noise, FIRST_CAUTION * youth**2, rng
        days: list[Fleets] = []
        steps, delay, weights = 0, 0.0, self.agent().weights
        while steps < min(ROUND_STEPS, settings.steps - self.steps):
            simulator = self._simulator(int(rng.integers(len(self._task.instances))))
            days.append(collect_day(simulator, weights, seed + len(days), *exploration))
            steps += max(simulator.orders, 1)
            delay -= simulator.batch.clock["reward"][0, 0]
        self.steps += steps
        fleets = Fleets._make(map(np.concatenate, zip(*days, strict=True)))
        loss = self._learn(fleets, rng, settings.learning_rate * rate)
        return {"loss": loss, "delay_per_order": delay / steps}

    def _learn(self, fleets: Fleets, rng: np.random.Generator, rate: float) -> float:
        count, total = len(fleets.sizes), 0.0
        if not count:
            return total
        batches = min(max(len(fleets.inputs) // self._task.settings.batch_size, 1), count)
        for batch in np.array_split(rng.permutation(count), batches):
            loss = self._network.loss(fleets.only(batch))
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(self._network.parameters(), LARGEST_GRADIENT)
            self._optimizer.step(rate)
            for played, learned in zip(self._played, self._network.parameters(), strict=True):
                played.lerp_(learned.detach(), FOLLOWING)
            total += loss.item() / batches
        return total

    def agent(self) -> ValueAgent:
        return ValueAgent(Weights._make(tensor.numpy() for tensor in self._played))

    def _tensors(self) -> dict[str, Tensor]:
        parts: dict[str, list[Tensor]] = {"network": [*self._network.parameters()]}
        parts |= {"agent": self._played, "soap": self._optimizer.tensors()}
        return {f"{part}/{n}": one for part, each in parts.items() for n, one in enumerate(each)}

    def state(self) -> dict[str, Any]:
        return {name: tensor.detach().numpy() for name, tensor in self._tensors().items()}

    def restore(self, state: dict[str, Any], steps: int) -> None:
        for name, tensor in self._tensors().items():
            tensor.detach().numpy()[...] = state[name].reshape(tensor.shape)
        self.steps = steps

"""The value network in torch, and the rounds of collecting days and learning from them."""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import hardswish

from sdd_gym.engine.networks.value.network import (
    LEAST_COVER,
    OF_THE_DAY,
    PROBE_COVER,
    PROBE_INPUTS,
    ROUTE_INPUTS,
    TRIAL,
    Weights,
    shapes,
)
from sdd_gym.engine.observations.forecast import PROBES
from sdd_gym.learning.trainer import Task
from sdd_gym.learning.value.experience import Fleets, collect_day
from sdd_gym.learning.value.soap import Soap
from sdd_gym.policies.value import ValueAgent
from sdd_gym.simulation.days.simulator import Simulator

ROUND_STEPS = 6_000
FINE_TUNING_RATE = 1.5e-3  # the default from an agent; a new one's would undo what it knows
FOLLOWING = 0.05  # after each update, the agent moves this share of the way to the network
LARGEST_GRADIENT = 1.0
FIRST_NOISE, LAST_NOISE = 0.2, 0.1  # trips, so that it finds out about routes that it avoids
FIRST_CAUTION, CAUTIOUS_STEPS = 2.0, 200_000  # a new agent leans on the simple rule at first


def initial_weights(hidden: tuple[int, int], seed: int) -> Weights:
    """Weights that expect no delay, so that the agent starts as a myopic one."""
    generator, weights = torch.Generator().manual_seed(seed), {}
    for name, shape in shapes(*hidden).items():
        scale = shape[0] ** -0.5 if len(shape) == 2 else 0.0
        weights[name] = (scale * torch.randn(shape, generator=generator)).numpy()
    return Weights(**weights)


class Network(nn.Module):
    def __init__(self, weights: Weights) -> None:
        super().__init__()
        for name, array in weights._asdict().items():
            self.register_parameter(name, nn.Parameter(torch.tensor(array)))

    def loss(self, fleets: Fleets) -> Tensor:
        delays, savings = self(fleets)
        route_weights = fleets.savings_weights.repeat(fleets.sizes)
        is_compared = route_weights > 0
        of_delays = delays - torch.from_numpy(fleets.delays)
        of_savings = savings - torch.from_numpy(fleets.savings[is_compared])
        total: Tensor = torch.from_numpy(fleets.delay_weights) @ of_delays.square()
        total += torch.from_numpy(route_weights[is_compared]) @ of_savings.square()
        return total / len(is_compared)

    def forward(self, fleets: Fleets) -> tuple[Tensor, Tensor]:
        """Each fleet's delay to come; and where it has a savings weight, what each route saves."""
        sizes, shares, probe_shares, _, _, compared, inputs, covers, _ = map(
            torch.from_numpy, fleets
        )
        owners = torch.repeat_interleave(sizes)
        trials = inputs[:, ROUTE_INPUTS:].view(-1, PROBES, PROBE_INPUTS)
        probed = self._over_probes("probe", trials, probe_shares[owners])
        hidden = hardswish(self._layer("first", torch.cat([inputs[:, :ROUTE_INPUTS], probed], 1)))
        routes = hardswish(self._layer("second", hidden))

        # The whole fleets come first, and then each without one of its routes.
        (gone,) = compared[owners].nonzero(as_tuple=True)
        whole = torch.cat([torch.arange(len(sizes)), owners[gone]])

        def sums(rows: Tensor) -> Tensor:
            total = rows.new_zeros(len(sizes), rows.shape[1]).index_add(0, owners, rows)
            smaller = total.index_select(0, owners[gone]) - rows.index_select(0, gone)
            return torch.cat([total, smaller])

        any_route, shares = (sizes.cumsum(0) - 1)[whole], shares[whole]
        minima = (sums(covers).clamp_(min=0) + LEAST_COVER).sqrt_().rsqrt_() - 1
        kinds = trials[any_route, :, TRIAL:]
        probes = torch.cat([minima.view(-1, PROBES, PROBE_COVER), kinds], 2)
        joined = [
            sums(routes) * shares[:, None],
            self._over_probes("shortage", probes, probe_shares[whole]),
            inputs[any_route, OF_THE_DAY:ROUTE_INPUTS],
        ]
        hidden = hardswish(self._layer("third", torch.cat(joined, 1)))
        hidden = hardswish(self._layer("fourth", hidden))
        level = hidden @ self.get_parameter("output") + self.get_parameter("output_bias")
        delays = level * (1 + level.abs()) / 2 / shares
        return delays[: len(sizes)], delays[len(sizes) :] - delays.index_select(0, owners[gone])

    def _layer(self, name: str, inputs: Tensor) -> Tensor:
        return torch.addmm(getattr(self, f"{name}_bias"), inputs, getattr(self, name))

    def _over_probes(self, name: str, rows: Tensor, shares: Tensor) -> Tensor:
        """The mean of a ReLU layer, weighted by each probe's share of demand."""
        hidden = self._layer(name, rows.flatten(0, 1)).relu_().view(len(rows), PROBES, -1)
        return torch.bmm(shares[:, None], hidden)[:, 0]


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

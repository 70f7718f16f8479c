"""An actor-critic policy whose weights are shared over vehicles.

The actor is the network of `engine.networks.scorer`, so a trained policy runs inside the engine.
"""

from collections.abc import Sequence
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from sdd_gym.engine.networks.scorer import Network
from sdd_gym.engine.observations.features import LIMIT, ORDER_FEATURES, VEHICLE_FEATURES, Order
from sdd_gym.envs.observation import ORDER_NAMES, VEHICLE_NAMES, shown_available
from sdd_gym.errors import InputError, unknown
from sdd_gym.policies.scorer import Scorer, initial_network
from sdd_gym.support.arrays import Singles

# Scores span tens; with this gain the last layer gets there at the other layers' learning rate.
HEAD_GAIN = 4.0
CRITIC_WIDTH = 64
LEAST_SPREAD = 0.1
ABSENT = -1e9


class Fleet:
    """A batch of observations as one row per vehicle. Only real and available vehicles count."""

    def __init__(self, observations: Tensor) -> None:
        self.order = observations[:, :ORDER_FEATURES]
        rows = observations[:, ORDER_FEATURES:].reshape(len(observations), -1, VEHICLE_FEATURES)
        self.width = rows.shape[1]
        # A batch is padded where its last row is all zeros, which no real vehicle's is.
        self.present: Tensor | None = None
        present = shown_available(observations)
        if not rows[:, -1].any(dim=1).all():
            vehicles = self.order[:, [Order.VEHICLE_SHARE]].reciprocal().round()
            present &= torch.arange(self.width, device=rows.device) < vehicles
        if not present.all():
            self.present = present
            self.sizes: Tensor = present.sum(dim=1, keepdim=True)
            self.owner, vehicle = present.nonzero(as_tuple=True)
            rows = rows[self.owner, vehicle]
        self.rows, self.clipped = rows, rows.clamp(-float(LIMIT), float(LIMIT))

    def mean(self, per_vehicle: Tensor) -> Tensor:
        if self.present is None:
            return per_vehicle.mean(dim=1)
        totals = per_vehicle.new_zeros(len(self.order), per_vehicle.shape[1])
        return totals.index_add(0, self.owner, per_vehicle) / self.sizes

    def spread(self, per_day: Tensor) -> Tensor:
        return per_day[:, None] if self.present is None else per_day.index_select(0, self.owner)

    def logits(self, scores: Tensor) -> Tensor:
        if self.present is None:
            return scores
        return scores.new_full(self.present.shape, ABSENT).masked_scatter(self.present, scores)


class Standard(nn.Module):
    """Each feature's mean, and a factor: one over its spread, or zero to hide it.

    Training works on standardised features, which is much quicker. The weights absorb the
    change, so the observation and the engine know nothing of it.
    """

    mean: Tensor
    factor: Tensor

    def __init__(self, names: Sequence[str], sample: Tensor | None, without: Sequence[str]) -> None:
        super().__init__()
        mean, spread = torch.zeros(len(names)), torch.ones(len(names))
        if sample is not None and len(sample) > 1:
            mean, spread = sample.mean(dim=0), sample.std(dim=0).clamp(min=LEAST_SPREAD)
        self.register_buffer("mean", mean)
        self.register_buffer(
            "factor", torch.tensor([name not in without for name in names]) / spread
        )

    def forward(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Weights and bias that do on raw features what `weights` do on standardised ones."""
        raw = weights * self.factor[:, None]
        return raw, -self.mean @ raw


class Actor(nn.Module):
    def __init__(self, network: Network, trained: bool, order: Standard, vehicle: Standard) -> None:
        super().__init__()
        self.order, self.vehicle = order, vehicle
        weights = {name: torch.tensor(array) for name, array in network._asdict().items()}
        weights["output"] /= HEAD_GAIN
        weights["linear"] /= HEAD_GAIN
        if trained:  # keep its choices as they are
            for name, standard in (("order_weights", order), ("vehicle_weights", vehicle)):
                weights["first_bias"] += standard.mean @ weights[name]
                weights[name] = (weights[name] / standard.factor[:, None]).nan_to_num(0, 0, 0)
        self.weights = nn.ParameterDict(weights)

    def effective(self) -> dict[str, Tensor]:
        """The weights as the engine takes them."""
        weights = dict(self.weights)
        weights["order_weights"], order_bias = self.order(weights["order_weights"])
        weights["vehicle_weights"], vehicle_bias = self.vehicle(weights["vehicle_weights"])
        weights["first_bias"] = weights["first_bias"] + order_bias + vehicle_bias
        weights["output"] = weights["output"] * HEAD_GAIN
        weights["linear"] = weights["linear"] * HEAD_GAIN * (self.vehicle.factor > 0)
        return weights

    def forward(self, fleet: Fleet) -> Tensor:
        weights = self.effective()
        shared = torch.addmm(weights["first_bias"], fleet.order, weights["order_weights"])
        first = (fleet.clipped @ weights["vehicle_weights"]).add_(fleet.spread(shared)).relu_()
        shared = torch.addmm(weights["second_bias"], fleet.mean(first), weights["fleet_weights"])
        second = (first @ weights["second_weights"]).add_(fleet.spread(shared)).relu_()
        return fleet.logits(second @ weights["output"] + fleet.rows @ weights["linear"])


class Critic(nn.Module):
    def __init__(self, order: Standard, vehicle: Standard) -> None:
        super().__init__()
        self.order, self.vehicle = order, vehicle
        self.first = nn.Linear(VEHICLE_FEATURES, CRITIC_WIDTH // 2)
        self.value = nn.Sequential(
            nn.Linear(CRITIC_WIDTH // 2 + ORDER_FEATURES, CRITIC_WIDTH),
            nn.ReLU(inplace=True),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.ReLU(inplace=True),
            nn.Linear(CRITIC_WIDTH, 1),
        )

    def forward(self, fleet: Fleet) -> Tensor:
        weights, bias = self.vehicle(self.first.weight.T)
        first = (fleet.clipped @ weights).add_(bias + self.first.bias).relu_()
        order = (fleet.order - self.order.mean) * self.order.factor
        value: Tensor = self.value(torch.cat([fleet.mean(first), order], dim=1))
        return value


class _Heads(nn.Module):
    """Stands in for SB3's `MlpExtractor`, and gives the logits and the value themselves."""

    def __init__(self, actor: Actor, critic: Critic) -> None:
        super().__init__()
        self.actor, self.critic = actor, critic

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        fleet = Fleet(observations)
        return self.actor(fleet), self.critic(fleet)

    def forward_actor(self, observations: Tensor) -> Any:
        return self.actor(Fleet(observations))

    def forward_critic(self, observations: Tensor) -> Any:
        return self.critic(Fleet(observations))


class FleetPolicy(ActorCriticPolicy):
    """A policy for `PPO` and `A2C` on the env's own observations. It starts as `weighted`.

    Args:
        hidden: The widths of the actor's two layers, multiples of 32.
        start: A learned agent to start from; its widths then apply.
        without: Names of features to hide from the actor.
        sample: A batch of typical observations, to standardise the features by.
    """

    mlp_extractor: Any

    def __init__(
        self,
        *args: Any,
        hidden: Sequence[int] = (32, 32),
        start: Scorer | None = None,
        without: Sequence[str] = (),
        sample: Singles | None = None,
        **kwargs: Any,
    ) -> None:
        self._design: dict[str, Any] = {"hidden": hidden, "start": start, "without": without}
        self._sample = None if sample is None else Fleet(torch.tensor(sample))
        if strangers := set(without) - {*ORDER_NAMES, *VEHICLE_NAMES}:
            raise InputError(unknown("feature", strangers.pop(), ORDER_NAMES + VEHICLE_NAMES))
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        start, seed = self._design["start"], int(torch.randint(2**31, ()))
        network = start.network if start else initial_network(self._design["hidden"], seed)
        sample = self._sample
        order, rows = (sample.order, sample.clipped.flatten(0, -2)) if sample else (None, None)
        seen, all_seen = (
            (Standard(ORDER_NAMES, order, hidden), Standard(VEHICLE_NAMES, rows, hidden))
            for hidden in (self._design["without"], ())
        )
        self.mlp_extractor = _Heads(Actor(network, start is not None, *seen), Critic(*all_seen))
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._design

    def scorer(self, name: str = "scorer") -> Scorer:
        """The actor as an agent that runs without torch."""
        weights = self.mlp_extractor.actor.effective()
        arrays = {name: weight.detach().cpu().numpy() for name, weight in weights.items()}
        return Scorer(Network(**arrays), name)

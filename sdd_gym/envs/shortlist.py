"""A wrapper under which stock algorithms learn: the action is a rank among a few good vehicles."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from sdd_gym.engine.observations.features import (
    LIMIT,
    ORDER_FEATURES,
    VEHICLE_FEATURES,
    Order,
    Vehicle,
)
from sdd_gym.envs.observation import observation_space, shown_available
from sdd_gym.errors import InputError, whole_number
from sdd_gym.support.arrays import Flags, Integers, Singles

SIZE = 3
END_WEIGHT = 0.3  # of the `weighted` rule
REWARD_MINUTES = 50.0

# What is shown, each with a factor that makes it about as large as it is telling.
OF_THE_ORDER = {Order.TIME_OF_DAY: 0.5, Order.CLOSING: 0.5, Order.COVER: 0.5}
OF_THE_ORDER |= {Order.FROM_DEPOT: 0.3, Order.ALLOWED: 0.3}
OF_THE_FLEET = {Vehicle.DELAY_CHANGE: 0.2, Vehicle.TIGHT: 0.4, Vehicle.ENDS_IN: 0.5}  # its means
OF_THE_FLEET |= {Vehicle.LEAST_SLACK_BEFORE: 1.0, Vehicle.UNLOADED: 0.5}
OF_THE_FIRST = {Vehicle.DELAY_CHANGE: 0.3, Vehicle.END_CHANGE: 0.2}
OF_THE_OTHERS = {  # less the first's
    Vehicle.DELAY_CHANGE: 1.5,
    Vehicle.END_CHANGE: 1.0,
    Vehicle.ORDER_SLACK: 1.0,
    Vehicle.LEAST_SLACK: 1.0,
    Vehicle.TIGHT: 0.4,
    Vehicle.TIGHT_CHANGE: 1.0,
    Vehicle.ENDS_IN: 0.7,
    Vehicle.DEPOT_IN: 0.4,
    Vehicle.DEPOT_IN_BEFORE: 0.4,
    Vehicle.CARRIED_PAST_DEPOT: 1.0,
    Vehicle.NEW_LOAD: 0.3,
    Vehicle.ORDER_DETOUR: 1.0,
}
_PARTS = [
    (np.array(list(part), np.int64), np.array(list(part.values()), np.float32))
    for part in (OF_THE_ORDER, OF_THE_FLEET, OF_THE_FIRST, OF_THE_OTHERS)
]


def shortlist_space(size: int) -> spaces.Box:
    length = len(OF_THE_ORDER) + len(OF_THE_FLEET) + len(OF_THE_FIRST)
    return spaces.Box(-LIMIT, LIMIT, (length + (size - 1) * len(OF_THE_OTHERS),), np.float32)


def shortlisted(observations: Singles, size: int) -> tuple[Singles, Integers]:
    """What the wrapper shows for a batch of SDDPSD-v0, and the vehicle of each rank."""
    rows = observations[:, ORDER_FEATURES:].reshape(len(observations), -1, VEHICLE_FEATURES)
    costs = rows[..., Vehicle.DELAY_CHANGE] + np.float32(END_WEIGHT) * rows[..., Vehicle.END_CHANGE]
    available = shown_available(observations)
    ranking = np.where(available, costs, np.inf).argsort(axis=1, kind="stable")
    counts, ranks, days = (
        available.sum(axis=1, keepdims=True),
        np.arange(size),
        np.arange(len(rows)),
    )
    vehicles = ranking[days[:, None], np.where(ranks < counts, ranks, 0)]
    listed, means = (
        rows[days[:, None], vehicles],
        rows.sum(axis=1, where=available[..., None]) / counts,
    )
    sources = observations, means, listed[:, 0], listed[:, 1:] - listed[:, :1]
    parts = [
        (source[..., columns] * factors).reshape(len(rows), -1)
        for source, (columns, factors) in zip(sources, _PARTS, strict=True)
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-LIMIT, LIMIT), vehicles


def _checked_size(size: int, observations: spaces.Space[Any], actions: spaces.Space[Any]) -> int:
    if not isinstance(actions, spaces.Discrete) or observations != observation_space(
        int(actions.n)
    ):
        raise InputError(
            "Shortlist needs the observations and actions of SDDPSD-v0 as they are, so put any "
            "wrapper that changes those outside it"
        )
    return whole_number("size", size, 1, 1000)


def _vehicles_of(ranks: Any, shortlists: Integers | None) -> Integers:
    if shortlists is None:
        raise ResetNeeded("step() came before the first reset; call reset() to start a day")
    given, (days, size) = np.asarray(ranks), shortlists.shape
    if (
        given.size != days
        or given.dtype.kind not in "iu"
        or not 0 <= given.min() <= given.max() < size
    ):
        raise InputError(
            f"action {ranks!r}: a rank is an integer from 0 to {size - 1}, one per env"
        )
    return np.asarray(shortlists[np.arange(days), given.ravel()])


class Shortlist(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Shows the order and the best few vehicles by the `weighted` rule, and takes a rank.

    Rank 0 is that rule's choice. If too few vehicles are available, it fills the other ranks too.
    Rewards are divided by 50. The spaces are the same for any fleet. Around a vector env, this
    gives a `VectorShortlist`. docs/environment.md lists the features.

    Args:
        env: SDDPSD-v0.
        size: How many vehicles to show.

    Examples:
        >>> env = sdd_gym.Shortlist(gym.make("SDDPSD-v0", vehicles=25))
        >>> env.action_space, env.observation_space.shape
        (Discrete(3), (36,))
    """

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(env, VectorEnv):
            return VectorShortlist(env, *arguments, **keywords)
        return super().__new__(cls)

    def __init__(self, env: gymnasium.Env[Any, Any], size: int = SIZE) -> None:
        RecordConstructorArgs.__init__(self, size=size)
        gymnasium.Wrapper.__init__(self, env)
        self.size = _checked_size(size, env.observation_space, env.action_space)
        self.observation_space, self.action_space = shortlist_space(size), spaces.Discrete(size)
        self._vehicles: Integers | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Singles, Any]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._shown(observation), info

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        observation, reward, *rest = self.env.step(int(_vehicles_of(action, self._vehicles)[0]))
        return self._shown(observation), float(reward) / REWARD_MINUTES, *rest  # type: ignore[return-value]

    def action_masks(self) -> Flags:
        """Every rank names a vehicle that is available."""
        return np.ones(self.size, bool)

    def _shown(self, observation: Singles) -> Singles:
        shown, self._vehicles = shortlisted(observation[None], self.size)
        return np.asarray(shown[0])


class VectorShortlist(VectorWrapper):
    """`Shortlist` for a Gymnasium vector env."""

    def __init__(self, env: VectorEnv[Any, Any, Any], size: int = SIZE) -> None:
        super().__init__(env)
        self.size = _checked_size(size, env.single_observation_space, env.single_action_space)
        self.single_observation_space = shortlist_space(size)
        self.single_action_space = spaces.Discrete(size)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)
        self._vehicles: Integers | None = None

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        shown, self._vehicles = shortlisted(observations, self.size)
        return shown, infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, *ends, infos = self.env.step(_vehicles_of(actions, self._vehicles))
        shown, self._vehicles = shortlisted(observations, self.size)
        for slot in np.flatnonzero(infos.get("_final_obs", ())):
            infos["final_obs"][slot] = shortlisted(infos["final_obs"][slot][None], self.size)[0][0]
        return shown, rewards / REWARD_MINUTES, ends[0], ends[1], infos

    def action_masks(self) -> Flags:
        return np.ones((self.num_envs, self.size), bool)

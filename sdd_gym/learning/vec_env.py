"""A native Stable-Baselines3 `VecEnv` on the engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import Wrapper, spaces
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from sdd_gym.arrays import Singles
from sdd_gym.envs.episodes import MAX_ENVS, Episodes
from sdd_gym.envs.observation import observation_space
from sdd_gym.errors import warn, whole_number
from sdd_gym.simulation.instance import Instance, Source


class FleetVecEnv(VecEnv):
    """Steps `num_envs` days in one compiled call, with the results of a `DummyVecEnv`.

    Args:
        num_envs: Days played at once.
        config: As in `gym.make`, and so are the scenario keys.
        mix: Instances to draw from anew each day, in place of one scenario. Smaller fleets
            are padded with rows of zeros, which `FleetPolicy` ignores.
        reward_scale: Rewards are multiplied by this; one number, or one per instance of `mix`.
        stagger: On reset, let myopic play a different part of each first day. Short rollouts
            then hold every time of day, which makes training steadier.
    """

    render_mode = None

    def __init__(
        self,
        num_envs: int,
        config: Source = None,
        *,
        mix: Sequence[Instance] = (),
        reward_scale: float | Sequence[float] = 1.0,
        stagger: bool = False,
        **scenario: Any,
    ) -> None:
        instances = list(mix) or [Instance.load(config, **scenario)]
        if mix and (config is not None or scenario):
            warn(f"{', '.join(scenario) or 'config'} does not apply: the mix gives the scenarios.")
        for instance in instances:
            instance.warn_of_idle_keys()
        self._episodes = Episodes(instances, whole_number("num_envs", num_envs, 1, MAX_ENVS))
        scales = np.broadcast_to(reward_scale, len(instances))
        self._scale_of = dict(zip(instances, scales, strict=True))
        self._stagger = stagger
        self._scales: Singles | None = None
        vehicles = self._episodes.simulator.vehicles
        super().__init__(num_envs, observation_space(vehicles), spaces.Discrete(vehicles))

    def reset(self) -> Singles:
        observations = self._episodes.new_observations()
        for slot, (seed, options) in enumerate(zip(self._seeds, self._options, strict=True)):
            self.reset_infos[slot] = self._episodes.start(slot, observations[slot], seed, options)
        if self._stagger:
            self._episodes.stagger(observations)
        self._scales = np.array([self._scale(slot) for slot in range(self.num_envs)], np.float32)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _scale(self, slot: int) -> float:
        return float(self._scale_of[self._episodes.simulator.instances[slot]])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = self._episodes.checked_actions(actions)

    def step_wait(self) -> VecEnvStepReturn:
        if self._scales is None:
            raise ResetNeeded("call reset() before step()")
        observations, rewards, over = self._episodes.step(self._actions)
        scaled = rewards.astype(np.float32) * self._scales
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in over]
        for slot in np.flatnonzero(over).tolist():
            infos[slot] |= self._episodes.simulator.summary(slot)
            infos[slot]["terminal_observation"] = observations[slot].copy()
            self.reset_infos[slot] = self._episodes.start(slot, observations[slot])
            self._scales[slot] = self._scale(slot)
        return observations, scaled, over, infos

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name!r}: FleetVecEnv holds no separate envs")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AttributeError(f"cannot call {method_name!r}: FleetVecEnv holds no separate envs")

    def env_is_wrapped(
        self, wrapper_class: type[Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

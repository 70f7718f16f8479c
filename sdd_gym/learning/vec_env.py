"""Native Stable-Baselines3 `VecEnv`s on the engine: the plain one, and that of `Shortlist`."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import Wrapper, spaces
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from sdd_gym.envs.accept import AcceptEnv
from sdd_gym.envs.arguments import check_keywords, check_render_mode
from sdd_gym.envs.base import RENDER_FPS
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.episodes import MAX_ENVS, Episodes
from sdd_gym.envs.observation import TRAINED_IN, marked
from sdd_gym.envs.shortlist import REWARD_MINUTES, SIZE, ShortlistRule, vehicles_of_ranks
from sdd_gym.envs.vector import SingleDays
from sdd_gym.errors import InputError, warn, whole_number
from sdd_gym.simulation.days.view import DayView
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.arrays import Flags, Integers, Singles


class FleetVecEnv(VecEnv):
    """Steps `num_envs` days in one compiled call, with the results of `make_vec_env`.

    A day's last `info` has a `Monitor`'s "episode", whose reward is in minutes, unscaled.

    Args:
        num_envs: Days played at once.
        config: As in `gym.make`, and so are the scenario keys. With `hard_deadlines`, the days
            are those of SDDPSD-Accept-v0.
        mix: Instances to draw from anew each day, in place of one scenario. Smaller fleets
            are padded with rows of zeros, which `FleetPolicy` ignores and `action_masks` marks.
        reward_scale: Rewards are multiplied by this; one number, or one per instance of `mix`.
        stagger: On reset, let myopic play a different part of each first day. Short rollouts
            then hold every time of day, which makes training steadier. Those days log no episode.
        render_mode: "rgb_array" or None.
        threads: Cores to step on. Results do not depend on it.
    """

    render_mode: str | None = None

    def __init__(
        self,
        num_envs: int,
        config: Source = None,
        *,
        mix: Sequence[Instance] = (),
        reward_scale: float | Sequence[float] = 1.0,
        stagger: bool = False,
        render_mode: str | None = None,
        threads: int = 1,
        **scenario: Any,
    ) -> None:
        check_keywords(self, scenario)
        instances = list(mix) or [Instance.load(config, **scenario)]
        _check_mix(instances)
        if mix and (config is not None or scenario):
            warn(f"{', '.join(scenario) or 'config'} does not apply: the mix gives the scenarios.")
        for instance in instances:
            instance.warn_of_idle_keys()
        self.render_mode = check_render_mode(render_mode, ["rgb_array"])
        count = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self._episodes = Episodes(instances, count, threads=threads)
        single = AcceptEnv if self._episodes.simulator.has_hard_deadlines else SddpsdEnv
        self._days = SingleDays(self._episodes, single._of)
        self._made = time.time()
        scales = np.broadcast_to(reward_scale, len(instances))
        self._scale_of = dict(zip(instances, scales, strict=True))
        self._stagger = stagger
        self._scales: Singles | None = None
        actions: spaces.Space[Any] = spaces.Discrete(self._episodes.simulator.actions)
        keys = {} if mix else instances[0]._keys_in_words
        super().__init__(count, marked(self._episodes.observer.space, keys), actions)
        self.metadata |= {"render_fps": RENDER_FPS}  # type: ignore[dict-item]

    def reset(self) -> Singles:
        observations: Singles = self._episodes.new_observations()
        self._episodes.forget_finished()
        for slot, (seed, options) in enumerate(zip(self._seeds, self._options, strict=True)):
            self.reset_infos[slot] = self._episodes.start(slot, observations, seed, options)
        if self._stagger:
            self._episodes.stagger(observations)
        clock = self._episodes.simulator.batch.clock[:, 0]
        self._head_starts: Flags = clock["order"] + clock["declined"] > 0
        self._scales = np.array([self._scale(slot) for slot in range(self.num_envs)], np.float32)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _scale(self, slot: int) -> float:
        return float(self._scale_of[self._episodes.simulator.instances[slot]])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = self._episodes.checked_actions(actions)

    def step_wait(self) -> VecEnvStepReturn:
        if self._scales is None or not self._episodes.started:
            raise ResetNeeded("call reset() before step()")
        observations, rewards, over = self._episodes.step(self._actions)
        scaled = rewards.astype(np.float32) * self._scales
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in over]
        for slot in np.flatnonzero(over).tolist():
            infos[slot] |= self._episodes.simulator.summary(slot)
            if not self._head_starts[slot]:
                infos[slot]["episode"] = self._episode(slot)
            self._head_starts[slot] = False
            infos[slot]["terminal_observation"] = observations[slot].copy()
            self._episodes.keep_finished(slot)
            self.reset_infos[slot] = self._episodes.start(slot, observations)
            self._scales[slot] = self._scale(slot)
        return observations, scaled, over, infos

    def _episode(self, slot: int) -> dict[str, float]:
        simulator = self._episodes.simulator
        clock, has_objective = (
            simulator.batch.clock[slot, 0],
            simulator.instances[slot].hooks.objective,
        )
        reward = -simulator.objective_values[slot] if has_objective else float(clock["reward"])
        return {
            "r": round(reward, 6),
            "l": max(int(clock["orders"] + clock["declined"]), 1),
            "t": round(time.time() - self._made, 6),
        }

    def action_masks(self) -> Flags:
        """A row for each day: false for padding, and for vehicles that are not available."""
        return self._episodes.action_masks()

    def get_images(self) -> list[Any]:
        return self._days.frames()

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        slots = self._get_indices(indices)
        if hasattr(self, attr_name):
            return [getattr(self, attr_name) for _ in slots]
        return [self._days.attribute(slot, attr_name) for slot in slots]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name!r}: FleetVecEnv holds no separate envs")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        slots = self._get_indices(indices)
        if method_name in ("action_masks", "render"):
            results = self.get_images() if method_name == "render" else self.action_masks()
            return [results[slot] for slot in slots]
        return [self._days.attribute(slot, method_name)(*args, **kwargs) for slot in slots]

    def env_is_wrapped(
        self, wrapper_class: type[Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _check_mix(instances: Sequence[Instance]) -> None:
    scenarios = [instance.scenario for instance in instances]
    layouts = {(one.hard_deadlines, one.vehicles) for one in scenarios}
    if len(layouts) > 1 and any(one.hard_deadlines for one in scenarios):
        raise InputError(
            "a mix with hard deadlines needs them throughout, and equally large fleets"
        )


class ShortlistVecEnv(FleetVecEnv):
    """Many days under `Shortlist` at once, with the results of `make_vec_env` and that wrapper.

    Args:
        num_envs: Days played at once.
        config: As for `FleetVecEnv`, and so are the keys and its other arguments.
        size, features, vehicle_features: As for `Shortlist`.

    Attributes:
        vehicles: The vehicle of each rank, in a row for each day.
    """

    def __init__(
        self,
        num_envs: int,
        config: Source = None,
        *,
        size: int = SIZE,
        features: Callable[[DayView], Any] | None = None,
        vehicle_features: Callable[[DayView], Any] | None = None,
        **keys: Any,
    ) -> None:
        super().__init__(num_envs, config, **keys)
        instances = self._episodes.instances
        if len({instance.scenario.vehicles for instance in instances}) > 1:
            raise InputError("ShortlistVecEnv takes a mix only if its fleets are equally large")
        may_refuse = self._episodes.simulator.has_hard_deadlines
        self._shortlist = ShortlistRule(size, features, vehicle_features, may_refuse)
        trained_in = getattr(self.observation_space, TRAINED_IN)
        self.observation_space = marked(self._shortlist.space(instances[0]), trained_in)
        self.action_space = self._shortlist.actions
        self.vehicles: Integers | None = None

    def reset(self) -> Singles:
        return self._shown(super().reset())

    def step_async(self, actions: np.ndarray) -> None:
        super().step_async(vehicles_of_ranks(actions, self.vehicles))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, over, infos = super().step_wait()
        for info in (infos[slot] for slot in np.flatnonzero(over)):
            last = info["terminal_observation"][None]
            info["terminal_observation"] = self._shortlist.shown(last, None, [0])[0][0]
        return self._shown(observations), rewards / REWARD_MINUTES, over, infos

    def action_masks(self) -> Flags:
        """Every rank names an available vehicle, unless the request has to be refused."""
        return self._shortlist.masks(self.vehicles, self.num_envs)

    def _shown(self, observations: Any) -> Singles:
        simulator, slots = self._episodes.simulator, range(self.num_envs)
        shown, self.vehicles = self._shortlist.shown(observations, simulator, slots)
        return shown

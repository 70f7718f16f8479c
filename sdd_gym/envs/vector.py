"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from sdd_gym.arrays import Flags, Floats, Singles
from sdd_gym.engine import playing
from sdd_gym.engine.layout import NONE
from sdd_gym.envs.env import RENDER_FPS, check_render_mode
from sdd_gym.envs.episodes import MAX_ENVS, Episodes
from sdd_gym.envs.observation import observation_space
from sdd_gym.errors import InputError, unknown, whole_number
from sdd_gym.simulation.instance import Instance, Source


class SddpsdVectorEnv(VectorEnv[Singles, Any, Any]):
    """Steps `num_envs` days in one compiled call, with the results of a `SyncVectorEnv`."""

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
    }

    def __init__(
        self,
        num_envs: int = 1,
        config: Source = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **scenario: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        modes = [mode.value for mode in AutoresetMode]
        if autoreset_mode not in (*AutoresetMode, *modes):
            raise InputError(unknown("autoreset_mode", autoreset_mode, modes))
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.instance = Instance.load(config, **scenario)
        self.instance.warn_of_idle_keys()
        self.scenario = self.instance.scenario
        self.single_action_space = Discrete(self.scenario.vehicles)
        self.single_observation_space = observation_space(self.scenario.vehicles)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._episodes = Episodes([self.instance], self.num_envs)
        self._over: Flags | None = None
        self._viewer: Any = None

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Singles, dict[str, Any]]:
        """With one seed, env i plays the day of `seed + i`."""
        seeds, options = self._seeds(seed), dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask={mask!r}: must be {self.num_envs} booleans")
        if self._over is None and not mask.all():
            raise ResetNeeded("the first reset() must reset every env")
        observations = self._episodes.new_observations()
        infos: dict[str, Any] = {}
        for slot, observation in enumerate(observations):
            if mask[slot]:
                info = self._episodes.start(slot, observation, seeds[slot], options)
                infos = self._add_info(infos, info, slot)
            else:
                playing.observe_slot(self._episodes.simulator.batch, slot, observation)
        self._over = ~mask if self._over is None else self._over & ~mask
        return observations, infos

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            return [whole_number("seed", seed, 0) + slot for slot in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"got {len(seed)} seeds for {self.num_envs} envs")
        return [None if one is None else whole_number("seed", one, 0) for one in seed]

    def step(self, actions: Any) -> tuple[Singles, Floats, Flags, Flags, dict[str, Any]]:
        if self._over is None:
            raise ResetNeeded("step() came before the first reset; call reset() to start the days")
        vehicles = self._episodes.checked_actions(actions)
        finished = self._over.nonzero()[0].tolist()
        if finished and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"the days of envs {finished} are over; reset them with reset_mask")
        vehicles[self._over] = NONE
        observations, rewards, over = self._episodes.step(vehicles)

        infos: dict[str, Any] = {}
        for slot in finished:
            infos = self._add_info(infos, self._episodes.start(slot, observations[slot]), slot)
        self._over = over.copy()
        for slot in over.nonzero()[0].tolist():
            info = self._episodes.simulator.summary(slot)
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info = {"final_obs": observations[slot].copy(), "final_info": info}
                info |= self._episodes.start(slot, observations[slot])
                self._over[slot] = False
            infos = self._add_info(infos, info, slot)
        return observations, rewards, over, np.zeros(self.num_envs, bool), infos

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each env."""
        if self.render_mode is None:
            return None
        if self._over is None:
            raise ResetNeeded(
                "render() came before the first reset; call reset() to start the days"
            )
        if self._viewer is None:
            from sdd_gym.plotting.viewer import Viewer

            self._viewer = Viewer(self.instance, window=False)
        simulator = self._episodes.simulator
        return tuple(self._viewer.render(simulator.only(slot)) for slot in range(self.num_envs))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}

"""The one vector env, which steps many days of a single env at once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from sdd_gym.engine.dynamics.records import NONE
from sdd_gym.envs.arguments import check_render_mode
from sdd_gym.envs.base import RENDER_FPS
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.episodes import MAX_ENVS, Episodes
from sdd_gym.errors import InputError, unknown, whole_number
from sdd_gym.simulation.days.state import DayLog, State, read_day
from sdd_gym.simulation.days.view import DayView, whole_view
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.arrays import Flags, Floats

_STEERING = ("reset", "step", "replan", "close")


class SingleDays:
    def __init__(
        self, episodes: Episodes, new_env: Callable[[Instance], SddpsdEnv] = SddpsdEnv._of
    ) -> None:
        self._episodes, self._new_env = episodes, new_env
        self._envs: dict[Instance, SddpsdEnv] = {}
        self._viewers: dict[Instance, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_envs": {}, "_viewers": {}}

    def attribute(self, slot: int, name: str) -> Any:
        """An attribute of a single env that stands at this slot's moment."""
        if name in _STEERING:
            raise InputError(
                f"cannot {name} one day of a native vector env: its days move together"
            )
        episodes = self._episodes
        if name == "day_log":
            return partial(self._day_log, slot)
        if name == "day" and episodes.started:
            return whole_view(episodes.simulator, slot)
        instance = episodes.simulator.instances[slot]
        if instance not in self._envs:
            self._envs[instance] = self._new_env(instance)
        env = self._envs[instance]
        if episodes.started:
            env = env._showing(episodes.simulator.only(slot))
        env._np_random = episodes.stream(slot)
        env._np_random_seed = episodes.seeds[slot]
        return getattr(env, name)

    def _day_log(self, slot: int) -> DayLog | None:
        finished = self._episodes.finished_day(slot)
        return None if finished is None else read_day(finished, "assignment")

    def frames(self) -> list[Any]:
        from sdd_gym.plotting.viewer import Viewer

        if not self._episodes.started:
            raise ResetNeeded(
                "render() came before the first reset; call reset() to start the days"
            )
        simulator = self._episodes.simulator
        for instance in set(simulator.instances) - self._viewers.keys():
            self._viewers[instance] = Viewer(instance, on_screen=False)
        return [
            self._viewers[instance].render(simulator.only(slot))
            for slot, instance in enumerate(simulator.instances)
        ]


class SddpsdVectorEnv(VectorEnv[Any, Any, Any]):
    """Steps `num_envs` days in one compiled call, with the results of a `SyncVectorEnv`.

    Args:
        max_episode_steps: Truncate a day after so many orders, as `TimeLimit` does.
        threads: Cores to step on. Results do not depend on it.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
    }
    _single_class = SddpsdEnv

    def __init__(
        self,
        num_envs: int = 1,
        config: Source = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        threads: int = 1,
        **scenario: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        modes = [mode.value for mode in AutoresetMode]
        if autoreset_mode not in (*AutoresetMode, *modes):
            raise InputError(unknown("autoreset_mode", autoreset_mode, modes))
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.max_episode_steps = None
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to say that there is none
            self.max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        self.instance = self._single_class._instance_for(self, config, scenario)
        self.scenario = self.instance.scenario
        single = self._single_env(self.instance)
        self._episodes = Episodes([self.instance], self.num_envs, single._observer, threads)
        self._days = SingleDays(self._episodes, self._single_env)
        self.single_action_space = single.action_space
        self.single_observation_space = single.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._over: Flags | None = None

    def _single_env(self, instance: Instance) -> SddpsdEnv:
        """The env whose observation and decision each day has. Other ids replace this alone."""
        return self._single_class._of(instance)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the days. With one seed, env i plays the day of `seed + i`."""
        seeds, options = self._seeds(seed), dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask={mask!r}: must be {self.num_envs} booleans")
        if self._over is None and not mask.all():
            raise ResetNeeded("the first reset() must reset every env")
        observations = self._episodes.new_observations()
        self._episodes.forget_finished()
        infos: dict[str, Any] = {}
        for slot in range(self.num_envs):
            if mask[slot]:
                info = self._episodes.start(slot, observations, seeds[slot], options)
                infos = self._add_info(infos, info, slot)
            else:
                self._episodes.observe(slot, observations)
        if seeds[0] is not None:  # for wrappers, and apart from every day's own stream
            self._np_random = np.random.default_rng([seeds[0], 0, 4])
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

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        if self._over is None or not self._episodes.started:
            raise ResetNeeded("step() came before the first reset; call reset() to start the days")
        vehicles = self._episodes.checked_actions(actions)
        finished = self._over.nonzero()[0].tolist()
        if finished and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"the days of envs {finished} are over; reset them with reset_mask")
        vehicles[self._over] = NONE
        drawn: list[tuple[Floats, dict[str, Any]]] = []
        observations, rewards, over = self._episodes.step(
            vehicles, meanwhile=lambda: drawn.extend(map(self._episodes.draw, finished))
        )
        truncated = np.zeros(self.num_envs, bool)
        if self.max_episode_steps is not None:
            clock = self._episodes.simulator.batch.clock[:, 0]
            steps = np.maximum(clock["order"] + clock["declined"], 1)
            truncated = (steps >= self.max_episode_steps) & ~self._over

        infos: dict[str, Any] = {}
        for slot, (orders, info) in zip(finished, drawn, strict=True):
            self._episodes.begin(slot, observations, orders)
            infos = self._add_info(infos, info, slot)
        self._over = over | truncated
        for slot in self._over.nonzero()[0].tolist():
            info = self._episodes.simulator.summary(slot) if over[slot] else {}
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                last = self._episodes.observer.copy_of(observations, slot)
                if over[slot]:
                    self._episodes.keep_finished(slot)
                info = {"final_obs": last, "final_info": info}
                info |= self._episodes.start(slot, observations)
                self._over[slot] = False
            infos = self._add_info(infos, info, slot)
        return observations, rewards, over, truncated, infos

    def action_masks(self) -> Flags:
        """The actions that each day allows."""
        return self._episodes.action_masks()

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method of each day's own env, or read its attribute."""
        if name == "render":
            return self.render() or (None,) * self.num_envs
        if name in ("render_mode", "spec"):
            return (getattr(self, name),) * self.num_envs
        found = (self._days.attribute(slot, name) for slot in range(self.num_envs))
        return tuple(one(*arguments, **keywords) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    @property
    def state(self) -> tuple[State, ...]:
        """Each day's state."""
        return self.get_attr("state")

    @property
    def day(self) -> tuple[DayView, ...]:
        """Each day so far, as read-only arrays."""
        return self.get_attr("day")

    def day_log(self, index: int) -> DayLog:
        """The day that env `index` finished in the last step, under any autoreset mode."""
        index = whole_number("index", index, 0, self.num_envs - 1)
        log: DayLog | None = self._days.attribute(index, "day_log")()
        if log is None:
            raise InputError(f"env {index} did not finish a day in the last step")
        return log

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's stream of days, as in a `SyncVectorEnv`."""
        return self.get_attr("np_random_seed")

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each env."""
        return None if self.render_mode is None else tuple(self._days.frames())

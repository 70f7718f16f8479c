"""A look at the days of a batch one by one, as if each had an env of its own."""

from collections.abc import Callable
from typing import Any

from gymnasium.error import ResetNeeded

from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.episodes import Episodes
from sdd_gym.errors import InputError
from sdd_gym.simulation.settings.instance import Instance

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
        instance = episodes.simulator.instances[slot]
        if instance not in self._envs:
            self._envs[instance] = self._new_env(instance)
        env = self._envs[instance]
        if episodes.started:
            env = env._showing(episodes.simulator.only(slot))
        env._np_random = episodes.stream(slot)
        env._np_random_seed = episodes.seeds[slot]
        return getattr(env, name)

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

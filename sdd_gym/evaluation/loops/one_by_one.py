"""An agent plays one day after another: on a bare simulator, or in an env if it needs one."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.errors import InputError, during
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.recipe import Env, Recipe
from sdd_gym.policies.agent import Agent, is_built_in
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.stale_envs import Scoring
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, Floats


def wants_env(agent: Agent) -> bool:
    has_own_bind = type(agent).bind is not Agent.bind and not is_built_in(agent)
    return isinstance(agent, Adapter) or has_own_bind


class Player:
    """One day at a time. The agent gets an env only if it needs one."""

    def __init__(self, instance: Instance, agent: Agent) -> None:
        self.instance, self.agent = instance, agent
        self._env: Env | None = None
        if wants_env(agent):
            self._env = (agent.recipe if isinstance(agent, Adapter) else Recipe()).make(instance)
            bound = agent.bind(self._env)
            self.agent = bound if isinstance(bound, Agent) else agent
            if isinstance(self.agent, Adapter):
                self.agent.actions = self._env.action_space
        self.simulator = base_env(self._env)._simulator if self._env else Simulator([instance])

    def __enter__(self) -> "Player":
        return self

    def __exit__(self, *_: object) -> None:
        if self._env is not None:
            self._env.close()
            base_env(self._env)._retire()

    @contextlib.contextmanager
    def day(self, seed: int) -> Iterator[None]:
        """Start a day, for the block to play. An error from it says the day and the order."""
        with Scoring():
            if self._env is None:
                self.simulator.start(self.instance.day_with_factors(seed))
            else:
                self._observation = reset_to(self._env, seed)
            try:
                self.agent.reset(seed)
                yield
            except Exception:
                with during(f"{day_name(self.instance, seed)}, order {self.simulator.order}"):
                    raise

    def finish(self) -> None:
        env, agent = self._env, self.agent
        if env is None or not isinstance(agent, Adapter):
            agent.play(self.simulator)
            return
        masks = None if agent.recipe.sets_prices else env.get_wrapper_attr("action_masks")
        while self.simulator.orders_left:
            self._observation = step_in(
                env, agent.act_on(self._observation, many=False, masks=masks)
            )


def base_env(env: Env) -> DeliveryEnv:
    assert isinstance(env.unwrapped, DeliveryEnv)
    return env.unwrapped


def day_name(instance: Instance, seed: int) -> str:
    return instance.logged.labels[seed] if instance.logged else f"the day of seed {seed}"


def reset_to(env: Env, seed: int) -> Any:
    base = base_env(env)
    observation, _ = env.reset(seed=seed, options={"day": seed} if base.instance.logged else None)
    if base is not env and not _holds(base._simulator, base.instance.day(seed)):
        raise InputError(f"{env} starts another day than the one that reset asks for")
    return observation


def _holds(simulator: Simulator, orders: Floats) -> bool:
    first = len(simulator.instances[0].depots)
    placed = simulator.day.places["placed"][first : first + simulator.orders]
    return np.array_equal(placed, orders[:, MINUTE])


def step_in(env: Env, action: Any) -> Any:
    observation, _, terminated, truncated, _ = env.step(action)
    if (terminated or truncated) and base_env(env)._simulator.orders_left:
        raise InputError(f"{env} ends the day before its last order; only whole days have a score")
    return observation

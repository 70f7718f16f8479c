"""The loops in which an agent plays its days.

A `Player` plays one day after another, on a bare simulator or in an env if the agent needs one.
`side_by_side` plays many at once, for an agent that acts on batches.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, Space

from sdd_gym.engine.dynamics.records import NONE
from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.envs.episodes import Episodes
from sdd_gym.errors import InputError, during
from sdd_gym.policies.adapters.adapter import Adapter, checked_batch
from sdd_gym.policies.adapters.filters import each
from sdd_gym.policies.adapters.recipe import Env, Recipe
from sdd_gym.policies.agent import Agent, check_obeys, is_built_in
from sdd_gym.scenario.hooks import HookError
from sdd_gym.simulation.days.simulator import Scoring, Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, Flags, Floats

BATCH_DAYS, BATCH_ORDERS = 125, 1_000_000  # at most


def wants_env(agent: Agent) -> bool:
    has_own_bind = type(agent).bind is not Agent.bind and not is_built_in(agent)
    return isinstance(agent, Adapter) or has_own_bind


class Player:
    """One day at a time. The agent gets an env only if it needs one."""

    def __init__(self, instance: Instance, agent: Agent) -> None:
        check_obeys(agent, instance)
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
            except HookError:  # which says that itself
                raise
            except Exception:
                with during(f"{self.instance._day_name(seed)}, order {self.simulator.request}"):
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


def days_at_once(instance: Instance, agent: Agent) -> int | None:
    """How many days the agent plays side by side; None if it plays one at a time."""
    if not (isinstance(agent, Adapter) and agent.batched) or agent.follows_one_day:
        return None
    return int(np.clip(BATCH_ORDERS / max(instance.mean_orders, 1), 1, BATCH_DAYS))


def side_by_side(instance: Instance, agent: Adapter, seeds: Sequence[int]) -> Sequence[Simulator]:
    """Row i is always day i, as a recurrent state needs; a finished day repeats its last row."""
    with Scoring():
        recipe = agent.recipe
        needs_envs = recipe.wrappers or recipe.sets_prices
        days = (_SingleEnvs if needs_envs else _OneBatch)(instance, recipe, seeds)
        masks = None if recipe.sets_prices else days.masks
        agent.actions = days.actions
        agent.reset(seeds[0])
        with during(f"the {len(seeds)} days from {instance._day_name(seeds[0])} on"):
            while days.running.any():
                actions = agent.act_on(days.observations(), many=True, masks=masks)
                days.step(checked_batch(actions, len(seeds)))
    return days.finished()


class _OneBatch:
    """The days as the slots of one simulator, which steps them all in one call."""

    def __init__(self, instance: Instance, recipe: Recipe, seeds: Sequence[int]) -> None:
        self.actions: Space[Any] = Discrete(
            instance.scenario.vehicles + instance.scenario.hard_deadlines
        )
        observer = getattr(recipe.as_given(instance), "_observer", None)
        self._episodes = episodes = Episodes([instance], len(seeds), observer)
        self._latest, self.masks = episodes.new_observations(), episodes.action_masks
        for slot, seed in enumerate(seeds):
            episodes.begin(slot, self._latest, instance.day_with_factors(seed))
        self.running: Flags = episodes.simulator.batch.clock["orders"][:, 0] > 0

    def observations(self) -> Any:
        return each(np.array, self._latest)  # a copy, which the agent may change

    def step(self, actions: Any) -> None:
        vehicles = self._episodes.checked_actions(actions)
        vehicles[~self.running] = NONE
        latest, _, over = self._episodes.step(vehicles)
        self.running = self.running & ~over
        idle = (~self.running).nonzero()
        each(lambda new, old: new.__setitem__(idle, old[idle]), latest, self._latest)
        self._latest = latest

    def finished(self) -> list[Simulator]:
        return [self._episodes.simulator.only(slot) for slot in range(len(self.running))]


class _SingleEnvs:
    """The days each in an env of its own."""

    def __init__(self, instance: Instance, recipe: Recipe, seeds: Sequence[int]) -> None:
        self.envs = [recipe.make(instance) for _ in seeds]
        self._simulators = [base_env(env)._simulator for env in self.envs]
        self._latest = [reset_to(env, seed) for env, seed in zip(self.envs, seeds, strict=True)]
        self.running: Flags = np.array([one.orders_left > 0 for one in self._simulators])
        self.actions = self.envs[0].action_space

    def masks(self) -> Any:
        """A finished day is not asked: it allows whatever a running one does."""
        masks = {
            slot: self.envs[slot].get_wrapper_attr("action_masks")()
            for slot in self.running.nonzero()[0].tolist()
        }
        spare = next(iter(masks.values()))
        return np.array([masks.get(slot, spare) for slot in range(len(self.envs))])

    def observations(self) -> Any:
        return each(lambda *rows: np.stack(rows), *self._latest)

    def step(self, actions: Any) -> None:
        for slot in self.running.nonzero()[0].tolist():
            observation = step_in(self.envs[slot], actions[slot])
            self.running[slot] = self._simulators[slot].orders_left > 0
            if self.running[slot]:
                self._latest[slot] = observation

    def finished(self) -> list[Simulator]:
        for env in self.envs:
            env.close()
        return self._simulators

"""Where an agent plays its days: on a bare simulator, in an env, or on many days side by side."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, Space

from sdd_gym.arrays import MINUTE, Flags, Floats
from sdd_gym.engine.dynamics.records import NONE
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.episodes import Episodes
from sdd_gym.errors import InputError, during
from sdd_gym.policies.agent import Agent, is_built_in
from sdd_gym.policies.guests.filters import each
from sdd_gym.policies.guests.guest import Guest, checked_batch
from sdd_gym.policies.guests.recipe import Env, Recipe
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.scoring import Scoring
from sdd_gym.simulation.simulator import Simulator

BATCH_DAYS, BATCH_ORDERS = 125, 1_000_000  # at most


def wants_env(agent: Agent) -> bool:
    has_own_bind = type(agent).bind is not Agent.bind and not is_built_in(agent)
    return isinstance(agent, Guest) or has_own_bind


def days_at_once(instance: Instance, agent: Agent) -> int | None:
    """None for an agent that plays one day at a time."""
    if not (isinstance(agent, Guest) and agent.batched) or agent.follows_one_day:
        return None
    return int(np.clip(BATCH_ORDERS / max(instance.mean_orders, 1), 1, BATCH_DAYS))


def finished_days(instance: Instance, agent: Agent, seeds: range) -> Iterator[Simulator]:
    """Play the days. Each simulator holds its day until the next is asked for."""
    if isinstance(agent, Guest) and (size := days_at_once(instance, agent)):
        for first in range(0, len(seeds), size):
            yield from _side_by_side(instance, agent, seeds[first : first + size])
        return
    with Seat(instance, agent) as seat:
        for seed in seeds:
            with seat.day(seed):
                seat.finish()
            yield seat.simulator


class Seat:
    """One day at a time. The agent gets an env only if it needs one."""

    def __init__(self, instance: Instance, agent: Agent) -> None:
        self.instance, self.agent = instance, agent
        self._env: Env | None = None
        if wants_env(agent):
            self._env = (agent.recipe if isinstance(agent, Guest) else Recipe()).make(instance)
            bound = agent.bind(self._env)
            self.agent = bound if isinstance(bound, Agent) else agent
            if isinstance(self.agent, Guest):
                self.agent.actions = self._env.action_space
        self.simulator = _base(self._env)._simulator if self._env else Simulator([instance])

    def __enter__(self) -> "Seat":
        return self

    def __exit__(self, *_: object) -> None:
        if self._env is not None:
            self._env.close()
            _base(self._env)._retire()

    @contextlib.contextmanager
    def day(self, seed: int) -> Iterator[None]:
        """Start a day, for the block to play. An error from it says the day and the order."""
        with Scoring():
            if self._env is None:
                self.simulator.start(self.instance.day_with_factors(seed))
            else:
                self._observation = _reset(self._env, seed)
            try:
                self.agent.reset(seed)
                yield
            except Exception:
                with during(f"{_day_name(self.instance, seed)}, order {self.simulator.order}"):
                    raise

    def finish(self) -> None:
        env, agent = self._env, self.agent
        if env is None or not isinstance(agent, Guest):
            agent.play(self.simulator)
            return
        masks = env.get_wrapper_attr("action_masks")
        while self.simulator.orders_left:
            self._observation = _step(env, agent.act_on(self._observation, False, masks))


def _base(env: Env) -> SddpsdEnv:
    assert isinstance(env.unwrapped, SddpsdEnv)
    return env.unwrapped


def _day_name(instance: Instance, seed: int) -> str:
    return instance.logged.labels[seed] if instance.logged else f"the day of seed {seed}"


def _reset(env: Env, seed: int) -> Any:
    base = _base(env)
    observation, _ = env.reset(seed=seed, options={"day": seed} if base.instance.logged else None)
    if base is not env and not _holds(base._simulator, base.instance.day(seed)):
        raise InputError(f"{env} starts another day than the one that reset asks for")
    return observation


def _holds(simulator: Simulator, orders: Floats) -> bool:
    first = len(simulator.instances[0].depots)
    placed = simulator.day.places["placed"][first : first + simulator.orders]
    return np.array_equal(placed, orders[:, MINUTE])


def _step(env: Env, action: Any) -> Any:
    observation, _, terminated, truncated, _ = env.step(action)
    if (terminated or truncated) and _base(env)._simulator.orders_left:
        raise InputError(f"{env} ends the day before its last order; only whole days have a score")
    return observation


def _side_by_side(instance: Instance, agent: Guest, seeds: range) -> Sequence[Simulator]:
    """Row i is always day i, as a recurrent state needs; a finished day repeats its last row."""
    with Scoring():
        days = (_WrappedDays if agent.recipe.wrappers else _BareDays)(instance, agent.recipe, seeds)
        agent.actions = days.actions
        agent.reset(seeds[0])
        with during(f"the {len(seeds)} days from {_day_name(instance, seeds[0])} on"):
            while days.running.any():
                actions = agent.act_on(days.observations(), True, days.masks)
                days.step(checked_batch(actions, len(seeds)))
    return days.finished()


class _BareDays:
    def __init__(self, instance: Instance, recipe: Recipe, seeds: range) -> None:
        self.actions: Space[Any] = Discrete(instance.scenario.vehicles)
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


class _WrappedDays:
    def __init__(self, instance: Instance, recipe: Recipe, seeds: range) -> None:
        self.envs = [recipe.make(instance) for _ in seeds]
        self._simulators = [_base(env)._simulator for env in self.envs]
        self._latest = [_reset(env, seed) for env, seed in zip(self.envs, seeds, strict=True)]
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
            observation = _step(self.envs[slot], actions[slot])
            self.running[slot] = self._simulators[slot].orders_left > 0
            if self.running[slot]:
                self._latest[slot] = observation

    def finished(self) -> list[Simulator]:
        for env in self.envs:
            env.close()
        return self._simulators

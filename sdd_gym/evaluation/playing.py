"""Playing days with one agent, and the signs that a user's agent was not scored as meant."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from sdd_gym.engine.dynamics.measures import DELAY_BINS, LATE_ORDERS, ORDERS, OVERRULED, TOTAL_DELAY
from sdd_gym.errors import InputError, during, warn
from sdd_gym.evaluation.loops import Player, days_at_once, side_by_side, wants_env
from sdd_gym.evaluation.statistics import Estimate, ratio
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.model import Model, is_stock
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.measures import MEASURES
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats, Integers

Result = TypeVar("Result")

MAX_DECISIONS = 1e12
MANY_ORDERS = 20

OFTEN = 0.01  # of the actions


@dataclass(eq=False)
class Played:
    measures: Floats  # (days, MEASURES)
    shift_time: Floats  # (days,): working time with every shift at least the shortest one
    late: Integers  # histogram of the late orders' delays
    seconds: float = 0.0
    lone_days: int = 0  # on which a user's agent sent many orders, all to one vehicle of several
    # The minutes to the door of those orders whose real ones the replayed log has.
    to_door: list[Floats] = field(default_factory=list)

    @classmethod
    def empty(cls, days: int) -> "Played":
        return cls(np.zeros((days, len(MEASURES))), np.zeros(days), np.zeros(DELAY_BINS, np.int64))

    def fill(self, days: slice, part: "Played") -> None:
        self.measures[days], self.shift_time[days] = part.measures, part.shift_time
        self.late += part.late
        self.seconds += part.seconds
        self.lone_days += part.lone_days
        self.to_door += part.to_door

    @property
    def delay_per_order(self) -> Estimate:
        return ratio(self.measures[:, TOTAL_DELAY], self.measures[:, ORDERS], least=0.0)

    @property
    def late_share(self) -> Estimate:
        return ratio(self.measures[:, LATE_ORDERS], self.measures[:, ORDERS], least=0.0)

    def delay_above(self, other: "Played") -> Estimate:
        """The paired difference in delay per order, on the same days."""
        difference = self.measures[:, TOTAL_DELAY] - other.measures[:, TOTAL_DELAY]
        return ratio(difference, self.measures[:, ORDERS])


def play_days(
    instance: Instance,
    agent: Agent,
    seeds: range,
    shortest_shift: float = 0.0,
    look_at: Callable[[Simulator], None] | None = None,
) -> Played:
    """`look_at` gets each finished day."""
    load_kernels(Simulator([instance]), agent)
    played, is_users = Played.empty(len(seeds)), agent.fingerprint is None
    real = None if instance.logged is None else instance.logged.delivered
    started = time.perf_counter()
    for index, simulator in enumerate(finished_days(instance, agent, seeds)):
        played.measures[index] = simulator.measure(late=played.late)
        if is_users and simulator.orders >= MANY_ORDERS:
            driven = simulator.batch.vehicles["driven"] > 0
            played.lone_days += bool(driven.sum() == 1 < simulator.vehicles)
        if real is not None:
            played.to_door.append(simulator.deliveries().to_door[~np.isnan(real[seeds[index]])])
        if look_at:
            look_at(simulator)
        if shortest_shift:
            played.shift_time[index] = np.maximum(simulator.worked, shortest_shift).sum()
    played.seconds = time.perf_counter() - started
    return played


def finished_days(instance: Instance, agent: Agent, seeds: range) -> Iterator[Simulator]:
    """Play the days. Each simulator holds its day until the next is asked for."""
    if isinstance(agent, Adapter) and (size := days_at_once(instance, agent)):
        for first in range(0, len(seeds), size):
            yield from side_by_side(instance, agent, seeds[first : first + size])
        return
    with Player(instance, agent) as player:
        for seed in seeds:
            with player.day(seed):
                player.finish()
            yield player.simulator


def as_agent_named(name: str, work: Callable[..., Result], *arguments: Any) -> Result:
    """Do `work`, so that its errors name the agent."""
    with during(f"agent {name!r}"):
        return work(*arguments)


def check_workload(decisions: float) -> None:
    if decisions > MAX_DECISIONS:
        raise InputError(
            f"this would take {decisions:.1e} decisions, which is weeks even for myopic; the limit "
            f"is {MAX_DECISIONS:.0e}. Ask for fewer days, orders or cells"
        )


def load_kernels(simulator: Simulator, agent: Agent) -> None:
    """Play a day of one order, so that compiling or loading is not timed as deciding."""
    simulator.start(np.array([[0.0, *simulator.instances[0].depots[0], np.nan, 0.0]]))
    if agent.fingerprint is None or wants_env(agent):  # a user's agent sees the real days only
        simulator.observe()
        simulator.step(0)
    else:
        agent.play(simulator)
    simulator.measure()


def play_and_repeat(
    instance: Instance, agent: Agent, seeds: range, all_seeds: range
) -> tuple[Played, Played | None]:
    """Play the days. After the last of all, an agent that may remember repeats the first."""
    played = play_days(instance, agent, seeds)
    if _is_known(agent) or agent.decisions != "assignment" or seeds.stop < all_seeds.stop:
        return played, None
    return played, play_days(instance, agent, all_seeds[: days_at_once(instance, agent) or 1])


def _is_known(agent: Agent) -> bool:
    """Whether it is sure to read its observation alone."""
    return bool(agent.fingerprint) or (isinstance(agent, Model) and is_stock(agent.policy))


def warn_if_overruled(name: str, measures: Floats) -> None:
    """`measures` has a row for each day. No shipped agent is ever overruled."""
    if measures[:, OVERRULED].sum() > OFTEN * measures[:, ORDERS].sum():
        warn(
            f"{name} often names a vehicle that is not available, and is overruled: myopic takes "
            "those orders, so the score is partly myopic's. An act, predict or function with an "
            "argument action_masks is told which vehicles are available."
        )


def warn_if_suspect(name: str, played: Played, again: Played | None) -> None:
    warn_if_overruled(name, played.measures)
    if again is None:
        return
    if not np.array_equal(again.measures, played.measures[: len(again.measures)]):
        warn(
            f"{name} played its first day differently the second time: it draws at random, or "
            "remembers other days, so its score may not repeat. A method reset(seed) is called as "
            "each day starts."
        )
    if 0 < played.lone_days >= (played.measures[:, ORDERS] >= MANY_ORDERS).sum():
        warn(
            f"{name} sent each whole day to one vehicle. If it does not in your own loop, it reads "
            "something that stands still here, or lacks a wrapper."
        )

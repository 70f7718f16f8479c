"""Playing days with one agent, and the signs that a user's agent was not scored as meant."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from sdd_gym.engine.dynamics.measures import (
    DELAY_BINS,
    LATE_ORDERS,
    ORDERS,
    OVERRULED,
    REQUESTS,
    SERVED,
    TOTAL_DELAY,
)
from sdd_gym.errors import InputError, during, warn
from sdd_gym.evaluation.loops import Player, days_at_once, side_by_side, wants_env
from sdd_gym.evaluation.statistics import Estimate, ratio
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.model import Model, is_stock
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.hooking import own_measures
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
    measures: Floats  # (days, columns): the built-in `MEASURES`, and then the user's own
    shift_time: Floats  # (days,): working time with every shift at least the shortest one
    late: Integers  # histogram of the late orders' delays
    seconds: float = 0.0
    lone_days: int = 0  # on which a user's agent sent many orders, all to one vehicle of several
    # The minutes to the door of those orders whose real ones the replayed log has.
    to_door: list[Floats] = field(default_factory=list)
    runs: Sequence["Played"] = ()  # of several trainings, whose means `measures` then holds

    @classmethod
    def empty(cls, days: int, columns: int = len(MEASURES)) -> "Played":
        return cls(np.zeros((days, columns)), np.zeros(days), np.zeros(DELAY_BINS, np.int64))

    @classmethod
    def pooled(cls, runs: Sequence["Played"]) -> "Played":
        return cls(
            np.mean([run.measures for run in runs], axis=0),
            np.mean([run.shift_time for run in runs], axis=0),
            np.sum([run.late for run in runs], axis=0),
            float(np.mean([run.seconds for run in runs])),
            to_door=[minutes for run in runs for minutes in run.to_door],
            runs=runs,
        )

    def fill(self, days: slice, part: "Played") -> None:
        self.measures[days], self.shift_time[days] = part.measures, part.shift_time
        self.late += part.late
        self.seconds += part.seconds
        self.lone_days += part.lone_days
        self.to_door += part.to_door

    def sums_by_run(self, column: int) -> Floats:
        return np.array([run.measures[:, column].sum() for run in self.runs])

    def estimate(self, column: int, per_order: bool = False, least: float = -np.inf) -> Estimate:
        """A measure's mean for a day, or for an order."""
        runs = [self.sums_by_run(column)]
        return ratio(self.measures[:, column], self._units(per_order), least, runs)

    def above(self, other: "Played", column: int, per_order: bool = False) -> Estimate:
        """The paired difference in that mean, on the same days."""
        difference = self.measures[:, column] - other.measures[:, column]
        runs = [] if other is self else [self.sums_by_run(column), other.sums_by_run(column)]
        return ratio(difference, self._units(per_order), runs=runs)

    def daily_costs(self, instance: Instance) -> Floats:
        """What training minimises: the objective, the delay, or minus the requests served."""
        if instance.hooks.objective:
            return self.measures[:, own_measure_columns(instance)["objective"]]
        if instance.scenario.hard_deadlines:
            return -self.measures[:, SERVED]
        return self.measures[:, TOTAL_DELAY]

    def _units(self, per_order: bool) -> Floats:
        return self.measures[:, ORDERS] if per_order else np.ones(len(self.measures))

    @property
    def delay_per_order(self) -> Estimate:
        return self.estimate(TOTAL_DELAY, per_order=True, least=0.0)

    @property
    def late_share(self) -> Estimate:
        return self.estimate(LATE_ORDERS, per_order=True, least=0.0)

    @property
    def refused_share(self) -> Estimate:
        requests, served = self.measures[:, REQUESTS], self.measures[:, SERVED]
        return ratio(requests - served, requests, 0.0, [self.sums_by_run(SERVED)])

    @property
    def missed_share(self) -> Estimate:
        """The share of the requests that are late or refused."""
        requests, served, late = self.measures[:, [REQUESTS, SERVED, LATE_ORDERS]].T
        runs = [self.sums_by_run(LATE_ORDERS) - self.sums_by_run(SERVED)]
        return ratio(late + requests - served, requests, 0.0, runs)

    def worse_than(self, other: "Played", instance: Instance) -> Estimate:
        """The paired difference in delay per order, or under hard deadlines in requests refused."""
        if instance.scenario.hard_deadlines:
            return other.above(self, SERVED)
        return self.delay_above(other)

    def delay_above(self, other: "Played") -> Estimate:
        """The paired difference in delay per order, on the same days."""
        return self.above(other, TOTAL_DELAY, per_order=True)


def column_count(instance: Instance) -> int:
    return len(MEASURES) + len(instance.hooks.of_finished_days)


def own_measure_columns(instance: Instance) -> dict[str, int]:
    """The columns of `Played.measures` that hold the objective and the user's measures."""
    names = instance.hooks.of_finished_days
    return {name: column for column, name in enumerate(names, len(MEASURES))}


def play_days(
    instance: Instance,
    agent: Agent,
    seeds: Sequence[int],
    shortest_shift: float = 0.0,
    look_at: Callable[[Simulator], None] | None = None,
) -> Played:
    """`look_at` gets each finished day."""
    load_kernels(Simulator([instance], gated=False), agent)
    played, is_users = Played.empty(len(seeds), column_count(instance)), agent.fingerprint is None
    real = None if instance.logged is None else instance.logged.delivered
    has_own_measures = bool(instance.hooks.of_finished_days)
    started = time.perf_counter()
    for index, simulator in enumerate(finished_days(instance, agent, seeds)):
        played.measures[index, : len(MEASURES)] = simulator.measure(late=played.late)
        if has_own_measures:
            played.measures[index, len(MEASURES) :] = [*own_measures(simulator, 0).values()]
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


def finished_days(instance: Instance, agent: Agent, seeds: Sequence[int]) -> Iterator[Simulator]:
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
    if measures[:, OVERRULED].sum() <= OFTEN * measures[:, REQUESTS].sum():
        return
    effect = "myopic takes those orders, so the score is partly myopic's"
    if measures[:, SERVED].sum() < measures[:, REQUESTS].sum():
        effect = "those requests are refused"
    warn(
        f"{name} often names a vehicle that is not available, and is overruled: {effect}. An act, "
        "predict or function with an argument action_masks is told which vehicles are available."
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

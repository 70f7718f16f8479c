"""What evolution searches over: a vector that stands for an agent, and what that agent costs."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from sdd_gym.engine.dynamics.measures import ORDERS, TOTAL_DELAY
from sdd_gym.engine.planning.weights import Context, Term
from sdd_gym.evaluation.playing import play_days
from sdd_gym.learning.trainer import Task
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.local_search import FixedCost, SearchPlanner
from sdd_gym.policies.scorer import Scorer, initial_network
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

Days = Sequence[tuple[Instance, range, float]]  # with the scenario's weight


class Genome(Protocol):
    start: Floats
    sigma: float

    def agent(self, vector: Any) -> Agent: ...

    @staticmethod
    def cost(agent: Agent, days: Days) -> tuple[float, int]:
        """What to minimise, and the number of decisions that it took to find out."""


class ScorerGenome:
    """A scorer's last layer and linear term."""

    def __init__(self, task: Task) -> None:
        settings, start = task.settings, task.start
        if isinstance(start, Scorer):
            self._base, self.sigma = start.network, 0.2
        else:
            self._base, self.sigma = initial_network(settings.hidden, settings.seed), 1.0
        self.start: Floats = np.concatenate([self._base.output, self._base.linear]).astype(float)

    def agent(self, vector: Any) -> Agent:
        output, linear = np.split(vector, [len(self._base.output)])
        return Scorer(self._base._replace(output=output, linear=linear))

    @staticmethod
    def cost(agent: Agent, days: Days) -> tuple[float, int]:
        """Weighted delay per order."""
        delay = orders = 0.0
        for instance, seeds, weight in days:
            totals = play_days(instance, agent, seeds).measures.sum(axis=0)
            delay, orders = delay + weight * totals[TOTAL_DELAY], orders + totals[ORDERS]
        return delay / max(orders, 1), max(int(orders), 1)


class PlannerGenome:
    """Changes to the coefficients of a planner's route cost, in steps that matter about alike."""

    def __init__(self, task: Task) -> None:
        start = task.start
        if isinstance(start, SearchPlanner):
            self._base, self._parameters, self.sigma = start.coefficients, start.parameters, 0.15
        else:
            self._base, self._parameters, self.sigma = FixedCost().coefficients(), {}, 0.3
        # Logarithms can move further than plain weights, and constants further than slopes.
        self._steps = np.ones(self._base.shape)
        self._steps[Term.END :] = 0.4
        self._steps[:, Context.CONSTANT + 1 :] *= 0.7
        self.start: Floats = np.zeros(self._base.size)

    def agent(self, vector: Any) -> Agent:
        change = np.reshape(vector, self._base.shape) * self._steps
        return SearchPlanner(self._base + change, **self._parameters)

    @staticmethod
    def cost(agent: Agent, days: Days) -> tuple[float, int]:
        """The mean root of a day's delay per order.

        A planner is almost never late on most days, and very late on a few, which would drown them.
        """
        played = np.vstack([play_days(one, agent, seeds).measures for one, seeds, _ in days])
        delays = played[:, TOTAL_DELAY] / np.maximum(played[:, ORDERS], 1)
        return float(np.sqrt(delays).mean()), max(int(played[:, ORDERS].sum()), 1)

"""CMA-ES on a genome, the vector of an agent's few weights, with days played in the engine."""

import warnings
from collections.abc import Sequence
from functools import partial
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
from sdd_gym.support.workers import run_tasks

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
        """The weighted delay or objective, per order."""
        cost = orders = 0.0
        for instance, seeds, weight in days:
            played = play_days(instance, agent, seeds)
            cost += weight * played.daily_costs(instance).sum()
            orders += played.measures[:, ORDERS].sum()
        return cost / max(orders, 1), max(int(orders), 1)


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
        if any(instance.hooks.objective for instance, *_ in days):
            return ScorerGenome.cost(agent, days)
        played = np.vstack([play_days(one, agent, seeds).measures for one, seeds, _ in days])
        delays = played[:, TOTAL_DELAY] / np.maximum(played[:, ORDERS], 1)
        return float(np.sqrt(delays).mean()), max(int(played[:, ORDERS].sum()), 1)


with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about its optional plotting
    import cma


class EvolutionTrainer:
    def __init__(self, task: Task, genome: Genome) -> None:
        self._task, self._genome, settings = task, genome, task.settings
        rng = np.random.default_rng(task.day_seed(0))
        self._strategy = cma.CMAEvolutionStrategy(
            genome.start,
            settings.sigma or genome.sigma,
            {
                "popsize": settings.population,
                "randn": lambda *shape: rng.standard_normal(shape),
                "seed": np.nan,
                "verbose": -9,
            },
        )
        self._costs: list[Floats] = []
        self.steps = 0

    def advance(self) -> dict[str, float]:
        """One generation. Every candidate plays the same days, so the days' noise cancels."""
        days, heads = self._draw_days(), self._strategy.ask()
        tasks = [partial(self._genome.cost, self._genome.agent(head), days) for head in heads]
        costs = np.empty(len(heads))
        for index, (cost, decisions) in run_tasks(tasks, self._task.cores):
            costs[index] = cost
            self.steps += decisions
        self._tell(heads, costs)
        return {"cost": float(costs.mean()), "sigma": float(self._strategy.sigma)}

    def _draw_days(self) -> Days:
        task = self._task
        seed = task.day_seed(self.steps + 1)
        chosen = np.random.default_rng(seed).integers(
            len(task.instances), size=task.settings.generation_days
        )
        indices, counts = np.unique(chosen, return_counts=True)
        ends = (seed + np.cumsum(counts)).tolist()
        return [
            (task.instances[index], range(end - count, end), task.weights[index])
            for index, count, end in zip(indices, counts.tolist(), ends, strict=True)
        ]

    def _tell(self, heads: Any, costs: Floats) -> None:
        self._strategy.tell(heads, costs.tolist())
        self._costs.append(costs)

    def agent(self) -> Agent:
        return self._genome.agent(self._strategy.mean)

    def state(self) -> dict[str, Any]:
        return {"costs": np.array(self._costs)}

    def restore(self, state: dict[str, Any], steps: int) -> None:
        """The strategy saves only as a pickle, but its seed and the costs rebuild it exactly."""
        for costs in state["costs"]:
            self._tell(self._strategy.ask(), costs)
        self.steps = steps

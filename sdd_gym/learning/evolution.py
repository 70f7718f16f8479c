"""CMA-ES on an agent's few weights, with whole days played inside the engine."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from sdd_gym.learning.genomes import Days, Genome
from sdd_gym.learning.trainer import Task
from sdd_gym.policies.agent import Agent
from sdd_gym.support.arrays import Floats
from sdd_gym.support.workers import run_tasks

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

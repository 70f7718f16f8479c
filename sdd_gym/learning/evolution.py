"""CMA-ES on a scorer's last layer and linear term, with whole days played inside the engine."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sdd_gym.demand.instance import Instance
from sdd_gym.engine.layout import Floats
from sdd_gym.engine.measures import ORDERS, TOTAL_DELAY
from sdd_gym.evaluation.playing import play_days
from sdd_gym.evaluation.workers import run_tasks
from sdd_gym.learning.trainer import Task
from sdd_gym.policies.scorer import Scorer, initial_network

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about its optional plotting
    import cma

SIGMA_FROM_SCRATCH = 1.0
SIGMA_FROM_AGENT = 0.2

Days = Sequence[tuple[Instance, range, float]]


class EvolutionTrainer:
    def __init__(self, task: Task) -> None:
        self._task, settings = task, task.settings
        start = task.start
        self._base = start.network if start else initial_network(settings.hidden, settings.seed)
        rng = np.random.default_rng(task.day_seed(0))
        self._strategy = cma.CMAEvolutionStrategy(
            np.concatenate([self._base.output, self._base.linear]).astype(float),
            settings.sigma or (SIGMA_FROM_AGENT if start else SIGMA_FROM_SCRATCH),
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
        """One generation. Every candidate plays the same days, so their luck cancels."""
        days, heads = self._draw_days(), self._strategy.ask()
        tasks = [partial(_cost, self._with_head(head), days) for head in heads]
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

    def _with_head(self, head: Any) -> Scorer:
        output, linear = np.split(head, [len(self._base.output)])
        return Scorer(self._base._replace(output=output, linear=linear))

    def scorer(self) -> Scorer:
        return self._with_head(self._strategy.mean)

    def state(self) -> dict[str, Any]:
        return {"costs": np.array(self._costs)}

    def restore(self, state: dict[str, Any], steps: int) -> None:
        """The strategy saves only as a pickle, but its seed and the costs rebuild it exactly."""
        for costs in state["costs"]:
            self._tell(self._strategy.ask(), costs)
        self.steps = steps


def _cost(scorer: Scorer, days: Days) -> tuple[float, int]:
    """Weighted delay per order, and the number of decisions that it took."""
    delay = orders = 0.0
    for instance, seeds, weight in days:
        totals = play_days(instance, scorer, seeds).measures.sum(axis=0)
        delay, orders = delay + weight * totals[TOTAL_DELAY], orders + totals[ORDERS]
    return delay / max(orders, 1), max(int(orders), 1)

"""The scenarios of a run, and how an agent does on them against myopic."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sdd_gym.engine.dynamics.measures import REQUESTS, SERVED
from sdd_gym.evaluation.playing import Played, own_measure_columns, play_days
from sdd_gym.evaluation.statistics import ratio
from sdd_gym.learning.settings import MixPart
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.seeds import SELECTION_SEED, VALIDATION_SEED
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.grids.cells import checked_grid, positions
from sdd_gym.studies.sizing.search import ServiceLevel, least_fleet, with_vehicles
from sdd_gym.support.arrays import Floats
from sdd_gym.support.console import progress_bar

SIZING_DAYS = range(SELECTION_SEED, SELECTION_SEED + 10)
LEAST_DAYS = 4
# Keeps a scenario where myopic is never late from dividing by zero.
LEAST_DELAY = 0.01
LEAST_OBJECTIVE = 1e-9  # whose unit is not known


def build_mix(base: Instance, parts: Sequence[MixPart], progress: bool) -> list[Instance]:
    """The same scenarios for every seed, so that runs can be compared."""
    rng = np.random.default_rng(0)
    chosen = []
    for part in parts:
        grid = checked_grid(part.grid)
        places: Iterable[dict[str, int]] = positions(grid)
        if part.draws is not None:
            places = [
                {key: int(rng.random() * len(values)) for key, values in grid.items()}
                for _ in range(part.draws)
            ]
        chosen += [(part, {key: grid[key][i] for key, i in place.items()}) for place in places]

    instances = []
    with progress_bar("Preparing the mix", len(chosen), progress and bool(chosen)) as advance:
        for part, cell in chosen:
            instance = base.vary(**part.scenario).in_cell(cell)
            if part.fleet is not None:
                level = ServiceLevel.for_scenario(instance.scenario, cap=part.most_vehicles)
                needed = least_fleet(instance, Myopic(), SIZING_DAYS, level)[0]
                share = part.fleet[0] + (part.fleet[1] - part.fleet[0]) * rng.random()
                instance = with_vehicles(instance, min(max(round(needed * share), 2), level.cap))
            instances.append(instance)
            advance(1)
    return instances or [base]


@dataclass(frozen=True)
class Score:
    """Each figure is a mean over the scenarios."""

    delay_per_order: float
    change_from_myopic: float  # relative, in what training minimises; lower is better
    measures: dict[str, float] = field(default_factory=dict)  # the objective and the user's own
    served_a_day: float | None = None  # under hard deadlines

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def flat(self) -> dict[str, float]:
        figures = self.to_dict()
        own: dict[str, float] = figures.pop("measures")
        return figures | own


class Validation:
    """Fixed days, apart from both the training and the test days."""

    def __init__(self, instances: Sequence[Instance], days: int) -> None:
        each = max(days // len(instances), min(days, LEAST_DAYS))
        starts = range(VALIDATION_SEED, VALIDATION_SEED + each * len(instances), each)
        self._days = [(one, range(i, i + each)) for one, i in zip(instances, starts, strict=True)]
        self._has_objective = any(one.hooks.objective for one in instances)
        played = self._played(Myopic())
        self.myopic = self._costs(played)
        # A function's code cannot be compared with an earlier run's, but what it does can.
        # Runs from before there were refusals have a digest without those two columns.
        figures = np.concatenate(
            [np.delete(one.measures, [REQUESTS, SERVED], axis=1).round(6).ravel() for one in played]
        )
        self.digest = hashlib.sha256(figures.tobytes()).hexdigest()

    def _played(self, agent: Agent) -> list[Played]:
        return [play_days(one, agent, seeds) for one, seeds in self._days]

    def _costs(self, played: list[Played]) -> Floats:
        """Each scenario's `daily_costs`, per request."""
        costs = (
            ratio(one.daily_costs(instance), one.measures[:, REQUESTS]).value
            for one, (instance, _) in zip(played, self._days, strict=True)
        )
        return np.fromiter(costs, float)

    def score(self, agent: Agent) -> Score:
        played = self._played(agent)
        least = LEAST_OBJECTIVE if self._has_objective else LEAST_DELAY
        changes = (self._costs(played) - self.myopic) / np.maximum(abs(self.myopic), least)
        own: dict[str, list[float]] = {}
        for one, (instance, _) in zip(played, self._days, strict=True):
            for name, column in own_measure_columns(instance).items():
                own.setdefault(name, []).append(one.estimate(column).value)
        served = float(np.mean([one.estimate(SERVED).value for one in played]))
        return Score(
            float(np.mean([one.delay_per_order.value for one in played])),
            float(changes.mean()),
            {name: float(np.mean(values)) for name, values in own.items()},
            served if self._days[0][0].scenario.hard_deadlines else None,
        )

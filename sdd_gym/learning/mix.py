"""The scenarios of a run, and how an agent does on them against myopic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sdd_gym.evaluation.playing import play_days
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
                level = ServiceLevel(cap=part.most_vehicles)
                needed = least_fleet(instance, Myopic(), SIZING_DAYS, level)[0]
                share = part.fleet[0] + (part.fleet[1] - part.fleet[0]) * rng.random()
                instance = with_vehicles(instance, min(max(round(needed * share), 2), level.cap))
            instances.append(instance)
            advance(1)
    return instances or [base]


@dataclass(frozen=True)
class Score:
    delay_per_order: float  # the mean over scenarios
    change_from_myopic: float  # the mean over scenarios of the relative change


class Validation:
    """Fixed days, apart from both the training and the test days."""

    def __init__(self, instances: Sequence[Instance], days: int) -> None:
        each = max(days // len(instances), min(days, LEAST_DAYS))
        starts = range(VALIDATION_SEED, VALIDATION_SEED + each * len(instances), each)
        self._days = [(one, range(i, i + each)) for one, i in zip(instances, starts, strict=True)]
        self.myopic = self._delays(Myopic())

    def _delays(self, agent: Agent) -> Floats:
        return np.array(
            [play_days(one, agent, seeds).delay_per_order.value for one, seeds in self._days]
        )

    def score(self, agent: Agent) -> Score:
        delays = self._delays(agent)
        changes = (delays - self.myopic) / np.maximum(self.myopic, LEAST_DELAY)
        return Score(float(delays.mean()), float(changes.mean()))

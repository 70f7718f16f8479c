"""When and where orders are late, added up over days."""

import math

import numpy as np

from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

SQUARES = 20  # along the longer side of the city


class Lateness:
    """Pass `add` to `play_days`. Each total has two rows: the orders, and their delay."""

    def __init__(self, instance: Instance) -> None:
        low, high = np.quantile(instance.city.sample, [0.001, 0.999], axis=0)
        side = max((high - low).max() / SQUARES, 0.05)
        self.edges = [
            np.arange(a - side, b + 2 * side, side) for a, b in zip(low, high, strict=True)
        ]
        self.by_place = np.zeros((2, *(len(edges) - 1 for edges in self.edges)))
        self.by_hour = np.zeros((2, math.ceil(instance.scenario.horizon / 60)))

    def add(self, simulator: Simulator) -> None:
        day, hours = simulator.deliveries(), self.by_hour.shape[1]
        hour = np.clip(day.placed // 60, 0, hours - 1).astype(np.int64)
        east, north = (
            edges[1:-1].searchsorted(x) for edges, x in zip(self.edges, day.place.T, strict=True)
        )
        for row, weights in enumerate((np.ones(len(hour)), day.delay)):
            np.add.at(self.by_hour[row], hour, weights)
            np.add.at(self.by_place[row], (east, north), weights)

    @property
    def delay_by_hour(self) -> Floats:
        """The delay per order, for the orders of each hour."""
        return np.asarray(self.by_hour[1] / np.maximum(self.by_hour[0], 1))

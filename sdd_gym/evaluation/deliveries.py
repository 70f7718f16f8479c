"""Figures from single deliveries: where and when they are late, and how long real ones took."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.evaluation.statistics import ratio
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import ALLOWED, Floats

SQUARES = 20  # along the longer side of the city

PERCENTILES = (10, 50, 90)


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


class _Totals(NamedTuple):
    orders: int  # that have a time of delivery
    delay_per_order: float
    delay_interval: tuple[float, float] | None
    late_share: float
    order_to_door: float  # minutes, on average


class RealDeliveries(_Totals):
    door_percentiles: list[float] | None = None  # not part of the tuple, whose length is public

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"door_percentiles": self.door_percentiles}


def door_percentiles(days: Sequence[Floats]) -> list[float] | None:
    """The `PERCENTILES` of the minutes from order to door, as far as those are known."""
    minutes = np.concatenate([[], *days])
    return None if np.isnan(minutes).all() else np.nanpercentile(minutes, PERCENTILES).tolist()


def real_deliveries(instance: Instance, seeds: range) -> RealDeliveries | None:
    logged = instance.logged
    if logged is None or logged.delivered is None:
        return None
    days = []
    for seed in seeds:
        allowed = np.nan_to_num(logged.days[seed][:, ALLOWED], nan=instance.scenario.deadline)
        known = ~np.isnan(logged.delivered[seed])
        taken = logged.delivered[seed][known]
        delays = np.maximum(taken - allowed[known], 0)
        days.append((len(taken), delays.sum(), (delays > TOLERANCE).sum(), taken.sum()))
    orders, delay, late, minutes = np.transpose(days)
    if not orders.any():
        return None
    shares = (ratio(total, orders).value for total in (late, minutes))
    real = RealDeliveries(int(orders.sum()), *ratio(delay, orders, least=0.0), *shares)
    real.door_percentiles = door_percentiles([logged.delivered[seed] for seed in seeds])
    return real

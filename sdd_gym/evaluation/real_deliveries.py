"""What really happened on a log's days, measured as the agents are."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.evaluation.statistics import ratio
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import ALLOWED, Floats

PERCENTILES = (10, 50, 90)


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

"""What really happened on a log's days, measured as the agents are."""

from typing import NamedTuple

import numpy as np

from sdd_gym.arrays import ALLOWED
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.evaluation.statistics import ratio
from sdd_gym.simulation.instance import Instance


class Past(NamedTuple):
    orders: int  # that have a time of delivery
    delay_per_order: float
    delay_interval: tuple[float, float] | None
    late_share: float
    order_to_door: float  # minutes, on average


def past_of(instance: Instance, seeds: range) -> Past | None:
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
    return Past(int(orders.sum()), *ratio(delay, orders, least=0.0), *shares)

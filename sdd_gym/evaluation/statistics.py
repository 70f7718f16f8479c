"""Estimates with 95% intervals. Days are independent; the orders of a day are not."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sdd_gym.engine.dynamics.measures import BINS_PER_UNIT
from sdd_gym.support.arrays import Floats, Integers

Interval = tuple[float, float] | None


class Estimate(NamedTuple):
    value: float
    interval: tuple[float, float] | None  # None from a single day

    @property
    def complement(self) -> "Estimate":
        """The rest of the whole, for a share."""
        ends = self.interval
        return Estimate(1 - self.value, ends and (max(1 - ends[1], 0.0), 1 - ends[0]))

    def straddles(self, level: float) -> bool:
        return self.interval is None or self.interval[0] < level <= self.interval[1]


def ratio(
    tops: Floats, bottoms: Floats, least: float = -np.inf, runs: Sequence[Floats] = ()
) -> Estimate:
    """sum(tops) / sum(bottoms) over days, with a Student interval by the delta method.

    Where `tops` are means over training runs, `runs` has each such agent's sums of them, by run.
    The margins for days and for runs then add in squares, each with its own Student factor
    (Banerjee 1961), which errs on the wide side.
    """
    days, total = len(tops), bottoms.sum()
    value = float(tops.sum() / total) if total else 0.0
    if days < 2:
        return Estimate(value, None)
    margins = [_margin(tops - value * bottoms) * days, *map(_margin, runs)]
    margin = math.hypot(*margins) / abs(float(total)) if total else 0.0
    return Estimate(value, (max(value - margin, least), value + margin))


def _margin(values: Floats) -> float:
    """Half the 95% interval of their mean; 0 for a single value."""
    if len(values) < 2:
        return 0.0
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def mean(values: Floats) -> Estimate:
    return ratio(values, np.ones(len(values)))


def delay_percentile(late: Integers, orders: int, percent: int) -> float:
    """A percentile of the delay, from the engine's histogram; exact to 0.03% of 1 + delay."""
    rank = -(-orders * percent // 100) - (orders - late.sum())
    if rank <= 0:
        return 0.0
    return float(np.expm1((np.cumsum(late).searchsorted(rank) + 0.5) / BINS_PER_UNIT))

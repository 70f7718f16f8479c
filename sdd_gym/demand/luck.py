"""What chance adds to a day's orders: random stores, and the factors of random times.

They are drawn from streams of their own, so the orders of this day and the next stay as they were.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdd_gym.arrays import FROM_FACTOR, STORE, TO_FACTOR, Floats, widened
from sdd_gym.demand.days import Demand
from sdd_gym.errors import InputError

FACTORS = slice(TO_FACTOR, FROM_FACTOR + 1)
MOST_FACTOR = 1e6


@dataclass(frozen=True)
class Luck:
    stores: int  # to draw among, or 0
    travel_spread: float
    service_spread: float

    def draw(self, rng: np.random.Generator, demand: Demand, orders: Floats | None) -> Floats:
        """For these orders, or else for a new day of the demand."""
        if not (self.stores or self.travel_spread or self.service_spread):
            return demand.draw(rng) if orders is None else orders
        key = int(copy.deepcopy(rng).integers(2**63))
        if orders is None:
            orders = demand.draw(rng)
        else:
            rng.random()  # so that the same orders have other luck the next time
        if self.stores:
            orders, draws = widened(orders, STORE + 1), np.random.default_rng([key, 0])
            drawn = np.floor(draws.random(len(orders)) * self.stores)
            orders[:, STORE] = np.where(np.isnan(orders[:, STORE]), drawn, orders[:, STORE])
        if self.travel_spread or self.service_spread:
            return with_factors(orders, self.factors(np.random.default_rng([key, 1]), len(orders)))
        return orders

    def factors(self, rng: np.random.Generator, orders: int) -> Floats:
        """Lognormal with mean 1: for the drive to each order, its service, and the drive back."""
        variance = np.log1p(
            np.square([self.travel_spread, self.service_spread, self.travel_spread])
        )
        drawn: Floats = np.exp(np.sqrt(variance) * rng.standard_normal((orders, 3)) - variance / 2)
        return drawn


def with_factors(orders: Floats, factors: Floats) -> Floats:
    rows = widened(orders, FACTORS.stop)
    rows[:, FACTORS] = factors
    return rows


def checked_factors(given: Any, orders: int) -> Floats:
    try:
        factors = np.array(given, float) if np.size(given) else np.empty((0, 3))
    except (TypeError, ValueError):
        factors = np.zeros(0)
    if factors.shape != (orders, 3) or not ((factors >= 0) & (factors <= MOST_FACTOR)).all():
        raise InputError(
            f"factors must be a row of [to, at, from] for each of the {orders:,} orders, each "
            f"a number from 0 to {MOST_FACTOR:,.0f}"
        )
    return factors

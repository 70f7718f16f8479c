"""What chance adds to a day's orders: pickup, random stores, preparation, and random times.

They are drawn from streams of their own, so the orders of this day and the next stay as they were.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdd_gym.demand.days import Demand, labelled_like
from sdd_gym.demand.pickup import PickupPoints
from sdd_gym.errors import InputError
from sdd_gym.scenario.keys import Scenario
from sdd_gym.support.arrays import FROM_FACTOR, PREPARATION, STORE, TO_FACTOR, Floats, widened

FACTORS = slice(TO_FACTOR, FROM_FACTOR + 1)
MOST_FACTOR = 1e6


@dataclass(frozen=True, eq=False)
class Preparation:
    """The minutes from an order until its goods are ready."""

    mean: float = 0.0
    spread: float = 0.0
    logged: Floats | None = None  # to draw from, in place of a lognormal

    @classmethod
    def of(cls, scenario: Scenario, logged: Floats | None) -> "Preparation":
        """Preparation times like those of a log, as far as no key says otherwise."""
        mean, given = scenario.preparation_time, scenario.model_fields_set
        if logged is None or not logged.any():
            return cls(mean, scenario.preparation_spread)
        mean = mean if "preparation_time" in given else float(logged.mean())
        if "preparation_spread" in given:
            return cls(mean, scenario.preparation_spread)
        return cls(mean, float(logged.std() / logged.mean()), logged * (mean / logged.mean()))

    def draw(self, rng: np.random.Generator, orders: int) -> Floats:
        if self.logged is not None:
            return self.logged[(rng.random(orders) * len(self.logged)).astype(np.int64)]
        return self.mean * _lognormal(rng, orders, [self.spread])[:, 0]


@dataclass(frozen=True)
class RandomParts:
    """How a scenario draws the parts of its orders that `Demand` leaves open."""

    stores: int  # to draw among, or 0
    travel_spread: float
    service_spread: float
    preparation: Preparation
    pickup: PickupPoints | None = None

    def draw(self, rng: np.random.Generator, demand: Demand, orders: Floats | None) -> Floats:
        """Add the random parts to these orders, or else to a new day of the demand."""
        has_spread = self.travel_spread or self.service_spread
        if not (self.stores or self.preparation.mean or has_spread or self.pickup):
            return demand.draw(rng) if orders is None else orders
        key = int(copy.deepcopy(rng).integers(2**63))
        if orders is None:
            orders = demand.draw(rng)
        else:
            rng.random()  # so that the same orders get other draws the next time
        if self.pickup:
            orders = self.pickup.collected(np.random.default_rng([key, 5]), orders)
        if self.stores:
            draws = np.random.default_rng([key, 0]).random(len(orders))
            orders = _filled_in(orders, STORE, np.floor(draws * self.stores))
        if self.preparation.mean:
            minutes = self.preparation.draw(np.random.default_rng([key, 2]), len(orders))
            orders = _filled_in(orders, PREPARATION, minutes)
        if has_spread:
            return with_factors(orders, self.factors(np.random.default_rng([key, 1]), len(orders)))
        return orders

    def factors(self, rng: np.random.Generator, orders: int) -> Floats:
        """Draw the factors for the drive to each order, its service, and the drive back."""
        return _lognormal(
            rng, orders, [self.travel_spread, self.service_spread, self.travel_spread]
        )


def _lognormal(rng: np.random.Generator, rows: int, spreads: list[float]) -> Floats:
    """Lognormal draws with mean 1, in a column for each coefficient of variation."""
    variance = np.log1p(np.square(spreads))
    drawn: Floats = np.exp(
        np.sqrt(variance) * rng.standard_normal((rows, len(spreads))) - variance / 2
    )
    return drawn


def _filled_in(orders: Floats, column: int, drawn: Floats) -> Floats:
    """An order's own value stays."""
    rows = widened(orders, column + 1)
    rows[:, column] = np.where(np.isnan(rows[:, column]), drawn, rows[:, column])
    return labelled_like(orders, rows)


def with_factors(orders: Floats, factors: Floats) -> Floats:
    rows = widened(orders, FACTORS.stop)
    rows[:, FACTORS] = factors
    return labelled_like(orders, rows)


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

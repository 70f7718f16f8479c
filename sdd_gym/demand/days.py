"""Drawing a day's orders: rows of [minute, x, y, minutes allowed], sorted by minute.

Minutes allowed are NaN for an order with the scenario's deadline. More of `arrays` may follow.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdd_gym.demand.cities import City, PointCity, pick
from sdd_gym.support.arrays import ALLOWED, MINUTE, SIZE, STORE, Floats, X, Y, widened

OwnColumns = Mapping[str, NDArray[Any]]


class OrderRows(np.ndarray[Any, Any]):
    """A day's rows, with what only users' functions need. A slice or a copy has just the rows."""

    own_columns: OwnColumns = MappingProxyType({})
    day_name = "this day"


def labelled(orders: Floats, own_columns: OwnColumns, day_name: str = OrderRows.day_name) -> Floats:
    rows = orders.view(OrderRows)
    rows.own_columns, rows.day_name = own_columns, day_name
    return rows


def labelled_like(source: Floats, orders: Floats) -> Floats:
    """The same orders as `source` in another array, with its labels if it has any."""
    if isinstance(source, OrderRows):
        return labelled(orders, source.own_columns, source.day_name)
    return orders


def own_columns_of(orders: Floats) -> OwnColumns:
    return dict(getattr(orders, "own_columns", {}))


@dataclass(frozen=True, eq=False)
class Demand:
    """A Poisson process of orders. It knows nothing of the fleet, so days cannot depend on it."""

    city: City
    expected_orders: float
    horizon: float
    profile: tuple[float, ...] | None = None
    deadline_mix: tuple[tuple[float, float], ...] | None = None
    # A day's expected volume is `expected_orders` times one of these, drawn with these chances.
    factors: Floats | None = None
    chances: Floats | None = None
    sizes: Floats | None = None  # to draw from; without them, orders have no column for a size
    stores: Floats | None = None  # the depot of each of the city's points

    def after(self, orders: int, minute: float) -> "Demand":
        """The demand after `minute`, given so many orders until then: a busy day stays busy."""
        if self.factors is None or not self.expected_orders:
            return self
        logs = orders * np.log(self.factors) - self.factors * np.interp(minute, *self._curve)
        return replace(self, chances=np.exp(logs - logs.max()))

    def thinned(self, share: float) -> "Demand":
        """The demand of which only this share becomes orders."""
        return replace(self, expected_orders=self.expected_orders * share)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """Minutes, and the number of orders expected by each."""
        expected = np.cumsum([0.0, *(self.profile or (1.0,))])
        minutes = np.linspace(0, self.horizon, len(expected))
        return minutes, expected / expected[-1] * self.expected_orders

    def expected_by(self, minutes: Floats) -> Floats:
        """The orders of an average day up to each of these minutes."""
        return np.asarray(np.interp(minutes, *self._curve))

    @cached_property
    def _classes(self) -> tuple[Floats, Floats]:
        minutes, shares = np.transpose(self.deadline_mix or [(np.nan, 1.0)])
        return minutes, np.cumsum(shares)

    def draw(self, rng: np.random.Generator, start: float = 0.0, end: float = np.inf) -> Floats:
        """The orders of a day, or of the part from minute `start` to `end`."""
        if self.factors is not None:
            return self._of_one_day(rng).draw(rng, start, end)
        minutes = self._order_times(rng, start, min(end, self.horizon))
        orders = np.empty((len(minutes), 4))
        orders[:, MINUTE] = minutes
        if self.stores is not None and isinstance(self.city, PointCity):
            rows = self.city.draw_rows(rng, len(orders))
            orders = widened(orders, STORE + 1)
            orders[:, X : Y + 1], orders[:, STORE] = self.city.points[rows], self.stores[rows]
        else:
            orders[:, X : Y + 1] = self.city.draw(rng, len(orders))
        orders[:, ALLOWED] = np.nan
        if self.deadline_mix:
            allowed, cumulative = self._classes
            orders[:, ALLOWED] = allowed[pick(cumulative, rng.random(len(orders)))]
        if self.sizes is not None:
            drawn = (rng.random(len(orders)) * len(self.sizes)).astype(np.int64)
            orders = widened(orders, SIZE + 1)
            orders[:, SIZE] = self.sizes[drawn]
        return orders

    def _of_one_day(self, rng: np.random.Generator) -> "Demand":
        assert self.factors is not None
        chances = np.ones(len(self.factors)) if self.chances is None else self.chances
        factor = self.factors[pick(np.cumsum(chances), rng.random(1))[0]]
        return replace(self, expected_orders=self.expected_orders * factor, factors=None)

    def _order_times(self, rng: np.random.Generator, start: float, end: float) -> Floats:
        if self.profile is None:
            rate = self.expected_orders / self.horizon
            return start + _unit_poisson_process(rng, rate * (end - start)) / rate
        minutes, expected = self._curve
        first, last = np.interp((start, end), minutes, expected)
        arrivals = first + _unit_poisson_process(rng, last - first)
        return np.maximum(np.interp(arrivals, expected, minutes), start)

    def draw_many(
        self, rng: np.random.Generator, count: int, start: float, end: float
    ) -> list[Floats]:
        """Independent draws of one period, dealt out at random from a busier process."""
        if self.factors is not None:
            return [self.draw(rng, start, end) for _ in range(count)]
        orders = replace(self, expected_orders=self.expected_orders * count).draw(rng, start, end)
        owner = (rng.random(len(orders)) * count).astype(np.int64)
        return [orders[owner == index] for index in range(count)]

    def rates(self, at: Floats, window: float) -> Floats:
        """Orders per minute expected in the `window` after each time, while orders are taken."""
        if self.profile is None:
            return np.full(len(at), self.expected_orders / self.horizon)
        end = np.minimum(at + window, self.horizon)
        start = np.maximum(end - window, 0)
        coming: Floats = np.interp(end, *self._curve) - np.interp(start, *self._curve)
        coming /= end - start
        return coming


def _unit_poisson_process(rng: np.random.Generator, length: float) -> Floats:
    """Sums of exponential gaps up to `length`: a Poisson count of sorted uniform times."""
    batch = int(max(length, 0) + 3 * max(length, 0) ** 0.5) + 8
    times = -np.log(1 - rng.random(batch)).cumsum()
    while times[-1] < length:
        times = np.append(times, times[-1] - np.log(1 - rng.random(batch)).cumsum())
    return times[: times.searchsorted(length)]

"""The figures of some days of a log that a fit aims at, and the same from a replay of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.evaluation.deliveries import PERCENTILES
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.activity import STRETCH, Activity
from sdd_gym.studies.calibrating.measuring import Measurement
from sdd_gym.studies.calibrating.orders import LoggedOrders
from sdd_gym.studies.calibrating.replays import Replayer
from sdd_gym.support.arrays import Flags, Floats

BANDS = (0.15, 0.35, 0.55, 0.75, 0.92)  # of distance, as the shares of orders below each edge
LEAST_IN_A_GROUP = 20  # orders
BUSY_MINUTES = 30  # before an order, whose other orders say how busy it is
NEAR = (0.02, 0.06, 0.14, 0.3)  # of distance between two customers, as the shares of all pairs
GAPS = np.array([1.5, 2.5, 3.5, 4.5, 5.5, 7.5, 9.5, 12.5, 16.5])  # minutes between two deliveries
MOST_IN_BETWEEN, FEW_PAIRS = 24, 8.0
TOGETHER = 0.5  # minutes between two pickups of one load


class Evidence:
    def __init__(self, instance: Instance, days: Sequence[int], measurement: Measurement) -> None:
        self.instance, self.days = instance, days
        self.wait_for_goods = measurement.wait_for_goods
        self.orders = orders = LoggedOrders(instance, days)
        self.real, self.replayed = orders.real, Replayer(instance, orders, measurement.handover)
        self.bands = _groups(orders.km, BANDS)
        placed = orders.all.day * STRETCH + orders.all.placed
        recent = np.arange(len(placed)) - placed.searchsorted(placed - BUSY_MINUTES)
        self._periods = _groups(self.real.placed, np.arange(1, 6) / 6)
        self._periods += _groups(recent[orders.known], (0.3, 0.6, 0.85))
        self._placed = placed[orders.known]
        moments = self._placed + self.real.to_door
        self._is_in_whole_minutes = np.allclose(moments, moments.round(), rtol=0, atol=1e-4)
        others = np.random.default_rng(0).permutation(orders.places)
        self._near = np.quantile(np.linalg.norm(orders.places - others, axis=1), NEAR)

    def is_known(self, minutes: Floats) -> bool:
        """Whether enough orders have these to compare them."""
        return bool((~np.isnan(minutes)).sum() >= LEAST_IN_A_GROUP)

    def errors(self, played: Activity) -> Floats:
        """Relative to the log's and weighted: first the figures on times, then those on pairs."""
        real, weights, least = self._real_figures
        ours = np.array([value for value, _, _ in self._figures(played)])
        on_times = weights * np.log((ours + least) / (real + least))
        return np.append(on_times, np.log(self._pairs(played) / self._real_pairs))

    @property
    def time_figures(self) -> int:
        return int(self._real_figures.shape[1])

    @cached_property
    def _real_figures(self) -> Floats:
        return np.transpose(list(self._figures(self.real)))

    def _figures(self, activity: Activity) -> Iterator[tuple[float, float, float]]:
        """Each with its weight, and an amount to add so that a small one has no huge error."""
        real, door, usual = self.real, activity.to_door, float(self.real.to_door.mean())
        yield door.mean(), 3, 1
        yield np.maximum(door - self.orders.allowed, 0).mean(), 1, usual / 3
        yield from ((value, 2, 1) for value in np.percentile(door, PERCENTILES))
        yield from ((value, 0.8, 1) for value in np.percentile(door, (1, 4, 25, 75, 96)))
        for band in self.bands:
            yield door[band].mean(), 1.5, 1
            yield from ((value, 0.6, 1) for value in np.percentile(door[band], (4, 20)))
        yield from ((door[period].mean(), 0.7, 1) for period in self._periods)
        if self.is_known(real.to_pickup):
            yield from self._on_pickups(activity, usual)
        if self.is_known(real.to_store):
            yield float(np.nanmean(activity.to_store)), 6, usual / 10
        if self.is_known(real.courier):
            yield activity.busy.peak(), 3, 0.5

    def _on_pickups(self, activity: Activity, usual: float) -> Iterator[tuple[float, float, float]]:
        known = ~np.isnan(self.real.to_pickup)
        waits, rides = activity.to_pickup[known], activity.to_door - activity.to_pickup
        yield from ((value, 1, usual / 5) for value in np.percentile(waits, (2, *PERCENTILES)))
        for band in (band & known for band in self.bands):
            values = np.percentile(rides[band], PERCENTILES) if band.any() else ()
            yield from ((value, 0.8, 2) for value in values)
        # Orders that leave one store together show how many a vehicle takes.
        moments = self._placed[known] + waits
        moments = moments.round() if self._is_in_whole_minutes else moments
        stores = self.orders.stores[known] * self.orders.knows_stores
        sequence = np.lexsort((moments, stores))
        moments, stores = moments[sequence], stores[sequence]
        for others in (1, 2, 3):
            is_close = moments[others:] - moments[:-others] <= TOGETHER
            yield (is_close & (stores[others:] == stores[:-others])).mean(), 1, 0.2

    @cached_property
    def _real_pairs(self) -> Floats:
        return self._pairs(self.real)

    def _pairs(self, activity: Activity) -> Floats:
        """How many deliveries follow each other how soon, by the distance between their doors.

        Orders of one load are a drive and a service apart, which shows the speed with any fleet.
        """
        moments = self._placed + activity.to_door
        moments = moments.round() if self._is_in_whole_minutes else moments
        sequence = moments.argsort()
        moments, (x, y) = moments[sequence], self.orders.places[sequence].T
        counts = np.full(len(self._near) * len(GAPS), FEW_PAIRS)
        for later in range(1, MOST_IN_BETWEEN):
            apart = self._near.searchsorted(
                np.hypot(x[later:] - x[:-later], y[later:] - y[:-later])
            )
            gap = GAPS.searchsorted(moments[later:] - moments[:-later])
            is_close = (apart < len(self._near)) & (gap < len(GAPS))
            counts += np.bincount((apart * len(GAPS) + gap)[is_close], minlength=len(counts))
        return counts


def _groups(values: Any, shares: Any) -> list[Flags]:
    numbers = np.unique(np.quantile(values, shares)).searchsorted(values)
    groups = (numbers == number for number in np.unique(numbers))
    return [group for group in groups if group.sum() >= LEAST_IN_A_GROUP]

"""What some days of a log show, and the same figures from a replay of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.evaluation.deliveries import PERCENTILES
from sdd_gym.policies.agent import Agent
from sdd_gym.scenario.clock import DAY
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import ALLOWED, MINUTE, STORE, Flags, Floats, X, Y, widened

BANDS = (0.15, 0.35, 0.55, 0.75, 0.92)  # of distance, as the shares of orders below each edge
LEAST_IN_A_GROUP = 20  # orders
BUSY_MINUTES = 30  # before an order, whose other orders say how busy it is
QUICK = 5  # percent; the orders that nothing held up
NEAR = (0.02, 0.06, 0.14, 0.3)  # of distance between two customers, as the shares of all pairs
GAPS = np.array([1.5, 2.5, 3.5, 4.5, 5.5, 7.5, 9.5, 12.5, 16.5])  # minutes between two deliveries
MOST_IN_BETWEEN, FEW_PAIRS = 24, 8.0


class Times(NamedTuple):
    """Minutes from each order."""

    to_door: Floats
    to_pickup: Floats  # NaN where it is not known


class Comparison(NamedTuple):
    figure: str
    log: float
    model: float

    @property
    def error(self) -> float:
        return self.model / max(self.log, 1e-9) - 1


class Evidence:
    """What the log shows of those orders on these days that have a time of delivery."""

    def __init__(self, instance: Instance, days: Sequence[int]) -> None:
        logged = instance.logged
        assert logged is not None
        assert logged.delivered is not None
        self.instance, self.days = instance, days
        to_door = np.concatenate([logged.delivered[day] for day in days])
        self._known, minutes = ~np.isnan(to_door), [logged.days[day][:, MINUTE] for day in days]
        orders = np.vstack([widened(instance.day(day), STORE + 1) for day in days])[self._known]
        pickups = logged.picked_up and np.concatenate([logged.picked_up[day] for day in days])
        to_pickup = np.full(len(to_door), np.nan) if pickups is None else np.asarray(pickups)
        self.real = Times(
            to_door[self._known], np.where(to_pickup <= to_door, to_pickup, np.nan)[self._known]
        )
        self.orders, self.km = orders, _km_from_the_store(instance, orders)
        self._allowed = np.nan_to_num(orders[:, ALLOWED], nan=instance.scenario.deadline)
        recent = [np.arange(len(day)) - day.searchsorted(day - BUSY_MINUTES) for day in minutes]
        self._bands = _groups(self.km, BANDS)
        self._periods = _groups(orders[:, MINUTE], np.arange(1, 6) / 6)
        self._periods += _groups(np.concatenate(recent)[self._known], (0.3, 0.6, 0.85))
        apart = [day + 2 * DAY * number for number, day in enumerate(minutes)]
        self._placed = np.concatenate(apart)[self._known]
        moments = self._placed + self.real.to_door
        self._is_in_whole_minutes = np.allclose(moments, moments.round(), rtol=0, atol=1e-4)
        places = orders[:, X : Y + 1]
        others = np.random.default_rng(0).permutation(places)
        self._near = np.quantile(np.linalg.norm(places - others, axis=1), NEAR)
        self._picked_up = ~np.isnan(self.real.to_pickup)
        self.has_pickups = self._picked_up.sum() >= max(len(orders) / 2, LEAST_IN_A_GROUP)
        if self.has_pickups:
            self.real = self.real._replace(to_pickup=self.real.to_pickup + self._handover())

    def _handover(self) -> float:
        """What even the shortest ride takes. The model has that in `loading_time`."""
        rides, km = (
            (self.real.to_door - self.real.to_pickup)[self._picked_up],
            self.km[self._picked_up],
        )
        slopes = np.linspace(0, 2, 101) * np.median(rides) / max(np.median(km), 1e-9)
        rests = rides - slopes[:, None] * km
        intercepts = np.percentile(rests, QUICK, axis=1)
        above = rests - intercepts[:, None]  # a quantile regression, over those slopes
        best = np.maximum(QUICK * above, (QUICK - 100) * above).sum(axis=1).argmin()
        return max(float(intercepts[best]), 0.0)

    def replayed(self, agent: Agent, settings: dict[str, Any], stream: int | None = None) -> Times:
        """Replay the days, with the random draws of a benchmark or else of this stream."""
        instance, days = self.instance.vary(**settings), []
        assert instance.logged is not None
        simulator = Simulator([instance])
        for day in self.days:
            rng = np.random.default_rng(day if stream is None else [day, stream, 5])
            simulator.start(instance.draw(rng, instance.logged.days[day]))
            agent.reset(day)
            agent.play(simulator)
            delivered = simulator.deliveries()
            days.append((delivered.to_door, delivered.to_pickup))
        return Times(*np.hstack(days)[:, self._known])

    def errors(self, times: Times) -> Floats:
        """Relative to the log's and weighted: first the figures on times, then those on pairs."""
        real, weights, least = self._real_figures
        ours = np.array([value for value, _, _ in self._figures(times)])
        on_times = weights * np.log((ours + least) / (real + least))
        return np.append(on_times, np.log(self._pairs(times) / self._real_pairs))

    @property
    def time_figures(self) -> int:
        return int(self._real_figures.shape[1])

    @cached_property
    def _real_figures(self) -> Floats:
        return np.transpose(list(self._figures(self.real)))

    def _figures(self, times: Times) -> Iterator[tuple[float, float, float]]:
        """Each with its weight, and minutes to add so that a small one has no huge error."""
        door, usual = times.to_door, float(self.real.to_door.mean())
        yield door.mean(), 3, 1
        yield np.maximum(door - self._allowed, 0).mean(), 1, usual / 3
        yield from ((value, 2, 1) for value in np.percentile(door, PERCENTILES))
        yield from ((value, 0.8, 1) for value in np.percentile(door, (1, 4, 25, 75, 96)))
        for band in self._bands:
            yield door[band].mean(), 1.5, 1
            yield from ((value, 0.6, 1) for value in np.percentile(door[band], (4, 20)))
        yield from ((door[period].mean(), 0.7, 1) for period in self._periods)
        if self.has_pickups:
            waits, rides = times.to_pickup[self._picked_up], door - times.to_pickup
            yield from ((value, 1, usual / 5) for value in np.percentile(waits, (2, *PERCENTILES)))
            for band in (band & self._picked_up for band in self._bands):
                values = np.percentile(rides[band], PERCENTILES) if band.any() else ()
                yield from ((value, 0.8, 2) for value in values)

    @cached_property
    def _real_pairs(self) -> Floats:
        return self._pairs(self.real)

    def _pairs(self, times: Times) -> Floats:
        """How many deliveries follow each other how soon, by the distance between their doors.

        Orders of one load are a drive and a service apart, which shows the speed with any fleet.
        """
        moments = self._placed + times.to_door
        moments = moments.round() if self._is_in_whole_minutes else moments
        sequence = moments.argsort()
        moments, (x, y) = moments[sequence], self.orders[sequence, X : Y + 1].T
        counts = np.full(len(self._near) * len(GAPS), FEW_PAIRS)
        for later in range(1, MOST_IN_BETWEEN):
            apart = self._near.searchsorted(
                np.hypot(x[later:] - x[:-later], y[later:] - y[:-later])
            )
            gap = GAPS.searchsorted(moments[later:] - moments[:-later])
            is_close = (apart < len(self._near)) & (gap < len(GAPS))
            counts += np.bincount((apart * len(GAPS) + gap)[is_close], minlength=len(counts))
        return counts

    def comparisons(self, times: Times) -> list[Comparison]:
        """The figures that a user is shown: the mean, three percentiles, and each band's mean."""
        both = np.array([self.real.to_door, times.to_door])
        rows = {"mean": both.mean(axis=1)}
        rows |= {
            f"{share}th percentile": np.percentile(both, share, axis=1) for share in PERCENTILES
        }
        for band in self._bands:
            rows[f"{self.km[band].min():.2f} to {self.km[band].max():.2f} km"] = both[:, band].mean(
                axis=1
            )
        return [Comparison(figure, *values.tolist()) for figure, values in rows.items()]


def _km_from_the_store(instance: Instance, orders: Floats) -> Floats:
    """Each order's straight distance from its store, or else from the nearest depot."""
    from scipy.spatial import KDTree

    places = orders[:, X : Y + 1]
    nearest = KDTree(instance.depots).query(places)[1]
    is_named = (orders[:, STORE] >= 0) & (instance.scenario.stock == "logged")
    stores = np.where(is_named, orders[:, STORE], nearest).astype(np.int64)
    return np.asarray(np.linalg.norm(places - instance.depots[stores], axis=1))


def _groups(values: Any, shares: Any) -> list[Flags]:
    numbers = np.unique(np.quantile(values, shares)).searchsorted(values)
    groups = (numbers == number for number in np.unique(numbers))
    return [group for group in groups if group.sum() >= LEAST_IN_A_GROUP]

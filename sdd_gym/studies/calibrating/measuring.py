"""The settings that a log shows directly, each with the words for how it was measured."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import mean_pace
from sdd_gym.studies.calibrating.activity import COMMON, INSTANT, STRETCH
from sdd_gym.studies.calibrating.orders import LoggedOrders
from sdd_gym.studies.calibrating.waiting import Split, split_of
from sdd_gym.support.arrays import Flags, Floats

ENOUGH = 20  # cases, to measure anything on
QUICK = 5  # percent; the orders that nothing held up
ONE_VISIT = 10.0  # minutes between two pickups at one store
ODD = 5.0  # deviations, from which a case is left out of a mean
MOST_SPREAD = 0.8
AT_ONCE = 500  # legs whose drives are looked up together


class Measured(NamedTuple):
    value: Any
    method: str  # completes "measured, from ..."


class Measurement:
    """What these days of a log show. Keys that the user has set are taken as true."""

    def __init__(self, instance: Instance, orders: LoggedOrders) -> None:
        self._instance, self._orders, self._real = instance, orders, orders.real

    def settings(self) -> dict[str, Measured]:
        found = self._from_ready_times()
        if self._orders.has_hours:
            at_work = "the most couriers at work at once, on an average day"
            found["vehicles"] = Measured(round(self._real.sessions.peak()), at_work)
        if self._real.has_ride.sum() >= ENOUGH:
            found |= self._carrying()
            if self._riding is not None:
                found |= self._travel() | self._at_the_door()
            found |= self._in_the_store()
        return {key: one for key, one in found.items() if not self._instance.choices.sets(key)}

    def assumptions(self) -> dict[str, float]:
        """The keys that a measurement took for granted, and that a fit must therefore leave be."""
        real, instance = self._real, self._instance
        if real.has_ride.sum() < ENOUGH or self._riding is None or self._service is not None:
            return {}
        if instance.choices.sets("service_time") or not np.isnan(real.to_store).all():
            return {}
        return {"service_time": instance.scenario.service_time} if self._in_the_store() else {}

    @cached_property
    def handover(self) -> float:
        """The minutes of a ride that are no driving. The model has them in `loading_time`."""
        if self._real.has_ride.sum() >= ENOUGH and self._riding is not None:
            return self._riding.handover
        rides = self._real.to_door - self._real.to_pickup
        rides, km = rides[~np.isnan(rides)], self._orders.km[~np.isnan(rides)]
        if len(rides) < ENOUGH:
            return 0.0
        # Other doors may lie on the way, so only the quickest rides of each length count.
        slopes = np.linspace(0, 2, 101) * np.median(rides) / max(np.median(km), 1e-9)
        rests = rides - slopes[:, None] * km
        intercepts = np.percentile(rests, QUICK, axis=1)
        above = rests - intercepts[:, None]  # a quantile regression, over those slopes
        best = np.maximum(QUICK * above, (QUICK - 100) * above).sum(axis=1).argmin()
        return max(float(intercepts[best]), 0.0)

    def _from_ready_times(self) -> dict[str, Measured]:
        ready = self._orders.ready
        if not (ready > 0).any():
            return {}
        mean, deviation = float(np.nanmean(ready)), float(np.nanstd(ready))
        found = {
            "preparation_time": Measured(round(mean, 1), "the ready times"),
            "preparation_spread": Measured(round(deviation / mean, 2), "the ready times"),
        }
        waits = self._real.to_pickup - ready
        if (~np.isnan(waits)).sum() >= ENOUGH:
            # Now and then a vehicle is there already, and leaves as soon as it has loaded.
            loading = max(float(np.nanpercentile(waits, QUICK)) + self.handover, 0.0)
            found["loading_time"] = Measured(round(loading, 1), "the quickest pickups after ready")
        return found

    @cached_property
    def _stops(self) -> "_Stops":
        real, orders = self._real, self._orders
        rows, (starts, ends) = np.flatnonzero(real.has_ride), real.rides
        sequence = np.append(starts, ends).argsort(kind="stable")
        stores = self._instance.depots[orders.stores[rows]]
        return _Stops(
            np.tile(rows, 2)[sequence],
            np.append(starts, ends)[sequence],
            np.vstack([stores, orders.places[rows]])[sequence],
            sequence < len(rows),
        )

    @cached_property
    def _same_visit(self) -> Flags:
        """Whether a stop is a pickup that follows another at the same store."""
        stops = self._stops
        follows = stops.is_pickup[1:] & stops.is_pickup[:-1] & (np.diff(stops.minute) < ONE_VISIT)
        if self._orders.knows_stores:
            follows &= np.diff(self._orders.stores[stops.order]) == 0
        return np.append(False, follows)

    def _carrying(self) -> dict[str, Measured]:
        stops, most = self._stops, self._real.most_carried()
        held = np.cumsum(np.where(stops.is_pickup, 1, -1)) - 1
        visits = stops.is_pickup & ~self._same_visit
        share = float((held[visits] > 0).mean())
        on_board = f"the {share:.0%} of visits to a store that began with goods on board"
        found = {"preemptive_returns": Measured(most > 1 and share > COMMON, on_board)}
        if not any("capacity" in group for group in self._instance.groups or ()):
            found["capacity"] = Measured(
                most, f"the orders on board at {1 - COMMON:.0%} of pickups"
            )
        return found

    def _legs(self, from_pickup: bool, to_pickup: bool) -> tuple[Any, Floats]:
        """The stops that end a courier's legs of this kind, and the legs' drives as set so far."""
        stops = self._stops
        is_leg = np.diff(stops.minute // STRETCH) == 0
        is_leg &= (stops.is_pickup[:-1] == from_pickup) & (stops.is_pickup[1:] == to_pickup)
        ends = np.flatnonzero(is_leg) + 1
        drives = [
            self._instance.drives(stops.place[part - 1], stops.place[part]).diagonal()
            for part in np.split(ends, range(AT_ONCE, len(ends), AT_ONCE))
            if len(part)
        ]
        return ends, np.hstack([[], *drives]) * mean_pace(self._instance.scenario)

    @cached_property
    def _riding(self) -> "_Riding | None":
        """A line through the rides that went straight from a store to a door."""
        instance = self._instance
        if not self._orders.knows_stores or any(one.speed_factor != 1 for one in instance.fleet):
            return None
        ends, drives = self._legs(from_pickup=True, to_pickup=False)
        if len(ends) < ENOUGH or not drives.std():
            return None
        minutes = self._stops.minute[ends] - self._stops.minute[ends - 1] + INSTANT
        return _Riding.through(drives, minutes, instance.choices.sets(self._pace_key))

    @property
    def _pace_key(self) -> str:
        return "speed" if self._instance.travel_model is None else "traffic"

    def _travel(self) -> dict[str, Measured]:
        riding = self._riding
        assert riding is not None
        pace = round(self._instance.scenario.speed / riding.factor, 1)
        if self._pace_key == "traffic":
            pace = round(riding.factor, 2)
        method = f"{riding.rides:,} rides straight from a store to a door"
        return {
            self._pace_key: Measured(pace, method),
            "travel_spread": Measured(round(min(riding.spread, MOST_SPREAD), 2), "those rides"),
        }

    def _at_the_door(self) -> dict[str, Measured]:
        service = self._service
        if service is None:
            return {}
        method = "the time beyond the drive, where a courier went on from a door with work to do"
        return {"service_time": Measured(round(service, 1), method)}

    def _onward(self) -> tuple[Any, Floats]:
        """The pickups that a courier made for straight from a door, and the drives to them."""
        assert self._riding is not None
        stops = self._stops
        ends, drives = self._legs(from_pickup=False, to_pickup=True)
        was_waiting = self._real.by_courier[stops.order[ends]] < stops.minute[ends - 1]
        return ends[was_waiting], drives[was_waiting] * self._riding.factor

    @cached_property
    def _service(self) -> float | None:
        assert self._riding is not None
        stops, real = self._stops, self._real
        ends, drives = self._legs(from_pickup=False, to_pickup=False)
        between_doors = np.diff(stops.minute)[ends - 1] - drives * self._riding.factor
        ends, drives = self._onward()
        arrivals = (real.by_courier + real.to_store)[stops.order[ends]]
        rests = np.append(between_doors, arrivals - stops.minute[ends - 1] - drives)
        rests = rests[~np.isnan(rests)]
        return max(float(rests[_usual(rests)].mean()), 0.0) if len(rests) >= ENOUGH else None

    def _arrivals(self) -> Floats:
        """When the courier reached each stop's store: as logged, or else by the drive there."""
        stops, real = self._stops, self._real
        arrivals: Floats = (real.by_courier + real.to_store)[stops.order]
        if np.isnan(arrivals).all() and self._riding is not None:
            ends, drives = self._onward()
            scenario, service = self._instance.scenario, self._service
            if service is None or self._instance.choices.sets("service_time"):
                service = scenario.service_time
            arrivals[ends] = stops.minute[ends - 1] + service + drives
        return arrivals

    @cached_property
    def _stay(self) -> "_Stay | None":
        """What a visit to a store takes, if enough arrivals there are known."""
        stops, real = self._stops, self._real
        firsts = np.flatnonzero(~self._same_visit[stops.is_pickup])

        def of_visits(which: Any, values: Floats) -> Floats:
            return np.asarray(which.reduceat(values[stops.is_pickup], firsts))

        # A visit is timed from its last order, since the courier cannot have loaded that earlier.
        placed = of_visits(np.maximum, real.by_courier[stops.order])
        arrived = np.maximum(of_visits(np.fmin, self._arrivals()), placed)
        left = of_visits(np.maximum, stops.minute)
        ready = of_visits(np.maximum, (real.by_courier + self._orders.ready)[stops.order])
        has_ready_times = (self._orders.ready > 0).any()
        stays = left - (np.maximum(arrived, ready) if has_ready_times else arrived)
        known = ~np.isnan(stays)
        if known.sum() < ENOUGH:
            return None
        whole = float(np.maximum(left - arrived, 0)[known].mean())
        if has_ready_times:
            return _Stay(whole, max(float(stays[known].mean()), 0.0), None)
        split = split_of((arrived - placed)[known], np.maximum(stays[known], 0))
        return _Stay(whole, split.loading_time, split)

    @property
    def wait_for_goods(self) -> float:
        """The minutes of a stay in the store in which the goods are not ready, or 0 if unknown."""
        stay = self._stay if self._real.has_ride.sum() >= ENOUGH else None
        return 0.0 if stay is None else max(stay.whole - stay.loading, 0.0)

    def _in_the_store(self) -> dict[str, Measured]:
        if self._stay is None:
            return {}
        loading, split = round(self._stay.loading + self.handover, 1), self._stay.split
        handover = f", and {self.handover:.1f} minutes of each ride that are no driving"
        handover = handover if self.handover >= 0.05 else ""
        if split is None:
            return {"loading_time": Measured(loading, f"the stays after ready{handover}")}
        if self._instance.choices.sets("preparation_time"):
            return {}  # the split is then the user's, and the fit finds what is left of a stay
        shorter = "how much shorter a stay in the store is when the courier comes later"
        found = {"loading_time": Measured(loading, f"the stays in the store{handover}")}
        if not self._instance.choices.sets("loading_time"):
            found["preparation_time"] = Measured(round(split.preparation_time, 1), shorter)
            found["preparation_spread"] = Measured(round(split.preparation_spread, 2), shorter)
        return found


class _Stops(NamedTuple):
    """The pickups and deliveries of each courier's day, in their sequence."""

    order: Any  # its row
    minute: Floats  # on the axis of couriers' days
    place: Floats
    is_pickup: Flags


class _Stay(NamedTuple):
    whole: float  # minutes, on average
    loading: float
    split: Split | None  # if it had to be worked out, for want of ready times


class _Riding(NamedTuple):
    handover: float  # minutes
    factor: float  # on the drives
    spread: float
    rides: int

    @classmethod
    def through(cls, drives: Floats, minutes: Floats, is_factor_given: bool) -> "_Riding | None":
        """Long rides scatter more, so each counts by one over the minutes that it should take."""
        from scipy.optimize import nnls

        expected = np.full(len(drives), max(float(np.median(minutes)), 1.0))
        kept = np.ones(len(drives), bool)
        for _ in range(4):
            weights = kept / np.sqrt(expected)
            design = np.column_stack([weights, weights * drives])
            handover, factor = nnls(design, weights * minutes)[0].tolist()
            if is_factor_given:
                handover, factor = max(float((minutes - drives)[kept].mean()), 0.0), 1.0
            expected = np.maximum(handover + factor * drives, 1.0)
            kept = _usual((minutes - expected) / np.sqrt(expected))
        if not factor:
            return None  # the rides do not grow with the distance
        misses = np.linalg.norm((minutes - expected)[kept]) / np.linalg.norm(factor * drives[kept])
        return cls(handover, factor, float(misses), int(kept.sum()))


def _usual(values: Floats) -> Flags:
    """Which values lie within `ODD` deviations of their median. The odd ones do not widen that."""
    low, middle, high = np.percentile(values, [10, 50, 90])
    usual: Flags = np.abs(values - middle) <= ODD * max((high - low) / 2.56, 0.5)
    return usual

"""Pickup points, at which some of the customers nearby collect their orders."""

from dataclasses import dataclass

import numpy as np

from sdd_gym.demand.days import labelled_like
from sdd_gym.demand.fitting import nearest_centre
from sdd_gym.support.arrays import Floats, Integers, X, Y

SAME_PLACE_KM = 1e-9
NO_POINT = -1


@dataclass(frozen=True, eq=False)
class PickupPoints:
    places: Floats  # (n, 2), km
    radius: float  # km
    share: float

    def collected(self, rng: np.random.Generator, orders: Floats) -> Floats:
        """The orders, of which those that their customers collect are moved to their points."""
        nearest, km = self._nearest(orders[:, X : Y + 1])
        collects = (rng.random(len(orders)) < self.share) & (km <= self.radius)
        moved = np.array(orders)
        moved[collects, X : Y + 1] = self.places[nearest[collects]]
        return labelled_like(orders, moved)

    def numbers_at(self, places: Floats) -> Integers:
        """The point that has each place's coordinates, or NO_POINT."""
        nearest, km = self._nearest(places)
        return np.where(km <= SAME_PLACE_KM, nearest, NO_POINT)

    def share_within_reach(self, customers: Floats) -> float:
        return float((self._nearest(customers)[1] <= self.radius).mean())

    def _nearest(self, places: Floats) -> tuple[Integers, Floats]:
        nearest = nearest_centre(np.asarray(places), self.places)[0]
        return nearest, np.hypot(*(places - self.places[nearest]).T)

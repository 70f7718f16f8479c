"""The lie of a city: its centres and its zones."""

from functools import lru_cache

import numpy as np

from sdd_gym.demand.cities import City
from sdd_gym.demand.fitting import kmeans, nearest_centre
from sdd_gym.support.arrays import Floats

SCALE_POINTS = 4096


@lru_cache(maxsize=64)
def site_depots(city: City, count: int) -> Floats:
    """The k-means centres of the city, the most central first."""
    return kmeans(city.sample, count, restarts=8 if count <= 20 else 1)


@lru_cache(maxsize=64)
def survey(city: City, count: int) -> tuple[Floats, Floats, Floats]:
    """Typical customers, and the centres and demand shares of the city's zones."""
    points = city.draw(np.random.default_rng(0), SCALE_POINTS)
    zones = kmeans(points, count, restarts=1, rounds=20)
    shares = np.bincount(nearest_centre(points, zones)[0], minlength=count) / len(points)
    return points, zones, shares

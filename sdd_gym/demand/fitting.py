"""k-means and a Gaussian mixture in the plane, and a city's centres and zones by them.

These are our own so that depots and zones, which seeded results rest on, cannot change with
a library's release.
"""

from functools import lru_cache

import numpy as np

from sdd_gym.demand.cities import City, pick
from sdd_gym.support.arrays import Floats, Integers

LEAST_VARIANCE = 1e-4  # km², so that repeated points cannot collapse a component

SCALE_POINTS = 4096


def nearest_centre(points: Floats, centres: Floats) -> tuple[Integers, Floats]:
    """Each point's nearest centre, and its squared distance to it."""
    labels, least = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for index, (x, y) in enumerate(centres):
        squared = (points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2
        np.putmask(labels, squared < least, index)
        np.minimum(least, squared, out=least)
    return labels, least


def kmeans(points: Floats, count: int, restarts: int = 8, rounds: int = 60) -> Floats:
    """Reproducible cluster centres, the one nearest the mean of the points first."""
    rng = np.random.default_rng(0)
    tries = [_lloyd(points, _spread_out(points, count, rng), rounds) for _ in range(restarts)]
    centres = min(tries, key=lambda centres: nearest_centre(points, centres)[1].sum())
    offsets = ((centres - points.mean(axis=0)) ** 2).sum(axis=1)
    return centres[np.argsort(offsets, kind="stable")]


def _spread_out(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The k-means++ start: each centre far from those before it."""
    centres = points[[int(rng.random() * len(points))] * count]
    squared = np.full(len(points), np.inf)
    for index in range(1, count):
        squared = np.minimum(squared, nearest_centre(points, centres[index - 1 : index])[1])
        if squared.any():
            centres[index] = points[pick(np.cumsum(squared), rng.random(1))[0]]
    return centres


def _lloyd(points: Floats, centres: Floats, rounds: int) -> Floats:
    for _ in range(rounds):
        labels = nearest_centre(points, centres)[0]
        sizes = np.bincount(labels, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(labels, axis, len(centres)) for axis in points.T])
        moved = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def fit_mixture(points: Floats, count: int, rounds: int = 150) -> tuple[Floats, Floats, Floats]:
    """Weights, means and covariances, by expectation-maximisation from k-means clusters."""
    labels = nearest_centre(points, kmeans(points, count, restarts=2))[0]
    shares = (labels == np.unique(labels)[:, None]).astype(float)  # (components, points)
    for _ in range(rounds):
        mass = shares.sum(axis=1) + 1e-12
        means = shares @ points / mass[:, None]
        dx, dy = points[:, 0] - means[:, :1], points[:, 1] - means[:, 1:]
        xx, xy, yy = (
            ((shares * product).sum(axis=1) / mass + floor)[:, None]
            for product, floor in (
                (dx * dx, LEAST_VARIANCE),
                (dx * dy, 0),
                (dy * dy, LEAST_VARIANCE),
            )
        )
        determinant = xx * yy - xy * xy
        log_density = np.log(mass[:, None] / np.sqrt(determinant)) - (
            yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy
        ) / (2 * determinant)
        shares = np.exp(log_density - log_density.max(axis=0))
        shares /= shares.sum(axis=0)
    return mass / mass.sum(), means, np.hstack([xx, xy, xy, yy]).reshape(-1, 2, 2)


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

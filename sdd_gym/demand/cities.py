"""Cities: distributions of customer locations, in kilometres.

Every draw is a transform of `Generator.random`, whose stream NumPy does not change between
releases, so a seed keeps its day.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sdd_gym.engine.maps import mixture_points
from sdd_gym.errors import InputError
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.sparing import check_spares, files_in
from sdd_gym.support.arrays import Floats, Integers
from sdd_gym.support.storage import PathLike, check_version, write_json

CITY_FORMAT = 1
SAMPLE_SIZE = 50_000


def pick(cumulative: Floats, draws: Floats) -> Integers:
    """Turn uniform draws into indices, given the running sum of their weights."""
    indices: Integers = cumulative.searchsorted(draws * cumulative[-1], side="right")
    return indices


@dataclass(frozen=True, eq=False)
class PointCity:
    """Customers drawn with replacement from a list of places."""

    points: Floats  # (n, 2)
    weights: Floats | None = None

    @cached_property
    def _cumulative(self) -> Floats | None:
        uniform = self.weights is None or np.ptp(self.weights) == 0
        return None if uniform else np.cumsum(np.asarray(self.weights))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.points.take(self.draw_rows(rng, count), axis=0)

    def draw_rows(self, rng: np.random.Generator, count: int) -> Integers:
        draws = rng.random(count)
        if self._cumulative is None:
            return (draws * len(self.points)).astype(np.int64)
        return pick(self._cumulative, draws)

    @cached_property
    def sample(self) -> Floats:
        """Equally likely places that stand for the city."""
        if self._cumulative is None and len(self.points) <= SAMPLE_SIZE:
            return self.points
        return self.draw(np.random.default_rng(0), SAMPLE_SIZE)

    def __getstate__(self) -> dict[str, Any]:
        return {"points": self.points, "weights": self.weights}


@dataclass(frozen=True, eq=False)
class MixtureCity:
    """Customers drawn from a mixture of Gaussians. `fit_city` makes one."""

    weights: Floats  # (k,)
    means: Floats  # (k, 2)
    covariances: Floats  # (k, 2, 2)
    frame: Frame = field(default_factory=Frame)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        factors = np.linalg.cholesky(self.covariances).reshape(-1, 4)
        return np.cumsum(self.weights), np.column_stack([self.means, factors[:, [0, 2, 3]]]).copy()

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        points = np.empty((count, 2))
        mixture_points(*self._table, rng.random((count, 3)), points)
        return points

    @cached_property
    def sample(self) -> Floats:
        """Equally likely places that stand for the city."""
        return self.draw(np.random.default_rng(0), SAMPLE_SIZE // 5)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": CITY_FORMAT,
            "origin": self.frame.origin,
            "km_per_unit": self.frame.km_per_unit,
            "weights": self.weights.tolist(),
            "means": self.means.tolist(),
            "covariances": self.covariances.tolist(),
        }

    def save(self, path: PathLike) -> None:
        """Write a JSON file that `locations=` reads."""
        check_spares(self.__dict__.get("_fitted_to"), path)
        write_json(path, self.to_dict())

    def fitted_to(self, source: Any) -> "MixtureCity":
        """This city, which from now on will not be saved over that file of places."""
        self.__dict__["_fitted_to"] = [*files_in(source)]
        return self

    @classmethod
    def from_dict(cls, stored: dict[str, Any], source: str) -> "MixtureCity":
        check_version(source, stored.get("format_version"), CITY_FORMAT)
        try:
            weights = np.array(stored["weights"], float).reshape(-1)
            means = np.array(stored["means"], float).reshape(len(weights), 2)
            covariances = np.array(stored["covariances"], float).reshape(len(weights), 2, 2)
            np.linalg.cholesky(covariances)
            given, unit = stored.get("origin"), float(stored["km_per_unit"])
            origin = None if given is None else (float(given[0]), float(given[1]))
            sums = [weights.sum(), means.sum(), covariances.sum(), unit, *(origin or ())]
            if not np.isfinite(sums).all():
                raise ValueError("a value is not finite")
            if weights.min() < 0 or weights.sum() == 0 or unit <= 0:
                raise ValueError("weights and km_per_unit must be positive")
            return cls(weights, means, covariances, Frame(origin, unit))
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{source} is not a valid fitted city: {error}") from None


City: TypeAlias = PointCity | MixtureCity


def synthetic_city(seed: int) -> MixtureCity:
    """A made-up city of 2 to 12 districts: compact or sprawling, round, long or a ring."""
    rng = np.random.default_rng([seed, 0xC17])
    count = 2 + int(11 * rng.random())
    size, stretch, heading, ring = rng.random(4)
    radius = 2.5 * 3.2**size
    weight, reach, bearing, spread = rng.random((4, count))
    distance = radius * (0.85 + 0.3 * reach if ring < 0.15 else 1.3 * np.sqrt(reach))
    places = distance * np.exp(2j * np.pi * bearing)
    aspect = 1 + 0.7 * stretch**2
    places = (places.real * aspect + 1j * places.imag / aspect) * np.exp(2j * np.pi * heading)
    variances = (radius * (0.1 + 0.3 * spread)) ** 2
    means = np.column_stack([places.real, places.imag])
    return MixtureCity(0.15 + weight**2, means, variances[:, None, None] * np.eye(2))

"""Between the user's coordinates and the engine's kilometres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdd_gym.support.arrays import Floats

EARTH_RADIUS = 6371.0088
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}


@dataclass(frozen=True)
class Frame:
    """A scenario's coordinates: [x, y] in some unit, or [longitude, latitude] about an origin.

    Degrees use the azimuthal equidistant projection, which is within 0.01% of great-circle
    distance up to 150 km from the origin, at any latitude.
    """

    origin: tuple[float, float] | None = None
    km_per_unit: float = 1.0

    @classmethod
    def planar(cls, units: str | None) -> "Frame":
        return cls(km_per_unit=KM_PER_UNIT.get(units or "km", 1.0))

    @classmethod
    def around(cls, degrees: Floats) -> "Frame":
        """Centre on the points. Rounding keeps the origin the same in any row order."""
        longitude, latitude = _angles(*np.median(_on_sphere(degrees), axis=0))
        return cls((round(float(longitude), 3), round(float(latitude), 3)))

    @property
    def unit(self) -> str:
        names = {km: name for name, km in KM_PER_UNIT.items()}
        return "degrees" if self.origin else names.get(self.km_per_unit, f"{self.km_per_unit:g} km")

    @property
    def axes(self) -> tuple[str, str]:
        return ("x", "y") if self.origin is None else ("longitude", "latitude")

    def to_km(self, points: ArrayLike) -> Floats:
        given = np.asarray(points, float).reshape(-1, 2)
        if self.origin is None:
            return np.asarray(given / (1 / self.km_per_unit))
        sphere = _on_sphere(given)
        east, north, up = ((sphere * axis).sum(axis=1) for axis in self._local_axes())
        flat = np.hypot(east, north)
        stretch = EARTH_RADIUS * np.arctan2(flat, up) / np.maximum(flat, 1e-300)
        return np.column_stack([east * stretch, north * stretch])

    def from_km(self, points: ArrayLike) -> Floats:
        km = np.asarray(points, float).reshape(-1, 2)
        if self.origin is None:
            return np.asarray(km * (1 / self.km_per_unit))
        angle = np.hypot(km[:, 0], km[:, 1]) / EARTH_RADIUS
        local = np.column_stack(
            [km * np.sinc(angle / np.pi)[:, None] / EARTH_RADIUS, np.cos(angle)]
        )
        x, y, z = (local @ self._local_axes()).T
        return np.column_stack(_angles(x, y, z))

    def _local_axes(self) -> Floats:
        """Unit vectors east, north and up at the origin."""
        assert self.origin is not None
        longitude, latitude = self.origin
        return _on_sphere(np.array([[longitude + 90, 0], [longitude, latitude + 90], self.origin]))


def _angles(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The longitude and latitude of a direction."""
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _on_sphere(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    flat = np.cos(latitude)
    return np.column_stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)])

"""A table of times between points, and which point any place belongs to."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.engine.dynamics.travel import in_pairs
from sdd_gym.engine.maps import Grid, find_nearest, grid_of
from sdd_gym.support.arrays import Floats, Integers, Singles


@dataclass(frozen=True, eq=False)
class Anchors:
    """A place drives straight to its nearest anchor, and from there counts as its point."""

    places: Floats  # (m, 2), km
    points: Integers  # (m,)

    @cached_property
    def _grid(self) -> Grid:
        return grid_of(self.places)

    def nearest(self, places: Any) -> tuple[Integers, Floats]:
        """Each place's anchor, and the straight kilometres to it."""
        given = np.array(places, float, order="C").reshape(-1, 2)
        anchors, km = np.empty(len(given), np.int64), np.empty(len(given))
        find_nearest(self._grid, given, anchors, km)
        return anchors, km

    def __getstate__(self) -> dict[str, Any]:
        return {"places": self.places, "points": self.points}


@dataclass(frozen=True, eq=False)
class TravelTable:
    """The user's own. Its anchors are its points."""

    anchors: Anchors
    minutes: Floats  # (n, n); row i holds the times from point i
    km: Singles | None

    @classmethod
    def of(cls, places: Floats, minutes: Floats, km: Floats | None) -> "TravelTable":
        anchors = Anchors(places, np.arange(len(places)))
        return cls(anchors, minutes, None if km is None else km.astype(np.float32))

    @cached_property
    def pairs(self) -> Floats:
        return in_pairs(self.minutes)

    @cached_property
    def km_pairs(self) -> Singles | None:
        return None if self.km is None else in_pairs(self.km)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def fingerprint(self) -> str:
        arrays = self.anchors.places, self.minutes, np.zeros(0) if self.km is None else self.km
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

"""The line that a vehicle drives between two places: along the streets, where there are any."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np

from sdd_gym.roads.table import TravelTable
from sdd_gym.simulation.days.itineraries import Point
from sdd_gym.simulation.settings.instance import Instance

if TYPE_CHECKING:
    from sdd_gym.roads.network import RoadNetwork

Line = list[Point]
Way = Callable[[Point, Point], Line]

CREDIT = "© OpenStreetMap contributors"
KEPT_WAYS = 4096  # a film shows the same legs in frame after frame


def streets_of(instance: Instance) -> "RoadNetwork | None":
    model = instance.travel_model
    return None if isinstance(model, TravelTable) else model


def straight(origin: Point, target: Point) -> Line:
    return [origin, target]


def way_in(instance: Instance) -> Way:
    if (roads := streets_of(instance)) is None:
        return straight

    @lru_cache(KEPT_WAYS)
    def along_streets(origin: Point, target: Point) -> Line:
        return [(x, y) for x, y in roads.way(origin, target).tolist()]

    return cast(Way, along_streets)


def through(way: Way, places: Sequence[Point]) -> Line:
    return [*places[:1], *(point for leg in pairwise(places) for point in way(*leg)[1:])]


def rest_of(line: Line, share: float) -> Line:
    """What is left after driving this share of its length."""
    km = np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
    x, y = (float(np.interp(share * km[-1], km, axis)) for axis in np.transpose(line))
    return [(x, y), *line[min(int(km.searchsorted(share * km[-1], "right")), len(line) - 1) :]]

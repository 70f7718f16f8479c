"""An extract as a travel table."""

import hashlib
import math
import multiprocessing
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from sdd_gym.engine.dynamics.travel import as_square, in_pairs
from sdd_gym.errors import InputError
from sdd_gym.files.places.coordinates import EARTH_RADIUS, Frame
from sdd_gym.files.places.plausibility import MAX_CITY_KM, OffRoad
from sdd_gym.roads.cache import cached, digest_of
from sdd_gym.roads.extract import Box, check_extract, read_segments
from sdd_gym.roads.fastest import choose_points, fastest_ways
from sdd_gym.roads.streets import Streets
from sdd_gym.roads.table import Anchors
from sdd_gym.support.arrays import Flags, Floats, Integers, Singles
from sdd_gym.support.console import progress_bar

SURROUNDINGS = 5.0  # km of streets that are kept around the places
NEXT_TO_ROAD = 0.15  # km
BOX_STEP = 0.05  # degrees; nearly the same places then share their streets


@dataclass(frozen=True, eq=False)
class Map:
    """The streets of an extract, as far as they are needed."""

    streets: Streets
    box: Box | None  # None for all of them
    fingerprint: str  # of the file's content, the profile and the box
    cut_off: Floats  # the nodes of the streets that are left out, in degrees
    cut_off_share: float  # of the kilometres
    ferries: int

    @classmethod
    def load(cls, path: str, profile: str, places: Floats | None) -> "Map":
        """Around `places`, in degrees."""
        check_extract(path)
        box = None if places is None else _surroundings(places)
        with open(path, "rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        fingerprint = repr((content, profile, box))
        arrays = dict(cached(digest_of(fingerprint), lambda: _read_streets(path, profile, box)))
        cut_off, share, ferries = map(arrays.pop, ("cut_off", "cut_off_share", "ferries"))
        return cls(Streets(**arrays), box, fingerprint, cut_off, float(share), int(ferries))

    def covering(self, places: Floats) -> Floats | None:
        """What to load a map around that also reaches `places`; None if this one does."""
        if self.box is None or ((places > self.box[:2]) & (places < self.box[2:])).all():
            return None
        return np.vstack([places, np.reshape(self.box, (2, 2))])

    def off_road(self, frame: Frame) -> OffRoad:
        """A function for the distance to a road, from places in the kilometres of `frame`."""

        def measure(km: Floats) -> tuple[Floats, Flags]:
            off = _stopping_places(self, frame).nearest(km)[1]
            doubtful = (off > NEXT_TO_ROAD) & bool(len(self.cut_off))
            if doubtful.any():
                others = Anchors(frame.to_km(self.cut_off), np.arange(len(self.cut_off)))
                doubtful[doubtful] = others.nearest(km[doubtful])[1] < off[doubtful] - NEXT_TO_ROAD
            return off, doubtful

        return measure


@lru_cache(maxsize=8)
def _stopping_places(streets: Map, frame: Frame) -> Anchors:
    nodes = streets.streets.stopping_nodes
    return Anchors(frame.to_km(streets.streets.degrees[nodes]), nodes)


def _read_streets(path: str, profile: str, box: Box | None) -> dict[str, Any]:
    with progress_bar("Reading the roads", 1, _shows_progress()) as advance:
        segments = read_segments(path, profile, box)
        ends = segments.degrees[np.union1d(segments.tails, segments.heads)]
        width = np.ptp(Frame.around(ends).to_km(ends), axis=0).max()
        if box is None and width > MAX_CITY_KM:
            raise InputError(
                f"the roads of {path} are {width:,.0f} km across; a city has up to {MAX_CITY_KM}. "
                "Give locations or an order log, so that only their surroundings are kept"
            )
        whole = Streets.of(segments)
        kept, rest = whole.split(path)
        advance(1)
    share = rest.km.sum() / whole.km.sum()
    left_out = {"cut_off": rest.degrees, "cut_off_share": share, "ferries": segments.ferries}
    return kept.arrays() | left_out


def _surroundings(places: Floats) -> Box:
    north = math.degrees(SURROUNDINGS / EARTH_RADIUS)
    margin = np.array([north / max(math.cos(math.radians(places[0, 1])), 0.01), north])
    low = np.floor((places.min(axis=0) - margin) / BOX_STEP) * BOX_STEP
    high = np.ceil((places.max(axis=0) + margin) / BOX_STEP) * BOX_STEP
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])


def _shows_progress() -> bool:
    return multiprocessing.parent_process() is None


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """A place drives straight to the nearest node, which counts as the nearest point by road.

    It pickles without its table: a worker takes that from the cache, or builds it there.
    """

    streets: Streets
    frame: Frame
    points: Integers  # as nodes
    anchors: Anchors
    fingerprint: str  # the map's

    @classmethod
    def of(cls, roads: Map, frame: Frame, customers: Floats) -> "RoadNetwork":
        """The network whose points lie closest to these customers, who are given in km."""
        streets, key, places = roads.streets, roads.fingerprint, _stopping_places(roads, frame)
        visited = np.sort(places.points[places.nearest(customers)[0]])

        def choose() -> dict[str, Any]:
            found = choose_points(streets, frame.to_km(streets.degrees), visited)
            return dict(zip(("points", "cells"), found, strict=True))

        chosen = cached(digest_of(key, frame, visited), choose)
        anchors = Anchors(places.places, chosen["cells"][places.points])
        network = cls(streets, frame, chosen["points"], anchors, key)
        network._table  # noqa: B018 (built here and now, not by each worker)
        return network

    @property
    def pairs(self) -> Floats:
        minutes: Floats = self._table["minutes"]
        return minutes

    @property
    def km_pairs(self) -> Singles:
        km: Singles = self._table["km"]
        return km

    @cached_property
    def minutes(self) -> Floats:
        """Row i holds the times from point i."""
        return as_square(self.pairs, len(self.points))

    @cached_property
    def nodes(self) -> Floats:
        """The places of the nodes, in km."""
        return self.frame.to_km(self.streets.degrees)

    def way(self, origin: Any, target: Any) -> Floats:
        """The line from one place to another along the streets, for pictures."""
        anchors = self.anchors.nearest([origin, target])[0]
        start, end = self.streets.stopping_nodes[anchors].tolist()
        expected = self.minutes[tuple(self.anchors.points[anchors])]
        for limit in (expected + 3, np.inf):
            parents = csgraph.dijkstra(
                self.streets.graph, indices=start, return_predecessors=True, limit=limit
            )[1]
            if start == end or parents[end] >= 0:
                break
        nodes = [end]
        while nodes[-1] != start:
            nodes.append(int(parents[nodes[-1]]))
        return np.vstack([origin, self.nodes[nodes[::-1]], target])

    @cached_property
    def _table(self) -> dict[str, Any]:
        def build() -> dict[str, Any]:
            with progress_bar("Timing the roads", len(self.points), _shows_progress()) as advance:
                minutes, km = fastest_ways(self.streets, self.points, advance)
            return {"minutes": in_pairs(minutes), "km": in_pairs(km)}

        return cached(digest_of(self.fingerprint, self.points), build)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

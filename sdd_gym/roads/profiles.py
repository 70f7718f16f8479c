"""Who may drive on an OpenStreetMap way, in which direction, and how fast.

The speeds by kind of road, 80% of a posted limit, and what closes a way follow OSRM's profiles.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from sdd_gym.files.places.coordinates import KM_PER_UNIT

MINOR, MAIN, FAST = range(3)  # nobody is served on a fast road
SHARE_OF_LIMIT = 0.8
WALKING = 5.0  # km/h

_CLOSED = {"no", "private", "permit", "restricted", "military", "emergency", "use_sidepath"}
_CLOSED |= {"agricultural", "forestry", "psv", "bus", "minibus", "taxi", "share_taxi", "disabled"}
_OPEN = {"yes", "designated", "permissive", "destination", "delivery", "customers"}
_STILL_OPEN = (None, "no", "widening", "minor")  # as values of `construction`
_RANKS = dict.fromkeys(("motorway", "trunk"), FAST)
_RANKS |= dict.fromkeys(("primary", "secondary", "tertiary"), MAIN)
_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?(mph|km/h|kph)?")
_LIMIT_TAGS = ("maxspeed", "maxspeed:type", "source:maxspeed", "zone:maxspeed")
_IMPLIED_LIMITS = {"urban": 50, "rural": 90, "living_street": 10, "walk": WALKING}
_DIRECTIONS = ("forward", "backward")


class Passage(NamedTuple):
    forward: float  # km/h; 0 where that direction is closed
    backward: float
    rank: int
    is_residential: bool


@dataclass(frozen=True)
class Profile:
    speeds: dict[str, float]  # km/h, by the `highway` tag
    if_allowed: dict[str, float]  # kinds of way that are open only where a tag says so
    access_tags: tuple[str, ...]  # the most specific first
    stops_at: Callable[[str], bool]  # a kind of barrier
    is_bicycle: bool = False

    def passage(self, tags: Any) -> Passage | None:
        kind = tags.get("highway")
        own = self._access(tags, self.access_tags[:-1]) == "yes"
        usual = self.speeds.get(kind) or (own and self.if_allowed.get(kind))
        if not usual or self._is_shut(tags):
            return None
        forward, backward = (self._speed(tags, usual, way) for way in _DIRECTIONS)
        oneway = self._oneway(tags)
        forward *= oneway not in ("-1", "reverse", "reversible")
        backward *= oneway not in ("yes", "true", "1", "reversible")
        if not (forward or backward):
            return None
        if oneway == "alternating":
            return Passage(forward, backward, MINOR, False)
        rank = _RANKS.get(kind.removesuffix("_link"), MINOR)
        return Passage(forward, backward, rank, kind in ("residential", "living_street"))

    def is_blocked_by(self, tags: Any) -> bool:
        """Whether a node with a `barrier` tag stops this kind of vehicle."""
        access = self._access(tags, self.access_tags)
        stops = self.stops_at(tags.get("barrier")) and tags.get("bollard") != "rising"
        return access == "no" or (stops and access != "yes")

    def _is_shut(self, tags: Any) -> bool:
        return bool(
            "yes" in (tags.get("area"), tags.get("impassable"))
            or "impassable" in (tags.get("status"), tags.get("smoothness"))
            or tags.get("construction") not in _STILL_OPEN
            or (tags.get("motorroad") == "yes" and self.is_bicycle)
            or (tags.get("service") == "emergency_access" and not self.is_bicycle)
        )

    @staticmethod
    def _access(tags: Any, keys: Iterable[str]) -> str:
        """The access that the first of these tags gives: "yes", "no", or its own value."""
        value = next(filter(None, map(tags.get, keys)), "")
        parts = {part.strip() for part in value.split(";")}
        return "yes" if parts & _OPEN else "no" if parts <= _CLOSED else str(value)

    def _oneway(self, tags: Any) -> str:
        lanes = (tags.get(f"cycleway{side}", "") for side in ("", ":left", ":right", ":both"))
        if self.is_bicycle and any(lane.startswith("opposite") for lane in lanes):
            return "no"
        keys = (*(f"oneway:{who}" for who in self.access_tags[:-1]), "oneway")
        implied = (
            tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        )
        return str(next(filter(None, map(tags.get, keys)), "yes" if implied else "no"))

    def _speed(self, tags: Any, usual: float, direction: str) -> float:
        """0 if that direction is closed."""
        access = self._access(tags, _directed(self.access_tags, direction))
        if access in ("no", "dismount"):
            return 0.0 if access == "no" else WALKING
        posted = filter(None, map(tags.get, (f"maxspeed:{direction}", *_LIMIT_TAGS)))
        if not (limit := next(filter(None, map(_limit, posted)), 0)):
            return usual
        return min(usual, limit) if self.is_bicycle else limit * SHARE_OF_LIMIT


@cache
def _directed(keys: tuple[str, ...], direction: str) -> list[str]:
    return [name for key in keys for name in (f"{key}:{direction}", key)]


@cache
def _limit(posted: str) -> float:
    """The limit in km/h of "30", "20 mph", "DE:zone30" or "DE:urban", and 0 for anything else."""
    country, _, rule = posted.partition(":")
    if match := _LIMIT.match(rule.removeprefix("zone").lstrip(":") or posted):
        in_miles = match[2] == "mph" or country in ("GB", "UK", "US")
        return float(match[1]) * (KM_PER_UNIT["mi"] if in_miles else 1)
    return _IMPLIED_LIMITS.get(rule or posted, 0)


_CAR_SPEEDS: dict[str, float] = {
    **{"motorway": 90, "motorway_link": 45, "trunk": 85, "trunk_link": 40},
    **{"primary": 65, "primary_link": 30, "secondary": 55, "secondary_link": 25},
    **{"tertiary": 40, "tertiary_link": 20, "unclassified": 25, "residential": 25, "road": 25},
    **{"living_street": 10, "service": 15},
}
_CYCLING = 16.0
_FOR_BICYCLES = [kind for kind in _CAR_SPEEDS if not kind.startswith(("motorway", "trunk"))]
_CARS_PASS = {"no", "gate", "lift_gate", "swing_gate", "sliding_gate", "sally_port", "entrance"}
_CARS_PASS |= {"toll_booth", "border_control", "cattle_grid", "height_restrictor", "arch", "kerb"}
_BICYCLES_STOP = {"yes", "wall", "retaining_wall", "city_wall", "fence", "hedge", "ditch", "stile"}
_BICYCLES_STOP |= {"turnstile", "full-height_turnstile", "kissing_gate"}

PROFILES = {
    "car": Profile(
        _CAR_SPEEDS,
        {"track": 10, "pedestrian": 10},
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        lambda barrier: barrier not in _CARS_PASS,
    ),
    "bicycle": Profile(
        dict.fromkeys((*_FOR_BICYCLES, "cycleway"), _CYCLING)
        | {"living_street": 12, "track": 12, "path": 12},
        {
            "footway": 10,
            "pedestrian": 10,
            "bridleway": 10,
            "trunk": _CYCLING,
            "trunk_link": _CYCLING,
        },
        ("bicycle", "vehicle", "access"),
        lambda barrier: barrier in _BICYCLES_STOP,
        is_bicycle=True,
    ),
}

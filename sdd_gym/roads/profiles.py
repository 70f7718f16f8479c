"""Who may drive on an OpenStreetMap way, in which direction, and how fast.

The car's speeds by kind of road, and its 80% of a posted limit, follow OSRM's car profile.
"""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from sdd_gym.files.places.coordinates import KM_PER_UNIT

MINOR, MAIN, FAST = range(3)  # nobody is served on a fast road
SHARE_OF_LIMIT = 0.8
WALKING = 5.0  # km/h

_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "military", "permit"}
_OPEN = {"yes", "designated", "permissive", "destination", "delivery", "customers"}
_RANKS = dict.fromkeys(("motorway", "trunk"), FAST)
_RANKS |= dict.fromkeys(("primary", "secondary", "tertiary"), MAIN)
_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?(mph|km/h|kph)?")
_IMPLIED_LIMITS = {"urban": 50, "rural": 90, "living_street": 10, "zone30": 30, "walk": WALKING}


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
    barriers: frozenset[str]
    is_bicycle: bool = False

    def passage(self, tags: Any) -> Passage | None:
        kind, access = tags.get("highway"), self._access(tags)
        own = tags.get(self.access_tags[0]) in _OPEN
        speed = self.speeds.get(kind) or (own and self.if_allowed.get(kind))
        if not speed or access in _CLOSED or tags.get("area") == "yes":
            return None
        if access == "dismount":
            speed = WALKING
        forward, backward = (self._speed(tags, speed, way) for way in ("forward", "backward"))
        oneway = self._oneway(tags)
        if oneway in ("reversible", "alternating"):
            return None if oneway == "reversible" else Passage(forward, backward, MINOR, False)
        return Passage(
            0.0 if oneway in ("-1", "reverse") else forward,
            0.0 if oneway in ("yes", "true", "1") else backward,
            _RANKS.get(kind.removesuffix("_link"), MINOR),
            kind in ("residential", "living_street"),
        )

    def is_blocked_by(self, tags: Any) -> bool:
        """Of a node with a `barrier` tag."""
        access = self._access(tags)
        return access in _CLOSED or (tags.get("barrier") in self.barriers and access not in _OPEN)

    def _access(self, tags: Any) -> str | None:
        return next(filter(None, map(tags.get, self.access_tags)), None)

    def _oneway(self, tags: Any) -> str:
        if self.is_bicycle:
            if tags.get("cycleway", "").startswith("opposite"):
                return "no"
            if own := tags.get("oneway:bicycle"):
                return str(own)
        implied = (
            tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        )
        return str(tags.get("oneway") or ("yes" if implied else "no"))

    def _speed(self, tags: Any, usual: float, direction: str) -> float:
        posted = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed") or ""
        if match := _LIMIT.match(posted):
            limit = float(match[1]) * (KM_PER_UNIT["mi"] if match[2] == "mph" else 1)
        else:
            limit = _IMPLIED_LIMITS.get(posted.partition(":")[2].replace(":", "") or posted, 0)
        if not limit:
            return usual
        return min(usual, limit) if self.is_bicycle else limit * SHARE_OF_LIMIT


_CAR_SPEEDS: dict[str, float] = {
    **{"motorway": 90, "motorway_link": 45, "trunk": 85, "trunk_link": 40},
    **{"primary": 65, "primary_link": 30, "secondary": 55, "secondary_link": 25},
    **{"tertiary": 40, "tertiary_link": 20, "unclassified": 25, "residential": 25, "road": 25},
    **{"living_street": 10, "service": 15},
}
_CYCLING = 16.0
_FOR_BICYCLES = [kind for kind in _CAR_SPEEDS if not kind.startswith(("motorway", "trunk"))]

PROFILES = {
    "car": Profile(
        _CAR_SPEEDS,
        {"track": 10},
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        frozenset(("bollard", "block", "cycle_barrier", "jersey_barrier", "chain", "bus_trap")),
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
        frozenset(("stile", "turnstile", "kissing_gate")),
        is_bicycle=True,
    ),
}

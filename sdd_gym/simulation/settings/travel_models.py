"""The travel model and the traffic of an instance, and the engine's view of those of a batch."""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sdd_gym.engine.dynamics.records import TRAFFIC, Day, Records, allocate
from sdd_gym.engine.dynamics.travel import fill_legs, in_pairs, one_leg
from sdd_gym.engine.plans import find_nearest_depots
from sdd_gym.errors import InputError
from sdd_gym.roads.table import TravelTable
from sdd_gym.scenario.clock import DAY, clock_time, in_minutes, minutes_until, moment_text
from sdd_gym.scenario.keys import Scenario
from sdd_gym.support.arrays import Floats, Integers, Singles

if TYPE_CHECKING:
    from sdd_gym.roads.network import RoadNetwork

MOST_NAMED = 12  # parts in a note

Model: TypeAlias = "TravelTable | RoadNetwork | None"  # None for straight lines
Point: TypeAlias = tuple[float, float]
Known = TypeVar("Known")

MOST_REMEMBERED = 100_000  # points


def traffic_parts(scenario: Scenario) -> list[tuple[float, float]]:
    """Each factor, with the minute until which it holds."""
    given, opening = scenario.traffic or (1.0,), scenario.opening_time
    if not isinstance(given, dict):
        ends = (np.arange(1, len(given)) * (scenario.horizon / len(given))).tolist()
        return list(zip(given, [*ends, np.inf], strict=True))
    if opening is None:
        raise InputError(
            "traffic is given by clock time, so say when the day opens, as in opening_time='08:00'"
        )
    changes = [(clock_time(time), factor) for time, factor in given.items()]
    first = [1.0, *(f for time, f in changes if in_minutes(time) <= in_minutes(opening))][-1]
    later = sorted(
        (minute, factor)
        for day, (time, factor) in itertools.product(
            range(int(scenario.horizon // DAY) + 1), changes
        )
        if (minute := day * DAY + minutes_until(time, opening)) > 0
    )
    factors, ends = [first, *(f for _, f in later)], [*(minute for minute, _ in later), np.inf]
    return list(zip(factors, ends, strict=True))


def mean_pace(scenario: Scenario) -> float:
    """The mean factor while orders are taken."""
    if not isinstance(scenario.traffic, dict):
        return float(np.mean(scenario.traffic or 1.0))
    factors, ends = np.transpose(traffic_parts(scenario))
    return (
        float(factors @ np.diff(np.minimum(ends, scenario.horizon), prepend=0)) / scenario.horizon
    )


def traffic_note(scenario: Scenario) -> str | None:
    """The hours of the parts, if there are several."""
    groups = itertools.groupby(traffic_parts(scenario), key=lambda part: part[0])
    parts = [[*group][-1] for _, group in groups]
    if len(parts) == 1 and not isinstance(scenario.traffic, dict):
        return None
    starts = [0.0, *(end for _, end in parts[:-1])]
    named = [
        f"{factor:g} from {moment_text(start, scenario.opening_time)}"
        for (factor, _), start in zip(parts, starts, strict=True)
        if start < scenario.horizon + DAY / 4
    ]
    more = f", and {len(named) - MOST_NAMED} more" if len(named) > MOST_NAMED else ""
    return f"The traffic factor is {', '.join(named[:MOST_NAMED])}{more}."


class Tables(NamedTuple):
    """The arrays that the days of a batch share."""

    minutes: Floats
    km: Singles
    traffic: Records


NO_TABLES = Tables(np.zeros(0), np.zeros(0, np.float32), np.zeros(0, TRAFFIC))


def tables_of(parts: Sequence[tuple[Scenario, Model]]) -> tuple[Tables, list[tuple[int, int]]]:
    """The joined tables of these scenarios, and where each one's table and traffic start."""
    if all(model is None and scenario.traffic is None for scenario, model in parts):
        return NO_TABLES, [(0, 0)] * len(parts)
    starts, tables, minutes, km, size = [], {}, [], [], 0
    traffic: list[tuple[float, float]] = []
    any_traffic = any(scenario.traffic for scenario, _ in parts)
    for scenario, model in parts:
        # An estimate of the distances depends on the scenario too.
        key = model, model is not None and model.km_pairs is None and scenario.detour_factor
        if key not in tables:
            tables[key] = size
            if model is not None:
                minutes.append(model.pairs)
                km.append(_distances(model, scenario.detour_factor))
                size += model.pairs.size
        starts.append((tables[key], len(traffic)))
        traffic += traffic_parts(scenario) if any_traffic else ()
    joined = _joined(minutes, np.float64), _joined(km, np.float32), np.array(traffic, TRAFFIC)
    return Tables(*joined), starts


def on_table(model: Model, places: Any, minutes_per_km: float) -> tuple[Integers, Floats]:
    """Each place's point of the table, and the straight drive that it adds."""
    if model is None:
        return np.zeros(len(places), np.int64), np.zeros(len(places))
    anchors, km = model.anchors.nearest(places)
    return model.anchors.points.take(anchors), km * minutes_per_km


def drives(scenario: Scenario, model: Model, rules: Records, origins: Any, targets: Any) -> Floats:
    """Free-flow minutes from each of `origins` to each of `targets`, points in km."""
    minutes = np.empty((len(origins), len(targets)))
    fill_legs(_map_of(scenario, model, rules, origins, targets), minutes)
    return minutes


def nearest_depots(
    scenario: Scenario, model: Model, rules: Records, depots: Floats, places: Any
) -> Integers:
    batch = _map_of(scenario, model, rules, depots, places)
    find_nearest_depots(batch)
    nearest: Integers = batch.detours["depot"][0, len(depots) :].astype(np.int64)
    return nearest


class SingleLegs:
    """`drives` and `nearest_depots` for a planner, who asks about one point at a time."""

    def __init__(self, scenario: Scenario, model: Model, rules: Records, depots: Floats) -> None:
        self._map = scenario, model, rules, depots
        self._rules, self._minutes = rules.copy(), tables_of([(scenario, model)])[0].minutes
        self._spots: dict[Point, tuple[float, float, int, float]] = {}
        self._nearest: dict[Point, int] = {}

    def between(self, origin: Point, target: Point) -> float:
        start = self._spots.get(origin) or self._spot(origin)
        end = self._spots.get(target) or self._spot(target)
        return one_leg(self._rules, self._minutes, start, end)

    def matrix(self, origins: Any, targets: Any) -> Floats:
        return drives(*self._map[:3], origins, targets)

    def _spot(self, place: Point) -> tuple[float, float, int, float]:
        point, access = on_table(self._map[1], np.array([place]), self._rules["minutes_per_km"][0])
        return _remember(self._spots, place, (*map(float, place), int(point[0]), float(access[0])))

    def nearest_depot(self, place: Point) -> int:
        if place in self._nearest:
            return self._nearest[place]
        return _remember(self._nearest, place, int(nearest_depots(*self._map, [place])[0]))


def _remember(known: dict[Point, Known], place: Point, value: Any) -> Known:
    if len(known) >= MOST_REMEMBERED:
        known.clear()
    return known.setdefault(place, value)


def _map_of(scenario: Scenario, model: Model, rules: Records, *sides: Any) -> Day:
    """A day that has only places."""
    places = np.vstack([np.reshape(side, (-1, 2)) for side in sides])
    batch = allocate(1, 0, len(places), tables_of([(scenario, model)])[0])
    batch.rules[0], records = rules[:1], batch.places[0]
    batch.rules["kinds"] = 1  # it has room for the detours of no other
    records["x"], records["y"], records["place"] = *places.T, np.arange(len(places))
    records["point"], records["access"] = on_table(model, places, rules["minutes_per_km"][0])
    return batch


def _distances(model: "TravelTable | RoadNetwork", detour_factor: float) -> Singles:
    return _estimated(model, detour_factor) if model.km_pairs is None else model.km_pairs


@lru_cache(maxsize=4)
def _estimated(model: "TravelTable | RoadNetwork", detour_factor: float) -> Singles:
    east, north = (axis[:, None] - axis for axis in model.anchors.places.T)
    estimate: Singles = in_pairs((np.hypot(east, north) * detour_factor).astype(np.float32))
    return estimate


def _joined(arrays: list[Any], kind: Any) -> Any:
    """The arrays as one. A single array is not copied."""
    return arrays[0] if len(arrays) == 1 else np.concatenate([np.zeros(0, kind), *arrays])

"""The travel model of an instance, and the engine's view of those of a batch."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sdd_gym.arrays import Floats, Integers, Singles
from sdd_gym.engine.layout import PLACE, Extras, Records, allocate
from sdd_gym.engine.travel import fill_legs, in_pairs
from sdd_gym.roads.table import TravelTable
from sdd_gym.scenario import Problem

if TYPE_CHECKING:
    from sdd_gym.roads.network import RoadNetwork

Model: TypeAlias = "TravelTable | RoadNetwork | None"  # None for straight lines


def needs_extras(scenario: Problem, model: Model) -> bool:
    return model is not None or scenario.traffic is not None or scenario.capacity is not None


def extras_of(
    parts: Sequence[tuple[Problem, Model]],
) -> tuple[Extras | None, list[tuple[int, int]]]:
    """Of these scenarios together; and where each one's table and traffic start in them."""
    if not any(needs_extras(*part) for part in parts):
        return None, [(0, 0)] * len(parts)
    starts, tables, traffic = [], {}, [1.0]
    minutes, km, size = [], [], 0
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
        traffic += scenario.traffic or ()
    return Extras(_joined(minutes, np.float64), _joined(km, np.float32), np.array(traffic)), starts


def locate(model: Model, places: Any, minutes_per_km: float) -> tuple[Integers, Floats]:
    """Each place's point of the table, and the straight drive that it adds."""
    if model is None:
        return np.zeros(len(places), np.int64), np.zeros(len(places))
    anchors, km = model.anchors.nearest(places)
    return model.anchors.points.take(anchors), km * minutes_per_km


def drives(scenario: Problem, model: Model, rules: Records, origins: Any, targets: Any) -> Floats:
    """Free-flow minutes from each of `origins` to each of `targets`, points in km."""
    places = np.vstack([np.reshape(side, (-1, 2)) for side in (origins, targets)])
    extras = None if model is None else extras_of([(scenario, model)])[0]
    batch = allocate(1, 0, 0, 0, extras)._replace(places=np.zeros((1, len(places)), PLACE))
    batch.rules[0], records = rules, batch.places[0]
    records["x"], records["y"], records["place"] = *places.T, np.arange(len(places))
    records["point"], records["access"] = locate(model, places, rules["minutes_per_km"][0])
    minutes = np.empty((len(origins), len(targets)))
    fill_legs(batch, minutes)
    return minutes


def _distances(model: "TravelTable | RoadNetwork", detour_factor: float) -> Singles:
    return _estimated(model, detour_factor) if model.km_pairs is None else model.km_pairs


@lru_cache(maxsize=4)
def _estimated(model: "TravelTable | RoadNetwork", detour_factor: float) -> Singles:
    east, north = (axis[:, None] - axis for axis in model.anchors.places.T)
    estimate: Singles = in_pairs((np.hypot(east, north) * detour_factor).astype(np.float32))
    return estimate


def _joined(arrays: list[Any], kind: Any) -> Any:
    """Without a copy if there is one only."""
    return arrays[0] if len(arrays) == 1 else np.concatenate([np.zeros(0, kind), *arrays])

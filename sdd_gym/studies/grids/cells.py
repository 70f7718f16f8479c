"""A grid of scenario keys: its combinations, its axes, and its cells."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, unknown
from sdd_gym.scenario.keys import Scenario
from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.choices import stamp
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.answers import Answer

MAX_CELLS = 100_000


def checked_grid(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each key with a list of distinct values; a single value counts as a list of one."""
    lists = {}
    for key, values in dotted(grid).items():
        if key.partition(".")[0] not in Scenario.model_fields:
            raise InputError(unknown("grid key", key, Scenario.model_fields))
        if isinstance(values, range):
            _check_size(len(values))
        values = values.tolist() if isinstance(values, np.ndarray) else values
        values = list(values) if isinstance(values, list | tuple | range) else [values]
        if not values:
            raise InputError(f"the grid has no values for {key}")
        plain = (
            np.asarray(v).tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values
        )
        lists[key] = list({stamp(value): value for value in plain}.values())
    return lists


def cell_count(grid: Mapping[str, list[Any]]) -> int:
    count = math.prod(map(len, grid.values()))
    _check_size(count)
    return count


def positions(grid: Mapping[str, list[Any]]) -> Iterator[dict[str, int]]:
    """Every combination, as the index of each key's value."""
    cell_count(grid)
    for indices in itertools.product(*(range(len(values)) for values in grid.values())):
        yield dict(zip(grid, indices, strict=True))


def _check_size(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the grid has {count:,} cells; the limit is {MAX_CELLS:,}")


@dataclass(frozen=True)
class Axis:
    """A key of the grid, and its values as they are shown: numbers, or else distinct texts."""

    key: str
    ticks: tuple[float | str, ...]

    @property
    def title(self) -> str:
        if self.key == "depots" and not self.is_numeric:
            return "sites"
        return "orders" if self.key == "expected_orders" else self.key

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(tick, str) for tick in self.ticks)


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of the grid's values."""

    positions: Mapping[str, int]  # on each axis
    instance: Instance

    def tick(self, axis: Axis) -> float | str:
        return axis.ticks[self.positions[axis.key]]

    @cached_property
    def described(self) -> dict[str, Any]:
        return self.instance.describe()

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What really ran: the main figures, and the value of each key of the grid."""
        instance = self.instance
        facts = {
            "expected_orders": instance.mean_orders,
            "depots": len(instance.depots),
            "deadline": None if instance.has_own_deadlines else instance.scenario.deadline,
            "vehicles": instance.scenario.vehicles,
        }
        facts |= {key: self._setting(key) for key in self.positions if key not in facts}
        return {key: plain(value) for key, value in facts.items()}

    def _setting(self, key: str) -> Any:
        root = self.described.get(key.partition(".")[0])
        return dotted(self.described).get(key, root)


@dataclass(frozen=True, eq=False)
class Cell:
    agent: str
    point: Point
    answer: Answer
    chosen: Mapping[str, Any] = field(default_factory=dict)  # `sites`, and perhaps `site_names`
    published: Mapping[str, float | None] = field(default_factory=dict)  # by measure

    def value(self, key: str) -> Any:
        """A field of the answer, or else a fact."""
        known = key in type(self.answer).model_fields
        return getattr(self.answer, key) if known else self.point.facts[key]

    def to_dict(self) -> dict[str, Any]:
        facts = {key: value for key, value in self.point.facts.items() if key != self.answer.finds}
        found = self.answer.model_dump(mode="json", exclude_unset=True)
        if own := found.pop("own_measures", None):
            found["measures"] = {
                name: dict(zip(("mean", "interval"), estimate or (None, None), strict=True))
                for name, estimate in own.items()
            }
        proper = [measure.key for measure in self.answer.measures if measure.key in found]
        return (
            {"agent": self.agent, **facts, "sites": self.point.described["depots"]}
            | {key: found[key] for key in proper}
            | found
            | dict(self.chosen)
            | {f"published_{key}": value for key, value in self.published.items()}
        )


def axis_of(key: str, values: list[Any], along: list[Point]) -> Axis:
    """`along` has a point for each of the values."""
    ticks = [point.facts[key] for point in along]
    if key in ("deadline", "expected_orders"):  # which a mix or a log may overrule
        ticks = [plain(float(point.described[key])) for point in along]
    elif key == "depots" and len(set(ticks)) < len(ticks):
        ticks = [point.described[key] for point in along]
    if all(isinstance(tick, int | float) for tick in ticks):
        return Axis(key, tuple(ticks))
    texts = [tick if isinstance(tick, str) else _text(tick) for tick in ticks]
    if len(set(texts)) < len(values):
        texts = [f"{number}: {text}" for number, text in enumerate(texts, 1)]
    return Axis(key, tuple(texts))


def plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> str:
    return "none" if value is None else json.dumps(value).replace(".0,", ",").replace(".0]", "]")

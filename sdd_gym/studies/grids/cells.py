"""A study's cells: where each lies on the grid's axes, what ran there, and the answer."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.answers import Answer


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

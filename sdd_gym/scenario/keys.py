"""The parameters of a scenario, validated and frozen. docs/model.md explains each."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    TypeAdapter,
    field_validator,
    model_validator,
)

from sdd_gym.errors import Settings, during
from sdd_gym.scenario.clock import DAY, clock_time, completed_shift, split_shift
from sdd_gym.scenario.reading import Reading, added, nested

MAX_VEHICLES = 10_000
MAX_ORDERS = 1_000_000
MAX_DEPOTS = 5_000
MAX_MINUTES = 100_000
MAX_PARTS = 10_000

_TRAVEL_MODELS = {"roads", "travel_times"}
_FLEETS = {"vehicles", "fleet"}
# These may name a file.
SOURCE_KEYS = (
    "locations",
    "depots",
    "order_log",
    "roads",
    "travel_times",
    "fleet",
    "pickup_points",
)
COSTS = ("cost_per_hour", "cost_per_km", "cost_per_shift", "cost_per_delivery")


def is_built_in_city(name: str) -> bool:
    return re.fullmatch(r"iowa-city|synthetic:\d+", name) is not None


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number, not true or false")
    return value.item() if isinstance(value, np.generic) else value


def _number(least: float, most: float, unit: str) -> Any:
    return Field(ge=least, le=most, description=f"allowed: {least:g} to {most:,}{unit}")


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Minutes = Annotated[Number, _number(0, MAX_MINUTES, " minutes")]
Speed = Annotated[Number, _number(0.1, 10_000, " km/h")]
Factor = Annotated[Number, _number(0.01, 100, "")]
Share = Annotated[Number, Field(ge=0, le=1e12)]
Capacity = Annotated[Number, Field(gt=0)] | None
Money = Annotated[Number, Field(ge=0, le=1e12)] | None
Spread = Annotated[Number, _number(0, 5, ", as a share of the mean")]
_FACTORS: TypeAdapter[tuple[float, ...]] = TypeAdapter(
    Annotated[tuple[Factor, ...], Field(min_length=1, max_length=MAX_PARTS)]
)


class Group(Settings):
    """Vehicles that are alike. What it leaves out is as the scenario says."""

    count: Annotated[Count, _number(0, MAX_VEHICLES, "")] = 1
    shift: tuple[float | str, float | str] | None = None  # minutes, or clock times
    capacity: Capacity = None
    speed_factor: Factor = 1.0
    home: Annotated[Count, Field(ge=0)] | str | None = None
    name: str | None = None
    cost_per_hour: Money = None
    cost_per_km: Money = None
    cost_per_shift: Money = None
    cost_per_delivery: Money = None
    origin: Annotated[Count, Field(ge=0)] | str | tuple[Number, Number] | None = None
    shift_ends: Literal["home", "last_load"] = "home"
    air_speed: Speed | None = None
    loading_time: Minutes | None = None
    service_time: Minutes | None = None
    recharge_time: Minutes | None = None
    range: Annotated[Number, Field(gt=0, description="in km")] | None = None
    speed: Speed | None = None  # in place of `speed_factor`

    @field_validator("shift", mode="before")
    @classmethod
    def _start_and_end(cls, value: Any) -> Any:
        ends = split_shift(value) if isinstance(value, str) else value
        if value is None:
            return None
        if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
            raise ValueError('must be a start and an end, as [0, 240] or ["08:00", "12:00"]')
        if all(isinstance(end, str) for end in ends):
            ends = completed_shift(*ends)
        return tuple(map(_minute_or_clock, ends))


def _minute_or_clock(value: Any) -> float | str:
    try:
        minute = float(_not_a_flag(value))
    except (TypeError, ValueError):
        return f"{clock_time(value):%H:%M}"
    if not -DAY <= minute <= MAX_MINUTES:
        raise ValueError(f"must lie between minutes {-DAY} and {MAX_MINUTES:,}")
    return minute


class Problem(Settings):
    """What to simulate. Files are only named here; `Instance` reads them."""

    vehicles: Annotated[Count, _number(1, MAX_VEHICLES, "")] = 10
    deadline: Minutes = 60.0
    expected_orders: Annotated[Number, _number(0, MAX_ORDERS, " orders a day")] = 400.0
    horizon: Annotated[Number, _number(0.001, MAX_MINUTES, " minutes")] = 420.0
    service_time: Minutes = 2.0
    loading_time: Minutes = 10.0
    speed: Speed = 25.0
    detour_factor: Annotated[Number, _number(0.01, 100, "")] = 1.4
    locations: Any = None
    depots: Any = None
    idle_at: Literal["first", "nearest"] = "first"

    demand_profile: tuple[Share, ...] | None = None
    deadline_mix: tuple[tuple[Minutes, Share], ...] | None = None
    order_log: str | None = None
    volumes: Literal["poisson", "logged"] = "poisson"

    roads: str | None = None
    road_profile: Literal["car", "bicycle"] = "car"
    travel_times: Any = None
    traffic: Any = None  # factors for equal parts of the horizon, or by the clock time they begin
    capacity: Capacity = None

    fleet: Any = None  # groups, each the keys of a `Group`; or a table of them
    travel_spread: Spread = 0.0
    service_spread: Spread = 0.0
    stock: Literal["everywhere", "nearest", "random", "logged"] = "everywhere"
    cost_per_hour: Money = None
    cost_per_km: Money = None
    cost_per_shift: Money = None

    preparation_time: Minutes = 0.0
    preparation_spread: Spread = 0.0
    preemptive_returns: bool = True
    cost_per_delivery: Money = None

    hard_deadlines: bool = False
    pickup_points: Any = None
    pickup_radius: Annotated[Number, _number(0, 10_000, " km")] = 1.0
    pickup_share: Annotated[Number, _number(0, 1, "")] = 0.5

    @model_validator(mode="after")
    def _one_travel_model(self) -> Self:
        if self.roads is not None and self.travel_times is not None:
            raise ValueError("roads and travel_times are two travel models; give one")
        return self

    @field_validator("fleet")
    @classmethod
    def _groups(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and not isinstance(value.get("count"), list | np.ndarray):
            value = [value]
        if value is None or isinstance(value, str | Mapping) or hasattr(value, "columns"):
            return value
        if not (isinstance(value, list | tuple) and all(isinstance(g, Mapping) for g in value)):
            raise ValueError(
                "must be a file, or a list of groups such as {count = 3, capacity = 8}"
            )
        groups = []
        for number, group in enumerate(value, 1):
            with during(f"group {number}"):
                groups.append(Group(**group).given())
        return tuple(groups)

    @field_validator(*SOURCE_KEYS, mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("depots", "pickup_points")
    @classmethod
    def _count_of_sites(cls, value: Any) -> Any:
        value = _not_a_flag(value)
        if not isinstance(value, int | float):
            return value
        if not (1 <= value <= MAX_DEPOTS and value == int(value)):
            raise ValueError(
                f"must be a whole number from 1 to {MAX_DEPOTS:,}, a list of coordinates or a file"
            )
        return int(value)

    @field_validator("demand_profile", "deadline_mix", mode="before")
    @classmethod
    def _as_sequence(cls, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value.tolist()
        return list(value.items()) if isinstance(value, Mapping) else value

    @field_validator("traffic")
    @classmethod
    def _factors(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            listed = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            listed = [listed] if isinstance(listed, int | float) else listed
            return None if value is None else _FACTORS.validate_python(listed)
        times = [f"{clock_time(time):%H:%M}" for time in value]
        if len(set(times)) < len(times):
            raise ValueError("names a time twice")
        return dict(sorted(zip(times, _FACTORS.validate_python([*value.values()]), strict=True)))

    @field_validator("demand_profile")
    @classmethod
    def _some_demand(cls, rates: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if rates is not None and not sum(rates) > 0:
            raise ValueError("needs at least one rate above zero")
        return rates

    @field_validator("deadline_mix")
    @classmethod
    def _some_class(cls, classes: Any) -> Any:
        if classes is not None and not sum(share for _, share in classes) > 0:
            raise ValueError("needs [minutes, share] pairs with at least one share above zero")
        return classes and tuple(sorted(classes))


class Scenario(Reading, Problem):
    """Every key, since users give both kinds side by side."""

    # In an instance's scenario: the keys whose values come from an order log, not from the user.
    _fitted: frozenset[str] = PrivateAttr(frozenset())

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed. A new `deadline` ends a `deadline_mix`."""
        changed = type(self)(**overlay(self.given(), changes))
        changed._fitted = self._fitted - changes.keys()
        return changed

    def with_fitted(self, **values: Any) -> Self:
        fitted = type(self)(**self.given() | values)
        fitted._fitted = self._fitted.union(values)
        return fitted

    def without_fitted(self) -> Self:
        """What the user said. A log that it names gives the fitted values again."""
        fitted = self._fitted if self.order_log else self._fitted & _FLEETS
        return type(self)(**{k: v for k, v in self.given().items() if k not in fitted})

    @model_validator(mode="before")
    @classmethod
    def _none_as_unset(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Drop a key that is None, so that its default holds, or the log's value if it has one."""
        optional = {name for name, field in cls.model_fields.items() if field.default is None}
        optional |= {"expected_orders", "horizon", "deadline"}
        return {k: v for k, v in nested(values).items() if not (v is None and k in optional)}


def overlay(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of two sources. The later wins, also between keys that are `rivals`.

    A mix takes the place of a deadline wherever both are set, so only it needs taking out.
    """
    gone = {"deadline_mix"} if "deadline" in later else set()
    for keys in (_TRAVEL_MODELS, _FLEETS):
        gone |= keys if any(later.get(key) is not None for key in keys) else set()
    kept = {key: value for key, value in earlier.items() if key not in gone}
    return kept | {key: added(key, kept.get(key), value) for key, value in nested(later).items()}


def rivals(key: str) -> set[str]:
    """The keys that answer the same question as `key`, itself included."""
    deadlines = {"deadline", "deadline_mix"}
    return next((keys for keys in (deadlines, _TRAVEL_MODELS, _FLEETS) if key in keys), {key})

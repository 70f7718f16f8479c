"""The parameters of a scenario, validated and frozen. docs/model.md explains each."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from sdd_gym.errors import Settings

MAX_VEHICLES = 10_000
MAX_ORDERS = 1_000_000
MAX_DEPOTS = 1_000
MAX_MINUTES = 100_000

Units = Literal["km", "m", "degrees"]
DateOrder = Literal["day-first", "month-first"]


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
Share = Annotated[Number, Field(ge=0, le=1e12)]


class Scenario(Settings):
    """What to simulate. Files are only named here; `Instance` reads them."""

    vehicles: Annotated[Count, _number(1, MAX_VEHICLES, "")] = 10
    deadline: Minutes = 60.0
    expected_orders: Annotated[Number, _number(0, MAX_ORDERS, " orders a day")] = 400.0
    horizon: Annotated[Number, _number(0.001, MAX_MINUTES, " minutes")] = 420.0
    service_time: Minutes = 2.0
    loading_time: Minutes = 10.0
    speed: Annotated[Number, _number(0.1, 10_000, " km/h")] = 25.0
    detour_factor: Annotated[Number, _number(0.01, 100, "")] = 1.4
    locations: Any = None
    depots: Any = None
    idle_at: Literal["first", "nearest"] = "first"

    demand_profile: tuple[Share, ...] | None = None
    deadline_mix: tuple[tuple[Minutes, Share], ...] | None = None
    order_log: str | None = None

    units: Units | None = None
    opening_time: datetime.time | None = None
    date_order: DateOrder | None = None

    @field_validator("locations", "depots", "order_log", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("depots")
    @classmethod
    def _depot_count(cls, value: Any) -> Any:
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

    @field_validator("opening_time", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> Any:
        if value is None or isinstance(value, datetime.time):
            return value
        for pattern in ("%H:%M", "%H:%M:%S", "%I:%M%p", "%I%p", "%H"):
            try:
                return datetime.datetime.strptime(str(value).replace(" ", ""), pattern).time()
            except ValueError:
                continue
        raise ValueError('must be a clock time such as "08:00" or "8 AM"')

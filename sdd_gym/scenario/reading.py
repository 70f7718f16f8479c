"""The keys on how to read files. docs/data.md explains each."""

import datetime
import zoneinfo
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import field_validator

from sdd_gym.errors import Settings, unknown
from sdd_gym.scenario.clock import clock_time

Units = Literal["km", "m", "mi", "ft", "degrees", "microdegrees"]
DateOrder = Literal["day-first", "month-first"]

ROLES = (
    *("latitude", "longitude", "x", "y", "weight", "name"),
    *("time", "date", "day", "deadline", "due", "id", "size", "ready", "picked_up", "delivered"),
    *("store", "store_latitude", "store_longitude", "store_x", "store_y"),
    *("at_store", "courier", "customer"),
)
FLEET_ROLES = (
    *("count", "shift", "start", "end", "duration", "capacity", "speed_factor"),
    *("home", "name", "day"),
    *("cost_per_hour", "cost_per_km", "cost_per_shift", "cost_per_delivery"),
    *("origin", "origin_x", "origin_y", "origin_longitude", "origin_latitude", "shift_ends"),
    *("air_speed", "range", "recharge_time", "loading_time", "service_time", "speed"),
)
OTHER_FILES = ("locations", "depots", "candidates", "fleet")  # each may have `columns` of its own
TIME_FORMATS = (
    *("minutes", "hours", "seconds", "milliseconds"),
    *("hhmm", "minute-of-day", "epoch", "serial"),
)
TIMED_ROLES = (
    *("time", "date", "deadline", "due"),
    *("ready", "at_store", "picked_up", "delivered", "shift"),
)
TABLE_KEYS = ("columns", "keep", "drop", "time_format")  # a later source adds to these


class Reading(Settings):
    """How to read the files that a scenario names."""

    units: Units | None = None
    opening_time: datetime.time | None = None
    date_order: DateOrder | None = None
    columns: dict[str, Any] | None = None
    keep: dict[str, list[str]] | None = None
    drop: dict[str, list[str]] | None = None
    bad_rows: Literal["refuse", "skip"] = "refuse"
    time_format: str | dict[str, str] | None = None
    timezone: str | None = None
    day_starts: datetime.time | None = None
    decimal_mark: Literal[".", ","] | None = None
    sheet: str | None = None
    near: tuple[float, float] | None = None
    fleet_day: str | None = None
    clock_hours: Literal[12, 24] | None = None
    pair_order: Literal["latitude-first", "longitude-first"] | None = None
    equal_ends: Literal["no-shift", "all-day"] | None = None

    def format_of(self, role: str) -> str | None:
        """The `time_format` of a column. A single one is that of the order times."""
        if isinstance(self.time_format, dict):
            return self.time_format.get(role)
        return self.time_format if role == "time" else None

    @field_validator("opening_time", "day_starts", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> Any:
        return None if value is None else clock_time(value)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, Any] | None) -> dict[str, Any] | None:
        _check_roles(columns or {}, ROLES)
        return columns

    @field_validator("keep", "drop", mode="before")
    @classmethod
    def _values_as_text(cls, filters: Any) -> Any:
        if not isinstance(filters, Mapping):
            return filters
        return {
            str(column): [
                str(v) for v in (values if isinstance(values, list | tuple) else [values])
            ]
            for column, values in filters.items()
        }

    @field_validator("time_format")
    @classmethod
    def _known_formats(cls, formats: Any) -> Any:
        by_role = formats if isinstance(formats, dict) else {"time": formats or "minutes"}
        for role, name in by_role.items():
            if role not in TIMED_ROLES:
                raise ValueError(unknown("role", role, TIMED_ROLES))
            if "%" not in name and name not in TIME_FORMATS:
                raise ValueError(unknown("format", name, TIME_FORMATS) + ", or a strptime pattern")
        return formats

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and zoneinfo.ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            raise ValueError('must be a zone such as "America/Denver" or "UTC"') from None

    @field_validator("sheet", "fleet_day", mode="before")
    @classmethod
    def _name_as_text(cls, name: Any) -> Any:
        return str(name) if isinstance(name, int | datetime.date) else name


def _check_roles(columns: Mapping[str, Any], roles: tuple[str, ...]) -> None:
    for role, column in columns.items():
        if role in OTHER_FILES and isinstance(column, dict):
            _check_roles(column, FLEET_ROLES if role == "fleet" else ROLES)
        elif role not in roles:
            raise ValueError(unknown("role", role, roles))
        elif role == "day" and isinstance(column, list | tuple) and column:
            for one in column:
                _check_roles({role: one}, roles)
        elif not (isinstance(column, str) or (type(column) is int and column >= 0)):
            raise ValueError(f'{role} must be a header, a position, or "" for none')


def nested(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with `columns.time` and the like turned into tables."""
    tables: dict[str, Any] = {}
    for key, value in keys.items():
        root, dot, rest = key.partition(".")
        if dot and root in TABLE_KEYS:
            file, dot, role = rest.partition(".")
            own = root == "columns" and dot and file in OTHER_FILES
            key, value = root, {file: {role: value}} if own else {rest: value}
        tables[key] = added(key, tables.get(key), value)
    return tables


def dotted(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The reverse of `nested`: a key for each entry of a table."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        is_table = isinstance(value, Mapping) and value and (prefix or key in TABLE_KEYS)
        flat |= dotted(value, f"{prefix}{key}.") if is_table else {f"{prefix}{key}": value}
    return flat


def added(key: str, earlier: Any, later: Any) -> Any:
    """A key's value after a later source: entry by entry for a table, and else the later."""
    if (
        key == "time_format"
        and isinstance(earlier, str) != isinstance(later, str)
        and earlier
        and later
    ):
        earlier, later = ({"time": v} if isinstance(v, str) else v for v in (earlier, later))
    tables = isinstance(earlier, Mapping) and isinstance(later, Mapping)
    if not (tables and later and key in TABLE_KEYS):
        return later
    inner = {name: _joined(earlier.get(name), value) for name, value in later.items()}
    return {**earlier, **inner}


def _joined(earlier: Any, later: Any) -> Any:
    both = isinstance(earlier, Mapping) and isinstance(later, Mapping)
    return {**earlier, **later} if both else later

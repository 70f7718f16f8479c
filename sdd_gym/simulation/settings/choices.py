"""What the user said, kept as it was said. Every way of passing a key ends in `Choices.then`."""

import contextlib
import hashlib
import os
import pickle
import uuid
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sdd_gym.demand.cities import City
from sdd_gym.demand.days import Demand
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.sparing import files_in
from sdd_gym.scenario.hooks import Hooks, is_hook_key
from sdd_gym.scenario.keys import SOURCE_KEYS, Scenario
from sdd_gym.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Parts:
    """What was given to the constructor of an `Instance`, in place of keys that name files."""

    city: City
    frame: Frame
    depots: Floats | None
    logged: LoggedDays | None
    notes: tuple[str, ...]
    stamp: Hashable = field(default_factory=uuid.uuid4)

    def after(self, keys: Collection[str]) -> "Parts | None":
        """What is left of them once these keys have been set."""
        if "locations" in keys or "order_log" in keys:
            return None
        return replace(self, depots=None) if "depots" in keys else self


@dataclass(frozen=True, eq=False)
class Choices:
    keys: Scenario = field(default_factory=Scenario)
    orders: Any = None  # a log to replay
    replay: bool = True  # if not, days are drawn like those of `orders`
    deadline_from_grid: bool = False
    idle_tables: tuple[str, ...] = ()  # of a config, that nothing has used
    # For `orders` and each key that names data: changes whenever that data may have.
    stamps: Mapping[str, Hashable] = field(default_factory=dict)
    parts: Parts | None = None
    hooks: Hooks = field(default_factory=Hooks)
    demand: Demand | None = None  # given to the constructor of an `Instance`
    calibration: Mapping[str, Any] = field(default_factory=dict)  # a config's record of one
    files: tuple[str, ...] = ()  # all that any source has named, by their absolute paths

    def then(
        self, changes: Mapping[str, Any], orders: Any = None, in_grid: bool = False
    ) -> "Choices":
        """These choices with a later source on top."""
        hooks = self.hooks.then(changes)
        demand = None if "demand" in changes else self.demand
        changes = {key: value for key, value in changes.items() if not is_hook_key(key)}
        keys = self.keys.replace(**changes)
        sources = {key: getattr(keys, key) for key in SOURCE_KEYS if key in changes}
        later = self
        if orders is not None:
            sources["orders"] = orders
            later = replace(self, orders=orders, replay=True)
        if "deadline" in changes:
            later = replace(later, deadline_from_grid=in_grid)
        stamps = {**self.stamps, **{key: stamp(value) for key, value in sources.items()}}
        displaced = [key for key in SOURCE_KEYS if getattr(keys, key) is None]
        stamps = {key: value for key, value in stamps.items() if key not in displaced}
        parts = self.parts and self.parts.after(sources)
        paths = [one for one in sources.values() if isinstance(one, str | os.PathLike)]
        later = replace(later, files=tuple(dict.fromkeys([*self.files, *files_in(paths)])))
        return replace(later, keys=keys, stamps=stamps, parts=parts, hooks=hooks, demand=demand)

    def sets(self, key: str) -> bool:
        return key in self.keys.model_fields_set

    @property
    def has_own_code(self) -> bool:
        """Whether results depend on the user's code, which no digest can cover."""
        return bool(self.hooks or self.demand)

    @property
    def own_demand(self) -> str | None:
        """The user's own demand in words, if there is one."""
        if self.demand is not None:
            return "the Instance's own demand"
        return str(self.hooks.demand) if self.hooks.demand else None

    @property
    def replays_its_order_log(self) -> bool:
        with contextlib.suppress(OSError, TypeError, ValueError):
            return os.path.samefile(self.keys.order_log or "", self.orders)
        return False

    @property
    def sets_one_deadline(self) -> bool:
        return self.sets("deadline") and not self.sets("deadline_mix")


def stamp(source: Any) -> Hashable:
    """Equal only for equal values, and for one file while it stays as it is."""
    if isinstance(source, str | os.PathLike):
        with contextlib.suppress(OSError, ValueError):
            status = os.stat(source)
            return os.fspath(source), status.st_ino, status.st_mtime_ns, status.st_size
        return os.fspath(source)
    if source is None or isinstance(source, int | float):
        return source
    try:
        return hashlib.sha256(pickle.dumps(source)).digest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return uuid.uuid4()

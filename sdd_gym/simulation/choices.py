"""What the user said, kept as it was said. Every way of passing a key ends in `Choices.then`."""

import contextlib
import hashlib
import os
import pickle
import uuid
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sdd_gym.scenario import Scenario

_SOURCE_KEYS = ("locations", "depots", "order_log", "roads", "travel_times")


@dataclass(frozen=True, eq=False)
class Choices:
    keys: Scenario = field(default_factory=Scenario)
    orders: Any = None  # a log to replay
    replay: bool = True  # if not, days are drawn like those of `orders`
    deadline_from_grid: bool = False
    idle_tables: tuple[str, ...] = ()  # of a config, that nothing has used
    # For `orders` and each key that names data: changes whenever that data may have.
    stamps: Mapping[str, Hashable] = field(default_factory=dict)

    def then(
        self, changes: Mapping[str, Any], orders: Any = None, in_grid: bool = False
    ) -> "Choices":
        """With a later source on top."""
        keys = self.keys.replace(**changes)
        sources = {key: getattr(keys, key) for key in _SOURCE_KEYS if key in changes}
        later = self
        if orders is not None:
            sources["orders"] = orders
            later = replace(self, orders=orders, replay=True)
        if "deadline" in changes:
            later = replace(later, deadline_from_grid=in_grid)
        stamps = {**self.stamps, **{key: stamp(value) for key, value in sources.items()}}
        return replace(later, keys=keys, stamps=stamps)

    def sets(self, key: str) -> bool:
        return key in self.keys.model_fields_set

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

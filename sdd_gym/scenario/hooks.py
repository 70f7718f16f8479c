"""A researcher's own functions: an objective, a demand, a constraint, and measures."""

import pickle
import reprlib
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import cloudpickle

from sdd_gym.errors import InputError

HOOK_KEYS = ("objective", "demand", "allowed", "measures")
# Results have these beside a user's measures.
_TAKEN_NAMES = {"agent", "run", "seed", "day", "task", "note", "objective", "episode"}
_TAKEN_NAMES |= {"orders", "total_delay", "late_orders", "worst_delay", "working_time", "distance"}
_TAKEN_NAMES |= {"overtime", "overruled", "cost", "delay_per_order", "late_share"}
_TAKEN_NAMES |= {"requests", "orders_by_deadline", "revenue", "profit", "steps", "seconds"}


class HookError(InputError):
    """One of the user's functions raised an error, or returned something that cannot be used."""


@dataclass(frozen=True, eq=False)
class Hook:
    """One function. It pickles even if it is a lambda, so that it reaches any worker."""

    role: str
    function: Callable[[Any], Any]
    stamp: uuid.UUID = field(default_factory=uuid.uuid4)  # tells it apart from any other

    @classmethod
    def of(cls, role: str, given: Any) -> "Hook":
        if not callable(given):
            raise InputError(
                f"{role}={reprlib.repr(given)}: must be a function. A config file never runs code; "
                f"on the command line, say --set {role}=FILE.py:NAME"
            )
        return cls(role, given)

    @property
    def name(self) -> str:
        function = self.function.func if isinstance(self.function, partial) else self.function
        return str(getattr(function, "__name__", type(function).__name__))

    def __str__(self) -> str:
        return f"{self.role}={self.name}"

    def __deepcopy__(self, memo: Any) -> "Hook":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _unpickled, (self.role, cloudpickle.dumps(self.function), self.stamp)
        except (pickle.PicklingError, TypeError) as error:
            raise HookError(f"cannot send {self} to another process: {error}") from None

    def failure(self, error: Exception, where: str) -> HookError:
        return HookError(f"{self}, {where}: it raised {type(error).__name__}: {error}")

    def refusal(self, value: Any, wanted: str, where: str) -> HookError:
        shape = getattr(value, "shape", ())
        shown = f"{value.dtype} values of shape {shape}" if shape else reprlib.repr(value)
        return HookError(f"{self}, {where}: it must return {wanted}, but returned {shown}")


def _unpickled(role: str, function: bytes, stamp: uuid.UUID) -> Hook:
    return Hook(role, pickle.loads(function), stamp)


@dataclass(frozen=True, eq=False)
class Hooks:
    objective: Hook | None = None
    demand: Hook | None = None
    allowed: Hook | None = None
    measures: Mapping[str, Hook] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Hook]:
        yield from filter(None, (self.objective, self.demand, self.allowed))
        yield from self.measures.values()

    def __bool__(self) -> bool:
        return any(self)

    @property
    def names(self) -> dict[str, str]:
        """Each function's name by its role, as results and manifests record them."""
        return {hook.role: hook.name for hook in self}

    @property
    def of_finished_days(self) -> dict[str, Hook]:
        """All that is reported of a finished day, by name. The objective is one of them."""
        return ({"objective": self.objective} if self.objective else {}) | dict(self.measures)

    def then(self, keys: Mapping[str, Any]) -> "Hooks":
        """These functions with those among a later source's keys on top. None takes one away."""
        hooks = self
        for key, value in keys.items():
            role, dot, name = key.partition(".")
            if role == "measures":
                hooks = replace(hooks, measures=hooks._with({name: value} if dot else value))
            elif key in HOOK_KEYS:
                change: dict[str, Any] = {key: None if value is None else Hook.of(key, value)}
                hooks = replace(hooks, **change)
        return hooks

    def _with(self, measures: Any) -> dict[str, Hook]:
        if measures is None:
            return {}
        if not isinstance(measures, Mapping):
            listed = measures if isinstance(measures, list | tuple) else [measures]
            measures = {Hook.of("measures", one).name: one for one in listed}
            if len(measures) < len(listed) or "<lambda>" in measures:
                raise InputError("measures needs a name for each function: give a dict")
        if taken := measures.keys() & _TAKEN_NAMES:
            raise InputError(f"measures: the name {min(taken)!r} is taken; choose another")
        added = {str(name): Hook.of(f"measures.{name}", one) for name, one in measures.items()}
        return dict(self.measures) | added


def is_hook_key(key: str) -> bool:
    return key in HOOK_KEYS or key.startswith("measures.")

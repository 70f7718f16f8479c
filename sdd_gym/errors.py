"""Errors and warnings, and plain wording for pydantic's."""

import contextlib
import difflib
import importlib.util
import inspect
import reprlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError


class InputError(ValueError):
    """A setting, a file or an action is wrong. The message says which, and what is allowed."""


class UnknownKeywordError(InputError, TypeError):
    """An unknown key. Libraries probe a constructor for a `TypeError`, so it is one too."""


class NewerFormatError(InputError):
    """A stored file is whole, but from a later release."""


class WorkerLostError(InputError):
    """A process or a cluster that was to do the work is gone."""


class Notice(UserWarning):
    """A setting does not apply, or something optional failed. The result stands."""


def warn(text: str) -> None:
    """Warn at the line of the caller's own code."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, Notice, stacklevel=level)


@contextlib.contextmanager
def during(what: str) -> Iterator[None]:
    """Let any error from the block say `what` was going on."""
    try:
        yield
    except InputError as error:
        error.args = (f"{what}: {error}",)
        raise
    except Exception as error:
        error.add_note(f"({what})")
        raise


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require_extra(extra: str, *modules: str) -> None:
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        raise MissingExtraError(
            f"this needs the {extra} extra (not installed: {', '.join(missing)}). "
            f'In a checkout of sdd-gym, run: pip install ".[{extra}]"'
        )


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not one of `known`."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1, cutoff=0.7)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} Allowed: {', '.join(names)}"


def check_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key.partition(".")[0] not in known:
            raise InputError(unknown("key", key, known))


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Return `value` if it is an integer in range."""
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        allowed = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name}={value!r}: must be a whole number {allowed}")
    return int(value)


class Settings(BaseModel):
    """Frozen parameters that refuse bad values at once, with an `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            problems = dict.fromkeys(self._explain(problem) for problem in error.errors())
            raise InputError("; ".join(problems)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**self.given() | changes)

    def given(self) -> dict[str, Any]:
        """The values that were set, as opposed to the defaults."""
        names = type(self).model_fields
        return {name: getattr(self, name) for name in names if name in self.model_fields_set}

    @classmethod
    def _explain(cls, problem: Any) -> str:
        where = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden" and len(problem["loc"]) == 1:
            return unknown("key", where, cls.model_fields)
        if problem["type"] == "missing":
            return f"{where} is missing"
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if not where:
            return str(message)
        if isinstance(problem["input"], dict) and problem["type"] == "value_error":
            return f"{where}: {message}"
        field = cls.model_fields.get(where)
        allowed = f" ({field.description})" if field and field.description else ""
        return f"{where}={reprlib.repr(problem['input'])}: {message}{allowed}"

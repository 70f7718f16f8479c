"""The error that bad input raises, and plain wording for pydantic's."""

import difflib
import importlib.util
import reprlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError


class InputError(ValueError):
    """A setting, a file or an action is wrong. The message says which, and what is allowed."""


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
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} Allowed: {', '.join(names)}"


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
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**given | changes)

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

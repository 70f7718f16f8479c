"""Telling the days that are being scored from those of an env that stands still meanwhile."""

import itertools
import os
from contextvars import ContextVar

from sdd_gym.errors import InputError

Mark = tuple[int, int] | None  # a process, and a count of its own

current: ContextVar[Mark] = ContextVar("scoring", default=None)
_counter = itertools.count()


class Scoring:
    """A context in which days are scored."""

    def __enter__(self) -> None:
        self._outer = current.set((os.getpid(), next(_counter)))

    def __exit__(self, *_: object) -> None:
        current.reset(self._outer)


def check_is_moving(started_in: Mark) -> None:
    """Refuse a look at a day that stands still. `started_in` was `current` at its start."""
    if current.get() not in (None, started_in):
        raise InputError(
            "it reads an env that stands still, while its days are played in another. Give it a "
            "method bind(env), which gets the env that moves; or pass a shipped agent itself, not "
            "a function that calls it"
        )

"""Telling the days that are being scored from those of an env that stands still meanwhile."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from contextvars import ContextVar

from sdd_gym.errors import InputError

Scoring = tuple[int, int] | None  # a process, and a count of its own

current: ContextVar[Scoring] = ContextVar("scoring", default=None)
_counter = itertools.count()


@contextlib.contextmanager
def scoring() -> Iterator[None]:
    outer = current.set((os.getpid(), next(_counter)))
    try:
        yield
    finally:
        current.reset(outer)


def check_is_moving(started_in: Scoring) -> None:
    """For a look at a day, which was started while `current` was this."""
    if current.get() not in (None, started_in):
        raise InputError(
            "it reads an env that stands still, while its days are played in another. Give it a "
            "method bind(env), which gets the env that moves; or pass a shipped agent itself, not "
            "a function that calls it"
        )

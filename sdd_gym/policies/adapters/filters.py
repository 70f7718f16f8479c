"""What Stable-Baselines3's `VecEnv` wrappers do to a batch of observations."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Filter = Callable[[Any], Any]


def each(function: Callable[..., Any], *observations: Any) -> Any:
    """Apply a function to the arrays of observations, which may be dicts or tuples of them."""
    first = observations[0]
    if isinstance(first, Mapping):
        return {key: each(function, *(one[key] for one in observations)) for key in first}
    if isinstance(first, tuple):
        return tuple(each(function, *parts) for parts in zip(*observations, strict=True))
    return function(*observations)


def filter_of(wrapper: Any) -> Filter | None:
    """What the wrapper does to observations, or None if it is not known here."""
    match type(wrapper).__name__:
        case "VecNormalize":
            normalize: Filter = wrapper.normalize_obs
            return normalize
        case "VecFrameStack":
            return FrameStack(wrapper.stacked_obs)
    return None


class FrameStack:
    """The last frames side by side, and zeros for those before the day began."""

    def __init__(self, stacked: Any) -> None:
        parts = getattr(stacked, "sub_stacked_observations", None)
        self._axes = each(lambda part: part.stack_dimension, parts or stacked)
        self.frames: deque[Any] = deque(maxlen=stacked.n_stack)

    def __call__(self, observations: Any) -> Any:
        if not self.frames:
            self.frames += [each(np.zeros_like, observations)] * (self.frames.maxlen or 0)
        self.frames.append(each(np.array, observations))
        return each(lambda axis, *frames: np.concatenate(frames, axis), self._axes, *self.frames)

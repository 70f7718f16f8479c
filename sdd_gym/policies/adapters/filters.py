"""What wrappers that normalise or stack do to observations, and the statistics that they need."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import NormalizeObservation

from sdd_gym.errors import InputError, warn
from sdd_gym.policies.adapters.stacks import Stack, layers

Filter = Callable[[Any], Any]

ENOUGH_STEPS = 10_000  # statistics of so many have been trained, however long the model was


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


def normalizers(env: gymnasium.Env[Any, Any] | None) -> list[Any]:
    found = [] if env is None else layers(env)
    return [one for one in found if isinstance(one, NormalizeObservation)]


def is_new(normalizer: Any, steps: int = 0) -> bool:
    """Whether it cannot have been there for an agent's training of so many steps."""
    moments = _moments(normalizer)[0]
    is_blank = moments.count < 1 and not moments.mean.any() and (moments.var == 1).all()
    return bool(is_blank or 1 <= moments.count < min(steps / 2, ENOUGH_STEPS))


def statistics_for(env: gymnasium.Env[Any, Any], trained: Stack) -> tuple[Any, ...]:
    """The statistics of the model's env, for each `NormalizeObservation` that has none."""
    new = sum(map(is_new, normalizers(env)))
    learned = tuple(one.obs_rms for one in normalizers(trained.env) if not is_new(one))
    if new and new != len(learned):
        raise _none_learned("NormalizeObservation")
    if new:
        warn("NormalizeObservation takes the statistics of the model's first env, frozen.")
    elif any(one.update_running_mean for one in normalizers(env)):
        warn("NormalizeObservation is scored with its statistics frozen as they are now.")
    return learned if new else ()


def with_statistics(wrapper: Any, trained: Stack, steps: int) -> Any:
    """A `VecEnv` wrapper; or for a new `VecNormalize`, the one that the model was trained under."""
    if not hasattr(wrapper, "normalize_obs"):
        return wrapper
    others = (one for one in trained.vec_wrappers if hasattr(one, "normalize_obs"))
    own = next((one for one in others if not is_new(one, steps)), None)
    if not is_new(wrapper, steps):
        means = [[moments.mean for moments in _moments(one)] for one in (wrapper, own or wrapper)]
        if not data_equivalence(means[0], means[1]):
            warn("The VecNormalize of env= is used, but the model's own has other statistics.")
        return wrapper
    if own is None:
        raise _none_learned("VecNormalize")
    warn("The VecNormalize of env= is new, so it takes the statistics of the model's own, frozen.")
    return own


def _moments(normalizer: Any) -> list[Any]:
    moments = normalizer.obs_rms
    return [*moments.values()] if isinstance(moments, dict) else [moments]


def _none_learned(kind: str) -> InputError:
    return InputError(
        f"a new {kind} has none of the statistics that the agent was trained with: pass the env "
        "that has them as env="
    )

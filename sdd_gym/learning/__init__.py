"""Training. Only this package imports torch, and only once one of its names is used."""

import importlib
from typing import TYPE_CHECKING, Any

from sdd_gym.errors import require_extra

if TYPE_CHECKING:
    from sdd_gym.learning.policy import FleetPolicy
    from sdd_gym.learning.run import train
    from sdd_gym.learning.vec_env import FleetVecEnv, ShortlistVecEnv

__all__ = ["FleetPolicy", "FleetVecEnv", "ShortlistVecEnv", "train"]

_HOMES = {
    "FleetPolicy": "policy",
    "FleetVecEnv": "vec_env",
    "ShortlistVecEnv": "vec_env",
    "train": "run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", "torch", "stable_baselines3", "tensorboard", "cma")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

"""A Stable-Baselines3 model, or anything else with its `predict`, as an agent."""

import inspect
import types
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from sdd_gym.engine.observations.features import (
    LIMIT,
    ORDER_FEATURES,
    VEHICLE_FEATURES,
    Order,
    Vehicle,
)
from sdd_gym.engine.observations.request import Request
from sdd_gym.engine.observations.routes import CandidateColumn
from sdd_gym.envs.observation import accepting_fleet, checked
from sdd_gym.errors import InputError, require_extra
from sdd_gym.policies.adapters.adapter import Adapter, Masks
from sdd_gym.policies.adapters.filters import each
from sdd_gym.policies.adapters.stacks import Stack

_LIBRARIES = ("stable_baselines3", "sb3_contrib")


class Model(Adapter):
    """Plays deterministically. A recurrent model keeps its state through each day."""

    def __init__(self, given: Any, name: str) -> None:
        super().__init__(given, name)
        # The policy alone if that is the same: a model's envs and log files do not pickle.
        self.given = self.policy = getattr(given, "policy", given) if is_stock(given) else given
        self.batched = is_stock(self.policy) and not self.follows_one_day
        takes = inspect.signature(self.policy.predict).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in takes.values())
        self._takes = {*takes, "deterministic"} if takes_any else set(takes)
        self._state: Any = None

    def reset(self, seed: int) -> None:
        super().reset(seed)
        self._state = None

    def is_batch(self, observation: Any) -> bool:
        space = getattr(self.policy, "observation_space", None)
        if isinstance(space, spaces.Box):
            return np.ndim(observation) > len(space.shape)
        return super().is_batch(observation)

    def decide(self, observations: Any, many: bool, masks: Masks) -> Any:
        self._check_fit(observations, many)
        first = (
            next(iter(observations.values())) if isinstance(observations, dict) else observations
        )
        options = {
            "deterministic": True,
            "state": self._state,
            "episode_start": np.full(len(first) if many else 1, self._state is None),
        }
        taken = {name: options[name] for name in self._takes & options.keys()}
        predicted = self.with_masks(self.policy.predict, observations, masks, **taken)
        if not isinstance(predicted, tuple | list):
            return predicted if many or np.shape(predicted) != (1,) else predicted[0]
        self._state = predicted[1] if "state" in self._takes else None
        return predicted[0]

    def _check_fit(self, observations: Any, many: bool) -> None:
        space, misfit = getattr(self.policy, "observation_space", None), None
        own = getattr(self.policy, "action_space", None)
        if (
            isinstance(own, spaces.Space)
            and self.actions is not None
            and _form(own) != _form(self.actions)
        ):
            misfit = f"chooses among {own}, and this env's actions are {self.actions}"
        if isinstance(space, spaces.Box | spaces.Dict):
            parts = space.spaces if isinstance(space, spaces.Dict) else space
            takes = each(lambda part: part.shape, parts)
            gets = each(lambda array: np.shape(array)[1 if many else 0 :], observations)
            if takes != gets:
                misfit = f"takes observations of shape {takes}, and this env's have {gets}"
        if misfit:
            raise InputError(
                f"{self.name} {misfit}. Give the vehicles that it was trained for, and its wrappers"
            )


def _form(space: spaces.Space[Any]) -> Any:
    """What decides the meaning of an action: the shape, and the count or the bounds."""
    if isinstance(space, spaces.Box):
        return space.shape, space.low.tolist(), space.high.tolist()
    return space.shape, getattr(space, "n", None)


def is_stock(model: Any) -> bool:
    """Whether its `predict` is a library's, and not the user's own."""
    return str(getattr(model.predict, "__module__", "")).startswith(_LIBRARIES)


def training_stack(model: Any) -> Stack:
    return Stack.of(model.get_env() if hasattr(model, "get_env") else None)


def last_saw_changed_observations(model: Any, sets_prices: bool = False) -> bool:
    """A model keeps its last observations, also in its file, which holds no env."""
    seen = getattr(model, "_last_obs", None)
    if sets_prices:
        return isinstance(seen, np.ndarray) and not _are_plain_requests(seen)
    if isinstance(seen, dict) and "stop_mask" in seen and "order" in seen:
        marks = seen["candidates"][..., CandidateColumn.MYOPIC] if "candidates" in seen else 0
        return not np.isin(marks, (0, 1)).all()
    if not isinstance(seen, np.ndarray) or seen.ndim != 2 or seen.shape[1] <= ORDER_FEATURES:
        return False
    if accepting_fleet(seen.shape[1]):
        seen = checked(seen)[0]
    marks = seen[:, ORDER_FEATURES + Vehicle.MYOPIC :: VEHICLE_FEATURES]
    shares = seen[:, [Order.VEHICLE_SHARE]] * np.arange(1, marks.shape[1] + 1)
    return not (np.isin(marks, (0, 1)).all() and np.isclose(shares, 1).any(axis=1).all())


def _are_plain_requests(seen: Any) -> bool:
    """A request's distance from the centre follows from its place, until a wrapper shifts them."""
    if seen.ndim != 2 or seen.shape[1] < len(Request):
        return False
    distances = np.minimum(np.hypot(seen[:, Request.X], seen[:, Request.Y]), LIMIT)
    times = seen[:, [Request.TIME_OF_DAY, Request.TIME_LEFT]]
    are_shares = ((times >= 0) & (times <= 1)).all()
    return bool(are_shares and np.allclose(distances, seen[:, Request.FROM_CENTRE], atol=1e-5))


def load_model(path: Path) -> Any:
    """The policy of a file from any algorithm's `save`. This unpickles it."""
    require_extra("train", "torch", "stable_baselines3")
    from stable_baselines3.common.save_util import load_from_zip_file

    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path} is damaged, or no Stable-Baselines3 model: it is not a zip file")
    try:
        data: Any
        data, weights, _ = load_from_zip_file(path, device="cpu")
        if not data or "policy_class" not in data or "policy" not in weights:
            raise ValueError("it holds no policy")
        options, kind = dict(data.get("policy_kwargs") or {}), data["policy_class"]
        if data.get("use_sde"):  # PPO and A2C keep this apart from the policy's own arguments
            options["use_sde"] = True
        learns = any(
            "lr_schedule" in inspect.signature(base).parameters for base in kind.__mro__[:-1]
        )
        arguments = [data["observation_space"], data["action_space"]]
        if learns:
            arguments.append(_no_learning)
        policy = kind(*arguments, **options)
        policy.load_state_dict(weights["policy"])
    except ModuleNotFoundError as error:
        raise InputError(f"cannot load {path}: it needs the package {error.name}") from None
    except Exception as error:  # unpickling may raise anything
        raise InputError(f"{path} is damaged, or no Stable-Baselines3 model: {error}") from None
    kept = {name: data.get(name) for name in ("_last_obs", "num_timesteps")}
    return types.SimpleNamespace(policy=policy, predict=policy.predict, **kept)


def _no_learning(_: float) -> float:
    return 0.0

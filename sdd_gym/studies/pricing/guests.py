"""Users' own ways to set prices: from what they give to the days that it plays."""

import copy
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sdd_gym.envs.offers.env import OffersEnv
from sdd_gym.errors import InputError
from sdd_gym.policies.guests.filters import filter_of
from sdd_gym.policies.guests.model import is_stock, load_model, training_stack
from sdd_gym.policies.scripts import from_script
from sdd_gym.studies.pricing.policies import POLICIES, SIDE_BY_SIDE, play, play_model


def by_name(given: Any) -> dict[str, Any]:
    named: dict[str, Any] = {}
    pairs = (
        given.items()
        if isinstance(given, Mapping)
        else ((None, one) for one in (given if isinstance(given, list | tuple) else [given]))
    )
    for name, policy in pairs:
        own = getattr(policy, "__name__", type(policy).__name__).strip("<>")
        if isinstance(policy, str | os.PathLike):
            if script := re.fullmatch(r"(.+\.py):(\w+)", os.fspath(policy)):
                own, policy = script[2], from_script(*script.groups())
            elif Path(policy).suffix.lower() == ".zip":
                own, policy = Path(policy).stem, load_model(Path(policy))
        if not (callable(policy) or hasattr(policy, "predict")):
            raise InputError(
                f"{policy!r} is no way to set prices: give a function, a Stable-Baselines3 model, "
                "FILE.py:NAME or model.zip. An agent that places the orders goes in dispatcher"
            )
        name = str(name or own)
        while name in (*POLICIES, *named):
            name += "-2"
        named[name] = policy
    return named


def days_of(env: OffersEnv, policy: Any, seeds: range) -> list[dict[str, Any]]:
    if not hasattr(policy, "predict"):
        return [play(env, policy, seed) for seed in seeds]
    envs = [copy.deepcopy(env) for _ in seeds[: SIDE_BY_SIDE if is_stock(policy) else 1]]
    return list(play_model(envs, _predictor(policy, env), seeds))


def _predictor(model: Any, env: OffersEnv) -> Callable[[Any], Any]:
    """With the `VecNormalize` that it was trained under. Anything else that it needs is refused."""
    trained, inner = training_stack(model), getattr(model, "policy", model)
    others = [name for name in trained.names if name not in ("VecNormalize", "ClipAction")]
    others += ["a memory"] * hasattr(inner, "lstm_actor")
    if (
        others
        or getattr(inner, "observation_space", env.observation_space) != env.observation_space
    ):
        raise InputError(
            f"it was trained with {', '.join(others) or 'other observations'}; give a function "
            "from the observation to the action instead"
        )
    filters, last = (
        [*filter(None, map(filter_of, trained.vec_wrappers))],
        getattr(model, "_last_obs", None),
    )
    if not filters and last is not None and (last[:, :3].min() < 0 or last[:, :2].max() > 1):
        raise InputError(
            "it was trained on normalised observations, whose statistics it does not hold"
        )

    def predict(seen: Any) -> Any:
        for apply in filters:
            seen = apply(seen)
        if is_stock(model):
            return model.predict(seen, deterministic=True)[0]
        action = model.predict(seen[0])
        return [action[0] if isinstance(action, tuple) else action]

    return predict

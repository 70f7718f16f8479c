"""A user's function, object or torch module as an agent."""

import inspect
import sys
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, warn
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.guests.filters import Filter, FrameStack, each
from sdd_gym.policies.guests.recipe import Env, Recipe


class Guest(Agent):
    """Acts in the env that `recipe` makes: on one day, or if `batched` on many side by side."""

    recipe = Recipe()
    filters: Sequence[Filter] = ()
    batched = False
    wants_env = False  # whether `bind` does anything

    @abstractmethod
    def decide(self, observations: Any, many: bool, envs: Sequence[Env]) -> Any:
        """The action, or for `many` observations the actions."""

    def act(self, observation: Any) -> Any:
        return self.act_in((), observation, self.is_batch(observation))

    def is_batch(self, observation: Any) -> bool:
        flat = observation.get("order") if isinstance(observation, dict) else observation
        return isinstance(flat, np.ndarray) and flat.ndim > 1

    def act_in(self, envs: Sequence[Env], observations: Any, many: bool) -> Any:
        """`envs` are those of the observations, if they have wrappers."""
        if not many and (self.filters or self.batched):
            observations = self._filtered(each(lambda one: np.asarray(one)[None], observations))
            if self.batched:
                return checked_batch(self.decide(observations, True, envs), 1)[0]
            return self.decide(each(lambda batch: batch[0], observations), False, envs)
        return self.decide(self._filtered(observations), many, envs)

    def _filtered(self, observations: Any) -> Any:
        for apply in self.filters:
            observations = apply(observations)
        return observations

    def reset(self, seed: int) -> None:
        for one in self.filters:
            if isinstance(one, FrameStack):
                one.frames.clear()


def checked_batch(actions: Any, days: int) -> Any:
    array = np.asarray(actions.detach().cpu() if hasattr(actions, "detach") else actions)
    if array.shape[:1] != (days,):
        raise InputError(
            f"a batched agent returns an action for each of the {days} observations; "
            f"got shape {array.shape}"
        )
    return array


class Function(Guest):
    """A function of the observation. If it is an object's, that may have `reset` and `bind`."""

    def __init__(self, function: Callable[[Any], Any], name: str, owner: Any = None) -> None:
        self.function, self.name, self.owner = function, name, owner
        self.wants_env = _own(owner, "bind")
        self._reset_takes = _reset_arguments(owner, name) if _own(owner, "reset") else None

    @property
    def follows_one_day(self) -> bool:
        return self.wants_env or self._reset_takes is not None

    def decide(self, observations: Any, many: bool, envs: Sequence[Env]) -> Any:
        try:
            return self.function(observations)
        except TypeError as error:
            if is_torch_module(self.function):
                error.add_note("(a torch module gets tensors with batched=True, and else arrays)")
            raise

    def reset(self, seed: int) -> None:
        super().reset(seed)
        if self._reset_takes == 1:
            self.owner.reset(seed)
        elif self._reset_takes == 0:
            self.owner.reset()

    def bind(self, env: Any) -> "Function":
        if not self.wants_env:
            return self
        bound = self.owner.bind(env)
        if bound is self.owner or not hasattr(bound, "act"):
            return self
        other = Function(bound.act, self.name, bound)
        other.recipe, other.filters = self.recipe, self.filters
        return other


def _own(owner: Any, method: str) -> bool:
    found = getattr(owner, method, None)
    return callable(found) and getattr(found, "__func__", None) is not getattr(Agent, method)


def _reset_arguments(owner: Any, name: str) -> int | None:
    """1 if `reset` takes the day's seed, 0 if it takes nothing."""
    signature = inspect.signature(owner.reset)
    if isinstance(owner, Agent) or list(signature.parameters)[:1] == ["seed"]:
        return 1
    try:
        signature.bind()
    except TypeError:
        warn(
            f"{name}.reset{signature} is not called between days; reset() or reset(seed) would be."
        )
        return None
    return 0


def is_torch_module(given: Any) -> bool:
    return "torch" in sys.modules and isinstance(given, getattr(sys.modules["torch"], "nn").Module)  # noqa: B009


class Module(Guest):
    """A torch module that maps a batch to actions, to each action's score, or to a distribution."""

    def __init__(self, module: Any) -> None:
        self.module, self.name = module, type(module).__name__

    def decide(self, observations: Any, many: bool, envs: Sequence[Env]) -> Any:
        import torch

        weights = next(self.module.parameters(), torch.zeros(()))

        def tensor(array: Any) -> Any:
            kind = weights.dtype if array.dtype.kind == "f" else None
            return torch.as_tensor(array, dtype=kind, device=weights.device)

        training = [part for part in self.module.modules() if part.training]
        try:
            for part in training:
                part.training = False
            with torch.no_grad():
                out = self.module(each(tensor, observations))
        finally:
            for part in training:
                part.training = True
        if isinstance(out, torch.distributions.Distribution):
            return out.mode
        if not isinstance(out, torch.Tensor | np.ndarray):
            raise InputError(
                f"{self.name} returned a {type(out).__name__}; give a function that picks the "
                "actions from it"
            )
        out = torch.as_tensor(out)
        if out.is_floating_point() and out.ndim == 2:
            if out.isnan().any():
                raise InputError(f"{self.name} gave a score that is not a number")
            return out.argmax(dim=1)
        return out

"""What all of users' own agents have in common; and functions and torch modules as agents."""

import inspect
import sys
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from sdd_gym.errors import InputError, warn
from sdd_gym.policies.adapters.filters import Filter, FrameStack, each
from sdd_gym.policies.adapters.recipe import Env, Recipe
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance

Masks = Callable[[], Any] | None  # gives the action masks, in the shape of the actions


class Adapter(Agent):
    """A function, or an object with `act`. It acts in the env that `recipe` makes."""

    recipe = Recipe()
    filters: Sequence[Filter] = ()
    batched = False  # whether it takes a batch of observations
    actions: spaces.Space[Any] | None = None  # of the env that it plays in
    trained_in: Instance | None = None  # the scenario of the env that it was given or came with
    _mask_argument: str | None = None  # once it is known; empty if it takes none

    def __init__(self, given: Any, name: str) -> None:
        self.given, self.name = given, name
        is_act = inspect.ismethod(given) and given.__name__ == "act"
        owner = given.__self__ if is_act else given
        self._binds, self._resets = _has_own(owner, "bind"), _how_to_reset(owner, name)
        self._owner: Any = owner if self._binds or self._resets else None

    @property
    def follows_one_day(self) -> bool:
        return self._owner is not None

    def decide(self, observations: Any, many: bool, masks: Masks) -> Any:
        """The action, or for `many` observations the actions."""
        try:
            return self.with_masks(getattr(self.given, "act", self.given), observations, masks)
        except TypeError as error:
            if hasattr(self.given, "forward"):
                error.add_note("(a torch module gets tensors with batched=True, and else arrays)")
            raise

    def with_masks(self, call: Any, observations: Any, masks: Masks, **more: Any) -> Any:
        """Call the user's code, and hand it the masks if it takes them."""
        if self._mask_argument is None:
            self._mask_argument = mask_argument(call, or_any=True)
        if not (name := self._mask_argument):
            return call(observations, **more)
        try:
            return call(
                observations, **more, **{name: self.as_its_type(masks()) if masks else None}
            )
        except TypeError as error:
            if f"unexpected keyword argument {name!r}" not in str(error):
                raise
        self._mask_argument = ""  # it passes its keywords on to something that takes no masks
        return call(observations, **more)

    def as_its_type(self, masks: Any) -> Any:
        return masks

    def act(self, observation: Any) -> Any:
        return self.act_on(observation, self.is_batch(observation), None)

    def is_batch(self, observation: Any) -> bool:
        flat = observation.get("order") if isinstance(observation, dict) else observation
        return isinstance(flat, np.ndarray) and flat.ndim > 1

    def act_on(self, observations: Any, many: bool, masks: Masks) -> Any:
        if many or not (self.filters or self.batched):
            return self.decide(self._filtered(observations), many, masks)
        batch = self._filtered(each(lambda one: np.asarray(one)[None], observations))
        if not self.batched:
            return self.decide(each(lambda rows: rows[0], batch), False, masks)
        return checked_batch(self.decide(batch, True, masks and (lambda: masks()[None])), 1)[0]

    def _filtered(self, observations: Any) -> Any:
        for apply in self.filters:
            observations = apply(observations)
        return observations

    def reset(self, seed: int) -> None:
        for one in self.filters:
            if isinstance(one, FrameStack):
                one.frames.clear()
        if self._resets == "with a seed":
            self._owner.reset(seed)
        elif self._resets:
            self._owner.reset()

    def bind(self, env: Env) -> Self:
        bound = self._owner.bind(env) if self._binds else None
        if bound is self._owner or not (hasattr(bound, "act") or hasattr(bound, "predict")):
            return self
        other = type(self)(bound, self.name)
        other.recipe, other.filters, other.batched = self.recipe, self.filters, self.batched
        return other


def mask_argument(call: Any, or_any: bool) -> str:
    """The keyword by which it takes action masks, if it does; `or_any` counts a `**keywords`."""
    try:
        takes = inspect.signature(getattr(call, "forward", call)).parameters
    except (TypeError, ValueError):
        return ""
    takes_any = or_any and any(one.kind is one.VAR_KEYWORD for one in takes.values())
    named = (name for name in ("action_masks", "action_mask") if name in takes)
    return next(named, "action_masks" if takes_any else "")


def checked_batch(actions: Any, days: int) -> Any:
    array = np.asarray(actions.detach().cpu() if hasattr(actions, "detach") else actions)
    if array.shape[:1] != (days,):
        raise InputError(
            f"a batched agent returns an action for each of the {days} observations; "
            f"got shape {array.shape}"
        )
    return array


def _has_own(owner: Any, method: str) -> bool:
    found = getattr(owner, method, None)
    return callable(found) and getattr(found, "__func__", None) is not getattr(Agent, method)


def _how_to_reset(owner: Any, name: str) -> str | None:
    if not _has_own(owner, "reset"):
        return None
    signature = inspect.signature(owner.reset)
    if isinstance(owner, Agent) or list(signature.parameters)[:1] == ["seed"]:
        return "with a seed"
    try:
        signature.bind()
    except TypeError:
        warn(
            f"{name}.reset{signature} is not called between days; reset() or reset(seed) would be."
        )
        return None
    return "without"


def is_torch_module(given: Any) -> bool:
    torch: Any = sys.modules.get("torch")
    return torch is not None and isinstance(given, torch.nn.Module)


class Module(Adapter):
    """Maps a batch to actions, to a distribution, or among `Discrete` ones to a score for each."""

    def decide(self, observations: Any, many: bool, masks: Masks) -> Any:
        import torch

        out = self._call(observations, masks)
        if isinstance(out, torch.distributions.Distribution):
            return out.mode
        if not isinstance(out, torch.Tensor | np.ndarray):
            raise InputError(
                f"{self.name} returned a {type(out).__name__}; give a function that picks the "
                "actions from it"
            )
        out = torch.as_tensor(out)
        is_discrete = isinstance(self.actions, spaces.Discrete | None)
        if not (is_discrete and out.is_floating_point() and out.ndim == 2):
            return out
        if isinstance(self.actions, spaces.Discrete) and out.shape[1] != self.actions.n:
            raise InputError(
                f"{self.name} gives {out.shape[1]} scores for {self.actions.n} actions"
            )
        if out.isnan().any():
            raise InputError(f"{self.name} gave a score that is not a number")
        return out.argmax(dim=1)

    def as_its_type(self, masks: Any) -> Any:
        import torch

        return torch.as_tensor(masks, device=next(self.given.parameters(), torch.zeros(())).device)

    def _call(self, observations: Any, masks: Masks) -> Any:
        """Call the module with tensors, in eval mode and without gradients."""
        import torch

        weights = next(self.given.parameters(), torch.zeros(()))

        def tensor(array: Any) -> Any:
            kind = weights.dtype if array.dtype.kind == "f" else None
            return torch.as_tensor(array, dtype=kind, device=weights.device)

        training = [part for part in self.given.modules() if part.training]
        try:
            for part in training:
                part.training = False
            with torch.no_grad():
                return self.with_masks(self.given, each(tensor, observations), masks)
        finally:
            for part in training:
                part.training = True

"""From what a user brings, and says of its env, to an agent; or to a refusal with the cause."""

import inspect
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from gymnasium import Env, spaces

from sdd_gym.envs.observation import is_routes_v1
from sdd_gym.envs.routes import ENVS
from sdd_gym.envs.shortlist import Shortlist, shortlist_space
from sdd_gym.errors import InputError, unknown, warn
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.guests.filters import filter_of
from sdd_gym.policies.guests.guest import Guest
from sdd_gym.policies.guests.model import (
    Model,
    is_stock,
    last_saw_changed_observations,
    training_stack,
)
from sdd_gym.policies.guests.module import Module, is_torch_module
from sdd_gym.policies.guests.normalizing import statistics_for, with_statistics
from sdd_gym.policies.guests.recipe import CopiedWrappers, Recipe
from sdd_gym.policies.guests.stacks import Stack, shaping
from sdd_gym.simulation.settings.instance import Instance


@dataclass(frozen=True)
class Hosting:
    """The arguments of `as_agent`, and the scenario to try the wrappers on."""

    env: Any = None
    wrappers: Any = ()
    batched: bool | None = None
    instance: Instance | None = None

    def __post_init__(self) -> None:
        if isinstance(self.env, str) and self.env.removeprefix("sdd_gym:") not in ENVS:
            raise InputError(unknown("env", self.env, ENVS))
        for wrap in self.functions:
            if not callable(wrap):
                raise InputError(
                    f"wrappers: {wrap!r} is no function or class that wraps an env. "
                    "An env that has its wrappers on goes in env="
                )
        if self.batched not in (None, True, False):
            raise InputError(f"batched={self.batched!r}: must be True or False")

    @property
    def functions(self) -> tuple[Any, ...]:
        if isinstance(self.wrappers, list | tuple):
            return tuple(self.wrappers)
        return () if self.wrappers is None else (self.wrappers,)

    @property
    def given(self) -> list[str]:
        said = {"env": self.env is not None, "wrappers": self.functions, "batched": self.batched}
        return [name for name, value in said.items() if value]

    @property
    def changes_observation(self) -> bool:
        is_routes = "Routes" in str(self.env if isinstance(self.env, str) else self.stack.env)
        return is_routes or bool(self.stack.names)

    @cached_property
    def stack(self) -> Stack:
        return Stack.of(None if isinstance(self.env, str) else self.env)


def adapt(given: Any, hosting: Hosting, name: str | None = None) -> Agent:
    guest = _guest_of(given, hosting.batched)
    guest.name, guest.recipe = name or guest.name, _recipe(guest, hosting)
    trained = training_stack(given) if isinstance(guest, Model) else Stack()
    for one in hosting.stack.vec_wrappers:
        if not filter_of(one):
            raise InputError(
                f"cannot apply {type(one).__name__} from env=: of VecEnv wrappers, only "
                "VecNormalize and VecFrameStack are known. Give it as a Gymnasium wrapper"
            )
    applied = [*filter(filter_of, hosting.stack.vec_wrappers or trained.vec_wrappers)]
    missing = Counter(trained.names) - Counter(type(one).__name__ for one in applied)
    steps = getattr(given, "num_timesteps", None) or 0
    applied = [with_statistics(one, trained, steps) for one in applied]
    guest.filters = [*filter(None, map(filter_of, applied))]
    if guest.recipe.wrappers:
        instance = hosting.instance or hosting.stack.instance or trained.instance or Instance.load()
        env = guest.recipe.as_given(instance)
        guest.recipe = replace(guest.recipe, statistics=statistics_for(env, trained))
        guest.recipe.check_that_it_forgets(instance)
        missing -= Counter(shaping(env))

    is_plain = not guest.recipe.wrappers and not guest.filters
    if missing:
        warn(
            f"{guest.name} was trained under {', '.join(missing)}, and is scored without. "
            "To apply them, pass the training env as env=, or wrappers=[...]."
        )
    elif is_plain and last_saw_changed_observations(given):
        warn(
            f"{guest.name} was trained on observations that a wrapper had changed, and is scored "
            "on plain ones. In Python, pass the env with its wrappers and statistics as env=."
        )
    if is_plain and isinstance(guest, Model) and hasattr(guest.policy, "scorer"):
        scorer: Agent = guest.policy.scorer(guest.name)
        return scorer
    return guest


def _guest_of(given: Any, batched: bool | None) -> Guest:
    if inspect.isclass(given) and (issubclass(given, Agent) or hasattr(given, "act")):
        raise InputError(f"{given.__name__} is a class: give an instance, {given.__name__}()")
    name = given.name if isinstance(given, Agent) else getattr(given, "__name__", None)
    name, acts = (name or type(given).__name__).strip("<>"), hasattr(given, "act")
    guest: Guest
    if hasattr(given, "predict") and (is_stock(given) or not acts):
        guest = Model(given, name)
    elif batched and is_torch_module(given) and not acts:
        guest = Module(given, name)
    elif callable(getattr(given, "act", given)):
        guest = Guest(given, name)
        if batched and guest.follows_one_day and not inspect.ismethod(given):
            raise InputError(
                f"{name} has a reset or a bind, so it follows one day at a time: "
                "leave out batched=True"
            )
    else:
        raise InputError(
            f"{given!r} is no agent: give a name, a folder, an SB3 model "
            "or a function of the observation"
        )
    guest.batched = guest.batched if batched is None else batched
    return guest


def _recipe(guest: Guest, hosting: Hosting) -> Recipe:
    env, wrappers = hosting.stack.env, hosting.functions
    if isinstance(hosting.env, str):
        return Recipe(hosting.env.removeprefix("sdd_gym:"), {}, wrappers)
    if env is None:
        if hosting.stack.shaping:
            raise InputError(
                f"cannot copy {', '.join(hosting.stack.shaping)} out of other processes: give one "
                "such env as env=, or wrappers=[...]"
            )
        return Recipe(*_env_taken_by(guest), wrappers or _shortlist_of(guest))
    env_id = next((name for name, kind in ENVS.items() if type(env.unwrapped) is kind), None)
    if env_id is None:
        raise InputError(f"env={env}: under its wrappers must be {' or '.join(ENVS)}")
    copied = (CopiedWrappers(env),) if _needs_copy(env, hosting.stack) else ()
    return Recipe(env_id, getattr(env.unwrapped, "_layout", {}), copied + wrappers)


def _needs_copy(env: Env[Any, Any], stack: Stack) -> bool:
    return bool(stack.shaping) or env.has_wrapper_attr("_max_episode_steps")


def _shortlist_of(guest: Guest) -> tuple[Any, ...]:
    """A model's spaces show whether it was trained under a `Shortlist`, and of which size."""
    policy = getattr(guest, "policy", None)
    size = int(getattr(getattr(policy, "action_space", None), "n", 0))
    fits = size and getattr(policy, "observation_space", None) == shortlist_space(size)
    return (partial(Shortlist, size=size),) if fits else ()


def _env_taken_by(guest: Guest) -> tuple[str, dict[str, Any]]:
    """A model's observation space shows whether it is for the routes, and in which layout."""
    space = getattr(getattr(guest, "policy", None), "observation_space", None)
    if not (isinstance(space, spaces.Dict) and "stops" in space.spaces):
        return "SDDPSD-v0", {}
    shapes = {part: box.shape or () for part, box in space.spaces.items()}
    layout = {"max_stops": shapes["stops"][-2]}
    if not is_routes_v1(shapes):
        return "SDDPSD-Routes-v0", layout
    layout |= {"max_depots": shapes["depot_mask"][-1], "outlines": "outlines" in shapes}
    return "SDDPSD-Routes-v1", layout

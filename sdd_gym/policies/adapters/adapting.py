"""From what a user brings, and says of its env, to an agent; or to a refusal with the cause."""

import inspect
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

from gymnasium import Env, spaces
from gymnasium.wrappers import RescaleAction

from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.envs.observation import is_routes_v1
from sdd_gym.envs.offers.env import OFFERS_ID
from sdd_gym.envs.ranking import shortlist_space
from sdd_gym.envs.routes import ENVS
from sdd_gym.envs.shortlist import Shortlist, warn_of_own_masks
from sdd_gym.errors import InputError, unknown, warn
from sdd_gym.policies.adapters.adapter import Adapter, Module, is_torch_module
from sdd_gym.policies.adapters.filters import filter_of, statistics_for, with_statistics
from sdd_gym.policies.adapters.model import (
    Model,
    is_stock,
    last_saw_changed_observations,
    training_stack,
)
from sdd_gym.policies.adapters.recipe import CopiedWrappers, Recipe
from sdd_gym.policies.adapters.scenarios import warn_of_another_scenario
from sdd_gym.policies.adapters.stacks import ALL_ENVS, Stack, wrappers_seen
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance


@dataclass(frozen=True)
class AgentOptions:
    """The arguments of `as_agent`, and the scenario to try the wrappers on."""

    env: Any = None
    wrappers: Any = ()
    batched: bool | None = None
    instance: Instance | None = None
    checks_scenario: bool = False  # whether `instance` is only the default, under some keys
    offers: Recipe | None = None  # the env of a study of prices, whose agents set prices

    def __post_init__(self) -> None:
        if self.env_id and self.env_id not in self.allowed_ids:
            raise InputError(unknown("env", self.env, self.allowed_ids))
        for wrap in self.functions:
            if not callable(wrap):
                raise InputError(
                    f"wrappers: {wrap!r} is no function or class that wraps an env. "
                    "An env that has its wrappers on goes in env="
                )
        if self.batched not in (None, True, False):
            raise InputError(f"batched={self.batched!r}: must be True or False")

    @property
    def allowed_ids(self) -> list[str]:
        return [OFFERS_ID] if self.offers else list(ENVS)

    @property
    def env_id(self) -> str | None:
        """The id, if `env` is given as one."""
        return self.env.removeprefix("sdd_gym:") if isinstance(self.env, str) else None

    @property
    def functions(self) -> tuple[Any, ...]:
        if isinstance(self.wrappers, list | tuple):
            return tuple(self.wrappers)
        return () if self.wrappers is None else (self.wrappers,)

    @property
    def given(self) -> list[str]:
        """The names of the arguments that the caller gave."""
        values = {"env": self.env is not None, "wrappers": self.functions, "batched": self.batched}
        return [name for name, value in values.items() if value]

    @property
    def _env_shapes_agents(self) -> bool:
        """Whether `env` does more than give the scenario."""
        env_id = self.env_id or (self.stack.env and _id_of(self.stack.env))
        return env_id not in (None, "SDDPSD-v0", ACCEPT_ID, OFFERS_ID) or bool(self.stack.names)

    def warn_that_unused(self) -> None:
        """Say so if an argument was given for users' own agents, of which there is none."""
        unused = [name for name in self.given if name != "env" or self._env_shapes_agents]
        if self.stack.env is not None:
            warn_of_own_masks(self.stack.env, "The baselines")
        if unused:
            names = " and ".join(unused)
            warn(f"{names}= applies to your own models and functions, and there is none.")

    @cached_property
    def stack(self) -> Stack:
        return Stack.of(None if isinstance(self.env, str) else self.env)


def adapt(given: Any, options: AgentOptions, name: str | None = None) -> Agent:
    adapter = _adapter_of(given, options.batched)
    trained = training_stack(given) if isinstance(adapter, Model) else Stack()
    adapter.name = name or adapter.name
    adapter.recipe = _recipe(adapter, options, trained)
    if options.instance is None:
        adapter.trained_in = options.stack.instance or trained.instance
    elif options.checks_scenario:
        warn_of_another_scenario(adapter, options.instance)
    for one in options.stack.vec_wrappers:
        if not filter_of(one):
            raise InputError(
                f"cannot apply {type(one).__name__} from env=: of VecEnv wrappers, only "
                "VecNormalize and VecFrameStack are known. Give it as a Gymnasium wrapper"
            )
    applied = [*filter(filter_of, options.stack.vec_wrappers or trained.vec_wrappers)]
    missing = Counter(trained.names) - Counter(type(one).__name__ for one in applied)
    steps = getattr(given, "num_timesteps", None) or 0
    applied = [with_statistics(one, trained, steps) for one in applied]
    adapter.filters = [*filter(None, map(filter_of, applied))]
    if adapter.recipe.wrappers:
        instance = options.instance or options.stack.instance or trained.instance or Instance.load()
        if options.instance is None and adapter.recipe.env_id == ACCEPT_ID:
            instance = instance.vary(hard_deadlines=True)
        env = adapter.recipe.as_given(instance)
        adapter.recipe = replace(adapter.recipe, statistics=statistics_for(env, trained))
        adapter.recipe.check_that_it_forgets(instance)
        missing -= Counter(wrappers_seen(env))
        warn_of_own_masks(env, "The baselines")

    is_plain = not adapter.recipe.wrappers and not adapter.filters
    only_rescales = not (options.functions or options.stack.names) and adapter.recipe.sets_prices
    sees_plain = is_plain or (only_rescales and not adapter.filters)
    # A study of prices refuses such an agent, since no baseline there would show the fault.
    complain, scored = (_refuse, "would be scored") if options.offers else (warn, "is scored")
    if missing:
        complain(
            f"{adapter.name} was trained under {', '.join(missing)}, and {scored} without. "
            "To apply them, pass the training env as env=, or wrappers=[...]."
        )
    elif sees_plain and last_saw_changed_observations(given, adapter.recipe.sets_prices):
        complain(
            f"{adapter.name} was trained on observations that a wrapper had changed, and "
            f"{scored} on plain ones. In Python, pass the env with its wrappers and statistics as "
            "env=."
        )
    if is_plain and isinstance(adapter, Model) and hasattr(adapter.policy, "scorer"):
        scorer: Agent = adapter.policy.scorer(adapter.name)
        return scorer
    return adapter


def _refuse(text: str) -> None:
    raise InputError(text)


def _adapter_of(given: Any, batched: bool | None) -> Adapter:
    if inspect.isclass(given) and (issubclass(given, Agent) or hasattr(given, "act")):
        raise InputError(f"{given.__name__} is a class: give an instance, {given.__name__}()")
    name = given.name if isinstance(given, Agent) else getattr(given, "__name__", None)
    name, acts = (name or type(given).__name__).strip("<>"), hasattr(given, "act")
    adapter: Adapter
    if hasattr(given, "predict") and (is_stock(given) or not acts):
        adapter = Model(given, name)
    elif batched and is_torch_module(given) and not acts:
        adapter = Module(given, name)
    elif callable(getattr(given, "act", given)):
        adapter = Adapter(given, name)
        if batched and adapter.follows_one_day and not inspect.ismethod(given):
            raise InputError(
                f"{name} has a reset or a bind, so it follows one day at a time: "
                "leave out batched=True"
            )
    else:
        raise InputError(
            f"{given!r} is no agent: give a name, a folder, an SB3 model "
            "or a function of the observation"
        )
    adapter.batched = adapter.batched if batched is None else batched
    return adapter


def _recipe(adapter: Adapter, options: AgentOptions, trained: Stack) -> Recipe:
    """The env that the caller gave, or else the one that a model's spaces call for."""
    env, wrappers = options.stack.env, options.functions
    if env is None and options.stack.shortlist:
        return Recipe(wrappers=(options.stack.shortlist, *wrappers))
    if env is None and options.stack.wrappers_seen:
        raise InputError(
            f"cannot copy {', '.join(options.stack.wrappers_seen)} out of other processes: "
            "give one such env as env=, or wrappers=[...]"
        )
    if env is not None:
        env_id = _id_of(env)
        if env_id is None or env_id not in options.allowed_ids:
            allowed = " or ".join(options.allowed_ids)
            raise InputError(f"env={env}: under its wrappers must be {allowed}")
        if _needs_copy(env, options.stack):
            wrappers = (CopiedWrappers(env), *wrappers)
        recipe = options.offers or Recipe(env_id, cast(DeliveryEnv, env.unwrapped)._arguments)
        return replace(recipe, wrappers=wrappers)
    if options.offers:
        return replace(options.offers, wrappers=wrappers or _rescaling_of(adapter))
    if options.env_id:
        return Recipe(options.env_id, {}, wrappers)
    return Recipe(*_env_taken_by(adapter), wrappers or _shortlist_of(adapter, trained))


def _id_of(env: Env[Any, Any]) -> str | None:
    return next((name for name, kind in ALL_ENVS.items() if type(env.unwrapped) is kind), None)


def _needs_copy(env: Env[Any, Any], stack: Stack) -> bool:
    return bool(stack.wrappers_seen) or env.has_wrapper_attr("_max_episode_steps")


def _shortlist_of(adapter: Adapter, trained: Stack) -> tuple[Any, ...]:
    """A model's spaces show whether it was trained under a `Shortlist`, and of which size."""
    if trained.shortlist:
        return (trained.shortlist,)
    policy = getattr(adapter, "policy", None)
    actions = int(getattr(getattr(policy, "action_space", None), "n", 0))
    for may_refuse in (False, True):
        size, space = actions - may_refuse, getattr(policy, "observation_space", None)
        if size > 0 and space == shortlist_space(size, may_refuse):
            return (partial(Shortlist, size=size),)
    return ()


def _rescaling_of(adapter: Adapter) -> tuple[Any, ...]:
    """A model's actions show whether it set prices under a `RescaleAction`, and in which bounds."""
    space = getattr(getattr(adapter, "policy", None), "action_space", None)
    if not (isinstance(space, spaces.Box) and space.is_bounded()):
        return ()
    if (space.low == -1).all() and (space.high == 1).all():
        return ()
    warn(
        f"{adapter.name} acts in {space}, so it is scored under RescaleAction. If another wrapper "
        "turned its actions into prices, pass that in wrappers=[...]."
    )
    return (partial(RescaleAction, min_action=space.low, max_action=space.high),)


def _env_taken_by(adapter: Adapter) -> tuple[str, dict[str, Any]]:
    """A model's observation space shows whether it is for the routes, and in which layout."""
    space = getattr(getattr(adapter, "policy", None), "observation_space", None)
    if not (isinstance(space, spaces.Dict) and "stops" in space.spaces):
        return "SDDPSD-v0", {}
    shapes = {part: box.shape or () for part, box in space.spaces.items()}
    layout = {"max_stops": shapes["stops"][-2]}
    if not is_routes_v1(shapes):
        return "SDDPSD-Routes-v0", layout
    layout |= {"max_depots": shapes["depot_mask"][-1], "outlines": "outlines" in shapes}
    return "SDDPSD-Routes-v1", layout

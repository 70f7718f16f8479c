"""How to make the env that a user's agent acts in, for any scenario and in any process."""

import copy
import io
import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import gymnasium
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.envs.offers.env import OFFERS_ID
from sdd_gym.errors import InputError, Notice
from sdd_gym.policies.adapters.filters import is_new, normalizers
from sdd_gym.policies.adapters.stacks import ALL_ENVS, PASSIVE_WRAPPERS, wrappers_seen
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.simulation.settings.instance import Instance

PROBE_ORDERS, PROBE_STEPS = 20, 3000

Env = gymnasium.Env[Any, Any]
Wrap = Callable[[Env], Env]


@dataclass(frozen=True)
class Recipe:
    env_id: str = "SDDPSD-v0"  # which stands for SDDPSD-Accept-v0 under hard deadlines
    arguments: dict[str, Any] = field(default_factory=dict)  # the env's arguments, like `max_stops`
    wrappers: tuple[Wrap, ...] = ()  # from the inside out
    statistics: tuple[Any, ...] = ()  # for each `NormalizeObservation` that has none of its own

    @property
    def sets_prices(self) -> bool:
        return self.env_id == OFFERS_ID

    def as_given(self, instance: Instance) -> Env:
        is_hard = instance.scenario.hard_deadlines
        if self.env_id == ACCEPT_ID and not is_hard:
            raise InputError(f"it acts in {ACCEPT_ID}, so the scenario needs hard_deadlines=true")
        env_id = ACCEPT_ID if is_hard and self.env_id == Recipe.env_id else self.env_id
        env: Env = ALL_ENVS[env_id]._of(instance, **self.arguments)
        base, env.spec = env, gymnasium.spec(env_id)
        for wrap in self.wrappers:
            try:
                env = wrap(env)
            except AttributeError as error:
                if "num_envs" not in str(error):
                    raise
                raise InputError(
                    "wrappers are for one env; give a VecEnv with its wrappers as env="
                ) from None
            if getattr(env, "unwrapped", None) is not base:
                raise InputError(f"the wrapper {wrap!r} must return the env it is given, wrapped")
        return env

    def make(self, instance: Instance) -> Env:
        """Make the env with frozen statistics, since a day's score must not depend on others."""
        env, spare = self.as_given(instance), iter(self.statistics)
        for one in normalizers(env):
            one.update_running_mean = False
            if is_new(one):
                one.obs_rms = next(spare)
        return env

    def check_that_it_forgets(self, instance: Instance) -> None:
        """Refuse wrappers that remember earlier days. This tries short days, or else real ones."""
        drawn = instance.drawing()
        if not self._probe(drawn.vary(expected_orders=min(instance.mean_orders, PROBE_ORDERS))):
            self._probe(drawn)

    def _probe(self, instance: Instance) -> bool:
        """Play a day, then many more, and then the first again. False if some day was too short."""
        env, too_short = self.make(instance), []

        def day(seed: int) -> list[Any]:
            seen, over = [], False
            try:
                seen.append(copy.deepcopy(env.reset(seed=seed)[0]))
                env.action_space.seed(seed)
                while not over and len(seen) < PROBE_STEPS:
                    observation, _, terminated, truncated, info = env.step(
                        env.action_space.sample()
                    )
                    seen.append((copy.deepcopy(observation), info.get("total_delay", 0.0)))
                    over = terminated or truncated
            except ResetNeeded:  # a wrapper takes steps of its own
                too_short.append(seed)
            return seen

        with warnings.catch_warnings(action="ignore", category=Notice):
            first, steps, seed = day(VALIDATION_SEED), 0, VALIDATION_SEED
            while steps < PROBE_STEPS:
                steps += len(day(seed := seed + 1)) or PROBE_ORDERS
            again = day(VALIDATION_SEED)
        if not data_equivalence(first, again, exact=True):
            raise InputError(
                f"{env} shows the same day differently the second time, so a score would depend on "
                "the days before. Freeze any running statistics, and draw noise from env.np_random"
            )
        return not too_short


class CopiedWrappers:
    """Puts a copy of an env's wrappers, with all that they have learned, around another env."""

    def __init__(self, env: Env) -> None:
        buffer = io.BytesIO()
        try:
            _WithoutBase(buffer, env.unwrapped).dump(env)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"cannot copy the wrappers of {env} ({error}); give functions that make them, as "
                "wrappers=[...]"
            ) from None
        self._pickled, self._space = buffer.getvalue(), env.unwrapped.observation_space
        self._fits_any_fleet = wrappers_seen(env)[-1:] == ["Shortlist"]

    def __call__(self, base: Env) -> Env:
        if base.observation_space != self._space and not self._fits_any_fleet:
            raise InputError(
                "the wrappers of env= were made for another number of vehicles or depots; give "
                "functions that make them, as wrappers=[...]"
            )
        env: Env = _OnBase(io.BytesIO(self._pickled), base).load()
        return env


class _WithoutBase(cloudpickle.Pickler):  # type: ignore[misc]
    """Unlike `deepcopy`, this also finds the env where a wrapper's function refers to it."""

    def __init__(self, file: io.BytesIO, base: Env) -> None:
        super().__init__(file)
        self._base = base

    def persistent_id(self, value: Any) -> str | None:
        return "base" if value is self._base else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, gymnasium.Wrapper) and type(value).__name__ in PASSIVE_WRAPPERS:
            return _itself, (value.env,)
        return super().reducer_override(value)


class _OnBase(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, base: Env) -> None:
        super().__init__(file)
        self._base = base

    def persistent_load(self, _: Any) -> Env:
        return self._base


def _itself(value: Any) -> Any:
    return value

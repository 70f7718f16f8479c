"""A wrapper under which stock algorithms learn: the action is a rank among a few good vehicles."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from sdd_gym.envs.observation import accept_space, marked, observation_space
from sdd_gym.envs.ranking import shortlist_space, shortlisted, shortlisted_or_refused
from sdd_gym.errors import InputError, warn, whole_number
from sdd_gym.scenario.hooks import Hook
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.simulation.days.hooking import call_hook, moment_of
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.view import DayView
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Flags, Floats, Integers, Singles

SIZE = 3
REWARD_MINUTES = 50.0


class ShortlistRule:
    """What a shortlist shows: so many vehicles, with the user's own features after the others."""

    may_refuse = False  # also for one that was pickled before there were refusals

    def __init__(self, size: int, features: Any, vehicle_features: Any, may_refuse: bool) -> None:
        self.size, self.may_refuse = whole_number("size", size, 1, 1000), may_refuse
        given = {"features": features, "vehicle_features": vehicle_features}
        self.hooks = {role: Hook.of(role, one) for role, one in given.items() if one is not None}
        self._shapes: dict[str, tuple[int, ...]] = {}  # of what each of those returns
        self._own_length = 0

    @property
    def actions(self) -> spaces.Discrete[Any]:
        return spaces.Discrete(self.size + self.may_refuse)

    def wrap(self, env: gymnasium.Env[Any, Any]) -> "Shortlist":
        """Put the same shortlist around another env."""
        own = {role: hook.function for role, hook in self.hooks.items()}
        return Shortlist(env, self.size, **own)

    def space(self, instance: Instance | None) -> spaces.Box:
        """The observation space. To learn how many they are, own features are tried on an order."""
        plain = shortlist_space(self.size, self.may_refuse)
        if not self.hooks:
            return plain
        if instance is None:
            raise InputError("Shortlist reads features from the day, so it needs one of our envs")
        simulator, drawn = Simulator([instance], gated=False), instance.drawing()
        days = (drawn.day_with_factors(VALIDATION_SEED + day) for day in range(100))
        simulator.start(next(filter(len, days), np.array([[0.0, *instance.depots[0], np.nan]])))
        self._own_length = len(self._own(simulator, 0, np.zeros(self.size, np.int64)))
        high = np.concatenate([plain.high, np.full(self._own_length, np.inf)], dtype=np.float32)
        return spaces.Box(-high, high, dtype=np.float32)

    def shown(
        self, observations: Singles, simulator: Simulator | None, slots: Iterable[int]
    ) -> tuple[Singles, Integers]:
        """What is shown of the days in these slots, and the vehicle of each rank."""
        rank = shortlisted_or_refused if self.may_refuse else shortlisted
        shown, vehicles = rank(observations, self.size)
        if not self.hooks:
            return shown, vehicles
        own = np.zeros((len(shown), self._own_length), np.float32)
        for row, slot in enumerate(slots):
            if simulator is not None and not simulator.is_over(slot):
                own[row] = self._own(simulator, slot, vehicles[row, : self.size])
        return np.hstack([shown, own]), vehicles

    def masks(self, shortlists: Integers | None, days: int) -> Flags:
        """Every rank names an available vehicle, unless the request has to be refused."""
        masks = np.ones((days, self.size + self.may_refuse), bool)
        if self.may_refuse:
            masks[:, :-1] = _known(shortlists)[:, :-1] != _known(shortlists)[:, -1:]
        return masks

    def _own(self, simulator: Simulator, slot: int, ranked: Integers) -> Floats:
        parts, vehicles = [], simulator.instances[slot].scenario.vehicles
        for role, hook in self.hooks.items():
            value = call_hook(hook, simulator, slot)
            try:
                values = np.asarray(value, float)
            except (TypeError, ValueError):
                values = np.full((), np.nan)
            wanted, fits = "finite numbers, equally many at each order", True
            if role == "vehicle_features":
                wanted = f"{wanted}, in a row for each of the {vehicles} vehicles"
                fits = values.shape[:1] == (vehicles,)
                if fits:  # the refusal, which comes after the vehicles, shows as zeros
                    values = np.concatenate([values, np.zeros_like(values[:1])])[ranked]
            fits &= values.shape == self._shapes.setdefault(role, values.shape)
            if not (fits and np.isfinite(values).all()):
                raise hook.refusal(value, wanted, moment_of(simulator, slot))
            parts.append(values.ravel())
        return np.concatenate(parts)


def warn_of_own_masks(env: Any, who: str) -> None:
    """Warn of a wrapper that masks vehicles, since nothing else reads such a mask."""
    while isinstance(env, gymnasium.Wrapper | VectorWrapper):
        has_masks = "action_masks" in vars(env) or hasattr(type(env), "action_masks")
        is_of_vehicles = env.action_space == env.unwrapped.action_space
        if has_masks and is_of_vehicles and not isinstance(env, Shortlist | VectorShortlist):
            warn(
                f"{who} will not obey the action_masks of {type(env).__name__}. If it bars any "
                "vehicle, give that rule as allowed=, which binds every agent."
            )
        env = env.env


def _check_inner(env: Any, observations: spaces.Space[Any], actions: spaces.Space[Any]) -> bool:
    """Returns whether the env can refuse."""
    count = int(actions.n) if isinstance(actions, spaces.Discrete) else 0
    may_refuse = count > 1 and observations == accept_space(count - 1)
    if not (may_refuse or (count and observations == observation_space(count))):
        raise InputError(
            "Shortlist needs the observations and actions of SDDPSD-Accept-v0 or SDDPSD-v0 as they "
            "are, so put any wrapper that changes those outside it"
        )
    warn_of_own_masks(env, "Shortlist")
    return may_refuse


def _known(shortlists: Integers | None) -> Integers:
    if shortlists is None:
        raise ResetNeeded("no vehicles are ranked before the first reset; call reset()")
    return shortlists


def vehicles_of_ranks(ranks: Any, shortlists: Integers | None) -> Integers:
    shortlists = _known(shortlists)
    given, (days, size) = np.asarray(ranks), shortlists.shape
    if (
        given.size != days
        or given.dtype.kind not in "iu"
        or not 0 <= given.min() <= given.max() < size
    ):
        raise InputError(
            f"action {ranks!r}: a rank is an integer from 0 to {size - 1}, one per env"
        )
    return np.asarray(shortlists[np.arange(days), given.ravel()])


class Shortlist(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Shows the order and the best few vehicles by the `weighted` rule, and takes a rank.

    Rank 0 is that rule's choice. If too few vehicles are available, it fills the other ranks too.
    Rewards are divided by 50. The spaces are the same for any fleet. Around a vector env, this
    gives a `VectorShortlist`. docs/environment.md lists the features.

    Args:
        env: SDDPSD-v0, or SDDPSD-Accept-v0, in which the action after the last rank refuses.
        size: How many vehicles to show.
        features: A function of the `day` that returns some numbers, to show as they are.
        vehicle_features: One that returns a number or a row for each vehicle. Those of the ranked
            vehicles are shown.

    Attributes:
        vehicles: The vehicle of each rank, for the latest observation.

    Examples:
        >>> env = sdd_gym.Shortlist(gym.make("SDDPSD-v0", vehicles=25))
        >>> env.action_space, env.observation_space.shape
        (Discrete(3), (36,))
    """

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(env, VectorEnv):
            return VectorShortlist(env, *arguments, **keywords)
        return super().__new__(cls)

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        size: int = SIZE,
        features: Callable[[DayView], Any] | None = None,
        vehicle_features: Callable[[DayView], Any] | None = None,
    ) -> None:
        own = {"features": features, "vehicle_features": vehicle_features}
        given: dict[str, Any] = {role: one for role, one in own.items() if one is not None}
        RecordConstructorArgs.__init__(self, size=size, **given)
        gymnasium.Wrapper.__init__(self, env)
        may_refuse = _check_inner(env, env.observation_space, env.action_space)
        self._shortlist = ShortlistRule(size, features, vehicle_features, may_refuse)
        self.size, self.action_space = self._shortlist.size, self._shortlist.actions
        instance = getattr(env.unwrapped, "instance", None)
        keys = instance._keys_in_words if instance else {}
        self.observation_space = marked(self._shortlist.space(instance), keys)
        self._vehicles: Integers | None = None

    @property
    def vehicles(self) -> Integers:
        return np.array(_known(self._vehicles)[0])

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Singles, Any]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._shown(observation), info

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        observation, reward, *rest = self.env.step(
            int(vehicles_of_ranks(action, self._vehicles)[0])
        )
        return self._shown(observation), float(reward) / REWARD_MINUTES, *rest  # type: ignore[return-value]

    def action_masks(self) -> Flags:
        """Every rank names an available vehicle, unless the request has to be refused."""
        return np.asarray(self._shortlist.masks(self._vehicles, 1)[0])

    def _shown(self, observation: Singles) -> Singles:
        simulator = getattr(self.unwrapped, "_simulator", None)
        shown, self._vehicles = self._shortlist.shown(observation[None], simulator, [0])
        return np.asarray(shown[0])


class VectorShortlist(VectorWrapper):
    """`Shortlist` for a Gymnasium vector env."""

    def __init__(
        self,
        env: VectorEnv[Any, Any, Any],
        size: int = SIZE,
        features: Callable[[DayView], Any] | None = None,
        vehicle_features: Callable[[DayView], Any] | None = None,
    ) -> None:
        super().__init__(env)
        may_refuse = _check_inner(env, env.single_observation_space, env.single_action_space)
        self._shortlist = ShortlistRule(size, features, vehicle_features, may_refuse)
        self.size = self._shortlist.size
        base: Any = env.unwrapped
        self._simulator = base._episodes.simulator if hasattr(base, "_episodes") else None
        if self._shortlist.hooks and self._simulator is None:
            raise InputError(
                "features need the native vector env. In another, put a Shortlist around each env"
            )
        is_same_step = env.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        if self._shortlist.hooks and is_same_step and base.max_episode_steps:
            raise InputError(
                "features cannot be read of a day that SameStep truncates; use NextStep"
            )
        self.single_observation_space = self._shortlist.space(getattr(base, "instance", None))
        self.single_action_space = self._shortlist.actions
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)
        self._vehicles: Integers | None = None

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._shown(observations), infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, *ends, infos = self.env.step(
            vehicles_of_ranks(actions, self._vehicles)
        )
        for slot in np.flatnonzero(infos.get("_final_obs", ())):
            last = infos["final_obs"][slot][None]
            infos["final_obs"][slot] = self._shortlist.shown(last, None, [0])[0][0]
        return self._shown(observations), rewards / REWARD_MINUTES, ends[0], ends[1], infos

    def action_masks(self) -> Flags:
        return self._shortlist.masks(self._vehicles, self.num_envs)

    @property
    def vehicles(self) -> Integers:
        """The vehicle of each rank, in a row for each env."""
        return np.array(_known(self._vehicles))

    def _shown(self, observations: Singles) -> Singles:
        slots = range(self.num_envs)
        shown, self._vehicles = self._shortlist.shown(observations, self._simulator, slots)
        return shown

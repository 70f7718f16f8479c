"""What a user's env is made of: ours at the bottom, their wrappers, and SB3's around those."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium

from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.envs.offers.env import OFFERS_ID, OffersEnv
from sdd_gym.envs.routes import ENVS
from sdd_gym.envs.shortlist import Shortlist
from sdd_gym.errors import InputError
from sdd_gym.simulation.settings.instance import Instance

ALL_ENVS: dict[str, type[DeliveryEnv]] = {**ENVS, OFFERS_ID: OffersEnv}

# These only check or record, so evaluation leaves them out.
PASSIVE_WRAPPERS = {
    *("OrderEnforcing", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics", "Autoreset"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "DataCollector"),
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder"),
}
_UNSEEN_BY_AGENTS = PASSIVE_WRAPPERS | {
    "TimeLimit",
    "NormalizeReward",
    "ClipReward",
    "TransformReward",
}


def layers(env: gymnasium.Env[Any, Any]) -> Iterator[gymnasium.Wrapper[Any, Any, Any, Any]]:
    """The env's wrappers, from the outside in."""
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env


def wrappers_seen(env: gymnasium.Env[Any, Any]) -> list[str]:
    """The wrappers that may change what an agent sees, or what its action means."""
    kinds = (type(one) for one in layers(env) if not isinstance(one, gymnasium.RewardWrapper))
    return [kind.__name__ for kind in kinds if kind.__name__ not in _UNSEEN_BY_AGENTS]


@dataclass(frozen=True)
class Stack:
    env: gymnasium.Env[Any, Any] | None = None  # of a `VecEnv`, its first; if in this process
    wrappers_seen: list[str] = field(default_factory=list)
    vec_wrappers: list[Any] = field(default_factory=list)  # that matter, from the inside out
    instance: Instance | None = None
    is_mixed: bool = False  # whether the envs of a `VecEnv` differ in their scenarios or wrappers
    shortlist: Callable[[Any], Any] | None = None  # makes its `Shortlist` again, if it has one

    @property
    def names(self) -> list[str]:
        """The names of all wrappers that bear on the agent."""
        return self.wrappers_seen + [type(one).__name__ for one in self.vec_wrappers]

    @classmethod
    def of(cls, env: Any) -> "Stack":
        """The stack of an env, of an SB3 `VecEnv`, or of None."""
        if env is None:
            return cls()
        if isinstance(env, gymnasium.Env):
            base = env.unwrapped
            instance = base.instance if isinstance(base, DeliveryEnv) else None
            shortlists = (one._shortlist.wrap for one in layers(env) if isinstance(one, Shortlist))
            return cls(env, wrappers_seen(env), [], instance, shortlist=next(shortlists, None))
        if not hasattr(env, "step_wait") or isinstance(env, gymnasium.vector.VectorEnv):
            raise InputError(
                f"env={env!r}: must be an id, one env with its wrappers, or a Stable-Baselines3 "
                "VecEnv. Of a SyncVectorEnv, give envs.envs[0]"
            )
        outer: list[Any] = []
        while "venv" in vars(env):
            if type(env).__name__ not in PASSIVE_WRAPPERS and vars(env).get("norm_obs", True):
                outer.insert(0, env)
            env = env.venv
        inner = cls._inside(env)
        return replace(inner, vec_wrappers=outer)

    @classmethod
    def _inside(cls, envs: Any) -> "Stack":
        if hasattr(envs, "envs"):
            first, *rest = map(cls.of, envs.envs)
            kinds = {
                (one.instance and one.instance.fingerprint, *one.wrappers_seen)
                for one in (first, *rest)
            }
            return replace(first, is_mixed=len(kinds) > 1)
        if hasattr(envs, "_episodes"):  # a FleetVecEnv
            own, *others = envs._episodes.instances
            shortlist = getattr(envs, "_shortlist", None)
            wrappers = ["Shortlist"] if shortlist else []
            return cls(
                None,
                wrappers,
                [],
                None if others else own,
                bool(others),
                shortlist and shortlist.wrap,
            )
        if getattr(envs, "closed", True):
            return cls()
        # In other processes, whose envs print as <Outer<Inner<SddpsdEnv<SDDPSD-v0>>>>.
        names = re.findall(r"<(\w+)", envs.env_method("__str__", indices=0)[0])
        bases = [kind.__name__ for kind in ALL_ENVS.values()]
        end = next((i for i, name in enumerate(names) if name in bases), None)
        if end is None:
            return cls()
        wrappers = [name for name in names[:end] if name not in _UNSEEN_BY_AGENTS]
        instances = envs.get_attr("instance")
        return cls(
            None, wrappers, [], instances[0], len({one.fingerprint for one in instances}) > 1
        )

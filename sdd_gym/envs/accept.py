"""SDDPSD-Accept-v0: deadlines are hard, and the action is a vehicle or a refusal."""

from typing import Any

from sdd_gym.envs.arguments import ACCEPT_ID, check_keywords
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.observers import AcceptFeatures, CandidateObserver
from sdd_gym.envs.vector import SddpsdVectorEnv
from sdd_gym.errors import InputError
from sdd_gym.simulation.settings.instance import Instance, Source


def with_hard_deadlines(instance: Instance, who: str) -> Instance:
    """The scenario for something that knows no other deadlines."""
    if instance.scenario.hard_deadlines:
        return instance
    if instance.choices.sets("hard_deadlines"):
        raise InputError(f"hard_deadlines=false does not go with {who}; SDDPSD-v0 has soft ones")
    return instance.vary(hard_deadlines=True)


class AcceptEnv(SddpsdEnv):
    """Same-day delivery with hard deadlines, in which the aim is to serve the most requests.

    An episode is a day and a step is a request. The action names the vehicle that takes it, or is
    the number after the last vehicle, which refuses it. The reward is 1 for a request taken.
    docs/accept.md is the reference.

    Args:
        config: As for SDDPSD-v0. Unless it or a key says otherwise, there are 5 vehicles.
        render_mode: "rgb_array", "human" or None.
        **scenario: Any key of `Scenario`; it overrides the config.

    Examples:
        >>> env = gym.make("SDDPSD-Accept-v0")
        >>> observation, info = env.reset(seed=1_000_000)
        >>> env.step(0)[1], env.step(5)[1]
        (1.0, 0.0)
    """

    _title = ACCEPT_ID

    @staticmethod
    def _instance_for(env: object, config: Source, keys: dict[str, Any]) -> Instance:
        check_keywords(env, keys)
        instance = with_hard_deadlines(Instance.load(config, **keys), ACCEPT_ID)
        instance.warn_of_idle_keys()
        return instance

    def _observer_for(self, instance: Instance) -> CandidateObserver:
        return AcceptFeatures(instance.scenario.vehicles)


class AcceptVectorEnv(SddpsdVectorEnv):
    """Steps `num_envs` days of SDDPSD-Accept-v0 in one compiled call."""

    _single_class = AcceptEnv

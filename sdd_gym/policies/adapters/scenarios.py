"""The scenario that a user's model was trained in, so that it is not scored in another unawares."""

from collections.abc import Sequence
from typing import Any

from sdd_gym.envs.observation import TRAINED_IN
from sdd_gym.errors import InputError, warn
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.model import training_stack
from sdd_gym.policies.adapters.stacks import Stack
from sdd_gym.scenario.keys import rivals
from sdd_gym.simulation.settings.instance import Instance


def scenario_of(agents: Sequence[Any], given: Stack) -> Instance | None:
    """The scenario of the argument `env`, or else the one that these agents' own envs share."""
    if given.is_mixed:
        which = "default scenario" if given.instance is None else "first"
        warn(f"The envs of env= differ, and only the {which} is scored. Give each as config=.")
    if given.is_mixed or given.instance is not None:
        return given.instance
    stacks = [training_stack(agent) for agent in agents]
    if any(stack.is_mixed for stack in stacks):
        warn("A model's envs differ, so it is not scored in all of them. Give each as config=.")
    found = [stack.instance for stack in stacks if not stack.is_mixed]
    found += [agent.trained_in for agent in agents if isinstance(agent, Adapter)]
    instances = {one.fingerprint: one for one in found if one is not None}
    if len(instances) > 1:
        raise InputError(
            "these models were trained in different scenarios; say in which to score them, as "
            "config='default' or config=env.unwrapped.instance"
        )
    return next(iter(instances.values()), None)


def warn_of_another_scenario(adapter: Adapter, instance: Instance) -> None:
    """A model's file holds no env, but its observation space has the keys of that env."""
    space = getattr(getattr(adapter, "policy", None), "observation_space", None)
    now = instance._keys_in_words
    trained = getattr(space, TRAINED_IN, {})
    if lost := [text for key, text in trained.items() if text and not rivals(key) & now.keys()]:
        warn(
            f"{adapter.name} was trained with {', '.join(lost)}, and is scored without. Pass the "
            "same keys, or say config='default' if that is what you want."
        )

"""SDDPSD-v0: the action is a vehicle, and the observation describes each one's candidate."""

from typing import Any

from sdd_gym.envs.arguments import instance_for
from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.envs.decisions import Assignment
from sdd_gym.envs.observers import CandidateObserver, Features
from sdd_gym.simulation.settings.instance import Instance, Source


class SddpsdEnv(DeliveryEnv):
    """The same-day delivery problem with soft deadlines (Ulmer 2017).

    An episode is a day and a step is an order. The action names the vehicle that takes the
    order, insertion does the routing, and the reward is minus the change in planned delay, in
    minutes. docs/environment.md is the reference.

    Args:
        config: A shipped config's name, a TOML file, a dict, a `Scenario` or an `Instance`.
        render_mode: "rgb_array", "human" or None.
        **scenario: Any key of `Scenario`; it overrides the config.

    Examples:
        >>> env = gym.make("SDDPSD-v0", vehicles=4, expected_orders=100)
        >>> observation, info = env.reset(seed=1_000_000)
        >>> observation, reward, terminated, truncated, info = env.step(0)
        >>> env.unwrapped.state.order.number
        1
    """

    _observer: CandidateObserver
    _instance_for = staticmethod(instance_for)

    def __init__(
        self, config: Source = None, render_mode: str | None = None, **scenario: Any
    ) -> None:
        instance = self._instance_for(self, config, scenario)
        decision = Assignment(instance.scenario.vehicles, instance.scenario.hard_deadlines)
        super().__init__(instance, self._observer_for(instance), decision, render_mode)

    def _observer_for(self, instance: Instance) -> CandidateObserver:
        return Features(instance.scenario.vehicles)

"""What an action decides. The paper's kind of decision is to assign the order to a vehicle."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from sdd_gym.envs.arguments import checked_action
from sdd_gym.envs.observers import CandidateObserver, Outcome
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Decisions
from sdd_gym.support.arrays import Floats


class Decision(ABC):
    """A kind of decision: the actions of an env, and what they do to its day."""

    space: spaces.Space[Any]
    logged_as: Decisions = "assignment"  # the rules by which the audit checks a day

    def reseed(self, rng: np.random.Generator, seed: int | None) -> None:  # noqa: B027 (optional)
        """Called with the env's stream before a day is drawn from it."""

    @abstractmethod
    def start(
        self, simulator: Simulator, observer: Any, orders: Floats, rng: np.random.Generator
    ) -> Any:
        """Start a day, and return its first observation."""

    @abstractmethod
    def step(self, simulator: Simulator, observer: Any, action: Any) -> Outcome:
        """Check the action and carry it out. A bad one changes nothing."""

    def summary(self, simulator: Simulator) -> dict[str, Any]:
        """The `info` of the day's last step."""
        return simulator.summary()


class Assignment(Decision):
    """The action is the vehicle whose candidate becomes its route, or else the refusal."""

    def __init__(self, vehicles: int, may_refuse: bool = False) -> None:
        self.space, self._may_refuse = spaces.Discrete(vehicles + may_refuse), may_refuse

    def start(
        self,
        simulator: Simulator,
        observer: CandidateObserver,
        orders: Floats,
        rng: np.random.Generator,
    ) -> Any:
        observer.start(simulator, orders)
        return observer.observe(simulator)

    def step(self, simulator: Simulator, observer: CandidateObserver, action: Any) -> Outcome:
        return observer.step_one(
            simulator, checked_action(action, simulator.vehicles, self._may_refuse)
        )

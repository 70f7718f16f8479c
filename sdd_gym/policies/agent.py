"""What every agent can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from sdd_gym.arrays import Singles
from sdd_gym.envs.episodes import checked_action
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.simulation.state import Decisions


class Agent(ABC):
    """Picks a vehicle for each order. A subclass needs only `act`."""

    name: str = "agent"
    decisions: Decisions = "assignment"

    @abstractmethod
    def act(self, observation: Singles) -> Any:
        """The vehicle for one observation, or an array of vehicles for a batch."""

    def __call__(self, observation: Singles) -> Any:
        return self.act(observation)

    def reset(self, seed: int) -> None:  # noqa: B027 (optional)
        """Called by evaluation before each day, so that results do not depend on the worker."""

    def bind(self, env: Any) -> "Agent":
        """Attach the env, for an agent that needs more than the observation."""
        return self

    def play(self, simulator: Simulator) -> None:
        """Play the simulator's day to its end. Built-in agents do that inside the engine."""
        observation, over = simulator.observe(), simulator.orders_left == 0
        while not over:
            vehicle = checked_action(self.act(observation), simulator.vehicles)
            observation, _, over = simulator.step(vehicle)

    @property
    def fingerprint(self) -> str | None:
        """Equal only for agents that choose alike. With None, studies never reuse its results."""
        return None


class FunctionAgent(Agent):
    """Any function of one observation."""

    def __init__(self, function: Callable[[Singles], Any], name: str) -> None:
        self.function, self.name = function, name

    def act(self, observation: Singles) -> Any:
        return self.function(observation)


class ModelAgent(Agent):
    """A Stable-Baselines3 model, or anything else with its `predict`."""

    def __init__(self, model: Any) -> None:
        # The policy alone: a model also holds its envs and log files, which do not pickle.
        self.policy, self.name = getattr(model, "policy", model), type(model).__name__
        normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
        self.normalize = None if normalizer is None else normalizer.normalize_obs

    def act(self, observation: Singles) -> Any:
        if self.normalize is not None:
            observation = self.normalize(observation)
        return self.policy.predict(observation, deterministic=True)[0]

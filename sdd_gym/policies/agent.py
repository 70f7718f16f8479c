"""What every agent can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from sdd_gym.envs.arguments import checked_action
from sdd_gym.errors import InputError
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Decisions
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Singles


class Agent(ABC):
    """Picks a vehicle for each order. A subclass needs only `act`.

    Examples:
        >>> class Soonest(sdd_gym.Agent):
        ...     def act(self, observation):
        ...         return sdd_gym.view(observation).vehicles.order_slack.argmax()
        >>> sdd_gym.evaluate(Soonest(), days=2).delay_per_order > 0
        True
    """

    name: str = "agent"
    decisions: Decisions = "assignment"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A built-in agent plays inside the engine, where a subclass's own `act` has no say.
        inherited = cls.play is not Agent.play and _is_ours(cls.play)
        if "act" in vars(cls) and inherited and not _is_ours(cls):
            cls.play, cls.fingerprint = Agent.play, vars(cls).get("fingerprint")  # type: ignore[method-assign, assignment]

    @abstractmethod
    def act(self, observation: Singles) -> Any:
        """The vehicle for one observation, or an array of vehicles for a batch."""

    def __call__(self, observation: Singles) -> Any:
        return self.act(observation)

    def reset(self, seed: int) -> None:  # noqa: B027 (optional)
        """Called by evaluation before each day, so that results do not depend on the worker."""

    def bind(self, env: Any) -> "Agent":
        """Attach the env, for an agent that needs more than the observation.

        Evaluation calls it before the first day, and plays with the agent that it returns.
        """
        return self

    def play(self, simulator: Simulator) -> None:
        """Play the simulator's day to its end. Built-in agents do that inside the engine."""
        observation, over = simulator.observe(), simulator.orders_left == 0
        may_refuse = simulator.has_hard_deadlines
        while not over:
            action = checked_action(self.act(observation), simulator.vehicles, may_refuse)
            observation, _, over = simulator.step(action)

    @property
    def fingerprint(self) -> str | None:
        """Equal only for agents that choose alike. With None, studies never reuse its results."""
        return None


class EnvReader(Agent):
    """Needs more than the observation of SDDPSD-v0: call `bind(env)` before `act`."""

    _env: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_env": None}

    def bind(self, env: Any) -> Self:
        if not hasattr(getattr(env, "unwrapped", None), "fork"):
            raise InputError(
                f"{self.name} binds to one env from gym.make('SDDPSD-v0'), not to {env!r}"
            )
        self._env = env.unwrapped
        return self

    def _bound_day(self, observation: Any, advice: str) -> Simulator:
        """The day that one observation of the bound env shows."""
        row = observation.get("order", ()) if isinstance(observation, Mapping) else observation
        if self._env is None or self._env._retired or np.ndim(row) > 1:
            raise InputError(advice)
        simulator: Simulator = self._env._simulator.moving()
        return simulator


def must_refuse(simulator: Simulator) -> bool:
    return simulator.has_hard_deadlines and not simulator.available()[0].any()


def check_obeys(agent: Agent, instance: Instance) -> None:
    """Refuse an agent that would ignore the user's `allowed`."""
    if instance.hooks.allowed and agent.decisions != "assignment":
        raise InputError(
            f"{agent.name} moves orders between vehicles, so it cannot obey "
            f"{instance.hooks.allowed}; only an agent that picks vehicles can"
        )


def is_built_in(agent: Agent) -> bool:
    return _is_ours(type(agent))


def _is_ours(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).startswith("sdd_gym.")


def is_replaced(agent: Agent, method: str) -> bool:
    """Whether it would play inside the engine, although this method is now the user's own."""
    own = getattr(agent, method)
    is_foreign = method in vars(agent) or not _is_ours(own) or hasattr(own, "__wrapped__")
    return is_foreign and _is_ours(agent.play) and bool(agent.fingerprint)


class Runs(Agent):
    """The agents of several training runs of one method. A benchmark pools their results."""

    def __init__(self, name: str, agents: Sequence[Agent]) -> None:
        if not agents:
            raise InputError(f"{name!r} is an empty list: give at least one agent in it")
        if len({agent.decisions for agent in agents}) > 1:
            raise InputError(f"{name!r} cannot pool planners with agents that pick vehicles")
        self.name, self.agents, self.decisions = name, list(agents), agents[0].decisions

    def act(self, observation: Singles) -> Any:
        raise InputError(f"{self.name!r} is a list of runs, which only evaluate can pool")

    @property
    def fingerprint(self) -> str | None:
        fingerprints = [agent.fingerprint for agent in self.agents]
        return "+".join(map(str, fingerprints)) if all(fingerprints) else None

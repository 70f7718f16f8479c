"""The one table of our kinds of agent: how each is built, saved and compiled."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from pydantic import NonNegativeInt

from sdd_gym.envs.ranking import END_WEIGHT
from sdd_gym.errors import Settings
from sdd_gym.policies import baselines
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.attention import Attention, checked_weights
from sdd_gym.policies.hindsight import Hindsight
from sdd_gym.policies.local_search import SearchPlanner, checked_coefficients, fixed_planner
from sdd_gym.policies.rollout import Rollout
from sdd_gym.policies.scorer import Scorer, checked_network
from sdd_gym.policies.selective import Selective, checked_selective_weights
from sdd_gym.policies.value import ValueAgent, checked_value_weights
from sdd_gym.support.storage import shipped

Arrays = dict[str, Any]


class Stored(NamedTuple):
    """What an agent is built from."""

    parameters: dict[str, Any]  # the manifest's, with the caller's over them
    overridden: Collection[str]  # the names of the caller's
    weights: Any  # as its kind's `check_weights` returns them
    load: Callable[[Any], Agent]  # gives another agent, for this one to build on


class AgentKind(NamedTuple):
    agent_class: type[Agent]
    build: Callable[[Stored], Agent]
    takes_parameters: bool = True
    part: str | None = None  # of the kernels, if it needs more than the simulation's
    is_slow: bool = False  # whether even a few days are worth starting workers for
    base_of: Callable[[Any], Agent] | None = None  # gives the agent that one builds on
    # A learned kind has weights, which it reads from arrays and saves with its parameters.
    check_weights: Callable[[Arrays], Any] | None = None
    save: Callable[[Any], tuple[Arrays, dict[str, Any]]] | None = None


class _Seeded(Settings):
    seed: NonNegativeInt = 0


class _Weighted(Settings):
    weight: float = END_WEIGHT


def _rollout(stored: Stored) -> Rollout:
    budget = dict(stored.parameters)
    return Rollout(stored.load(budget.pop("base", "myopic")), **budget)


# The keys are the values of "policy" in a manifest.
KINDS = {
    "myopic": AgentKind(baselines.Myopic, lambda _: baselines.Myopic(), takes_parameters=False),
    "random": AgentKind(
        baselines.Random, lambda stored: baselines.Random(_Seeded(**stored.parameters).seed)
    ),
    "nearest": AgentKind(Scorer, lambda _: baselines.nearest(), takes_parameters=False),
    "weighted": AgentKind(
        Scorer, lambda stored: baselines.weighted(_Weighted(**stored.parameters).weight)
    ),
    "scorer": AgentKind(
        Scorer,
        lambda stored: Scorer(stored.weights),
        takes_parameters=False,
        part="the scoring agents",
        check_weights=checked_network,
        save=lambda agent: (agent.network._asdict(), {}),
    ),
    "attention": AgentKind(
        Attention,
        lambda stored: Attention(stored.weights),
        takes_parameters=False,
        part="attention",
        check_weights=checked_weights,
        save=lambda agent: (agent.weights._asdict(), {}),
    ),
    "value": AgentKind(
        ValueAgent,
        lambda stored: ValueAgent(stored.weights),
        takes_parameters=False,
        part="generalist",
        check_weights=checked_value_weights,
        save=lambda agent: (agent.weights._asdict(), {}),
    ),
    "selective": AgentKind(
        Selective,
        lambda stored: Selective(stored.weights),
        takes_parameters=False,
        part="selective",
        check_weights=checked_selective_weights,
        save=lambda agent: (agent.weights._asdict(), {}),
    ),
    "rollout": AgentKind(
        Rollout, _rollout, part="rollout", is_slow=True, base_of=lambda agent: agent.base
    ),
    "planner": AgentKind(
        SearchPlanner, lambda stored: fixed_planner(stored.parameters, stored.overridden)
    ),
    "learned-planner": AgentKind(
        SearchPlanner,
        lambda stored: SearchPlanner(stored.weights, **stored.parameters),
        part="the planners",
        check_weights=checked_coefficients,
        save=lambda agent: ({"coefficients": agent.coefficients}, agent.parameters),
    ),
    "hindsight": AgentKind(
        Hindsight,
        lambda stored: Hindsight(stored.load(shipped("agents") / "planner"), **stored.parameters),
        part="hindsight",
        is_slow=True,
        base_of=lambda agent: agent.start,
    ),
}


def kinds_of_agent(agent: Any) -> dict[str, AgentKind]:
    """The kinds whose class it has. Once built, `nearest` and `weighted` are scorers like any."""
    return {name: kind for name, kind in KINDS.items() if isinstance(agent, kind.agent_class)}

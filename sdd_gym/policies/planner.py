"""Agents that may change every route at each order."""

from abc import abstractmethod
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import State, read_state
from sdd_gym.simulation.plans import Routes, Travel, follow_plan, travel_in, whole_plan
from sdd_gym.support.arrays import Singles


class Planner(Agent):
    """Replans the routes at each order. A subclass needs only `plan`.

    docs/model.md has the rules of replanning, and docs/guides/own-planner.md an example.
    """

    decisions = "replanning"

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def plan(self, state: State, travel: Travel) -> Routes | None:
        """Return routes that also serve `state.order`: one per vehicle, or a dict of the changed.

        A route runs from the vehicle's present first stop to its home. It lists stops of
        `state.routes`, orders, and depots of `travel.depots`; the arrivals are worked out for you.
        Under hard deadlines, None refuses the request.
        """

    def act(self, observation: Singles) -> Any:
        raise InputError(
            f"{self.name} replans whole routes, which no action can say. In a loop of your own, "
            "call env.unwrapped.replan(planner.plan(env.unwrapped.state, env.unwrapped.travel))"
        )

    def decide(self, simulator: Simulator) -> Routes | None:
        """Make the simulator's next decision, and return it."""
        state = read_state(simulator)
        routes = self.plan(state, travel_in(simulator))
        if routes is not None or not simulator.has_hard_deadlines:
            routes = whole_plan(state, routes)
        follow_plan(simulator, routes)
        return routes

    def play(self, simulator: Simulator) -> None:
        while simulator.orders_left:
            self.decide(simulator)


class PlansBy(Planner):
    """Asks another planner's `plan` at each order, whatever quicker way that one has to play."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.name = planner, planner.name

    def plan(self, state: State, travel: Travel) -> Routes | None:
        return self.planner.plan(state, travel)

    def reset(self, seed: int) -> None:
        self.planner.reset(seed)

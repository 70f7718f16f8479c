"""Any agent or planner as a dispatcher that places one order at a time."""

import copy
from typing import Any

from sdd_gym.envs.arguments import checked_action
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.errors import InputError, during
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.recipe import Recipe
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.loading import as_agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.days.simulator import Simulator


class Dispatcher:
    def __init__(self, given: Any) -> None:
        with during("dispatcher"):
            agent = as_agent(given)
        if agent.decisions == "hindsight":
            raise InputError(
                f"dispatcher={agent.name!r} needs the whole day, which depends on the prices"
            )
        if isinstance(agent, Adapter) and agent.recipe != Recipe():
            raise InputError(f"dispatcher={agent.name!r} must act on SDDPSD-v0 without wrappers")
        self.agent = copy.copy(agent)  # so that several envs may be given the same one
        self.is_myopic = type(agent) is Myopic
        self._bound: tuple[Agent, SddpsdEnv] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bound": None}

    def reset(self, seed: int) -> None:
        self.agent.reset(seed)

    def place_order(self, simulator: Simulator) -> None:
        if self._bound is None:  # the agent knows the day as one of SDDPSD-v0
            env = SddpsdEnv._of(simulator.instances[0])._showing(simulator)
            self._bound = self.agent.bind(env) or self.agent, env
        agent, env = self._bound
        if isinstance(agent, SearchPlanner):
            agent.advance(simulator)
        elif isinstance(agent, Planner):
            agent.decide(simulator)
        else:
            seen = simulator.observe()
            if isinstance(agent, Adapter):
                action = agent.act_on(seen, many=False, masks=env.action_masks)
            else:
                action = agent.act(seen)
            simulator.step(checked_action(action, simulator.vehicles))

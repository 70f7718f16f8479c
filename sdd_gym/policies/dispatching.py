"""Any agent or planner as a dispatcher that places one order at a time."""

import copy
from typing import Any

from sdd_gym.envs.arguments import checked_action
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.errors import InputError, during
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.guests.guest import Guest
from sdd_gym.policies.guests.recipe import Recipe
from sdd_gym.policies.loading import as_agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.planner import Planner


class Dispatcher:
    def __init__(self, given: Any) -> None:
        with during("dispatcher"):
            agent = as_agent(given)
        if agent.decisions == "hindsight":
            raise InputError(f"dispatcher={agent.name!r} needs the whole day, and prices make that")
        if isinstance(agent, Guest) and agent.recipe != Recipe():
            raise InputError(f"dispatcher={agent.name!r} must act on SDDPSD-v0 without wrappers")
        self.agent = copy.copy(agent)  # so that several envs may be given the same one
        self.is_myopic = type(agent) is Myopic
        self._bound: Agent | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bound": None}

    def reset(self, seed: int) -> None:
        self.agent.reset(seed)

    def place_order(self, env: SddpsdEnv) -> None:
        simulator = env._simulator
        env._running = True
        agent = self._bound = self._bound or self.agent.bind(env) or self.agent
        if isinstance(agent, SearchPlanner):
            agent.advance(simulator)
        elif isinstance(agent, Planner):
            agent.decide(simulator)
        else:
            seen = simulator.observe()
            if isinstance(agent, Guest):
                action = agent.act_on(seen, many=False, masks=env.action_masks)
            else:
                action = agent.act(seen)
            simulator.step(checked_action(action, simulator.vehicles))

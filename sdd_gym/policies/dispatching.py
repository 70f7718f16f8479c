"""Any agent or planner as a dispatcher that places one order at a time."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.envs.arguments import checked_action
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.errors import InputError, during, warn
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.recipe import Recipe
from sdd_gym.policies.agent import Agent, check_obeys
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.loading import as_agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance

# Until a day shows otherwise, this share of requests is taken to order, as if among so many.
FIRST_SHARE, FIRST_REQUESTS = 1 / 3, 20
SHARE_STEP = 1.1  # a forecast is made for shares that lie this factor apart


class Dispatcher:
    """Its agent gets a forecast of the requests that become orders, with the menu's deadlines."""

    def __init__(
        self, given: Any, instance: Instance, menu: Sequence[float], expects: Any = None
    ) -> None:
        is_number = isinstance(expects, int | float | np.integer) and not isinstance(expects, bool)
        if not (0 < expects < math.inf if is_number else expects in (None, "requests")):
            raise InputError(
                f"dispatcher_expects={expects!r}: must be a number of orders above 0, or 'requests'"
            )
        with during("dispatcher"):
            agent = as_agent(given)
            check_obeys(agent, instance)
        if agent.decisions == "hindsight":
            raise InputError(
                f"dispatcher={agent.name!r} needs the whole day, which depends on the prices"
            )
        if isinstance(agent, Adapter) and agent.recipe != Recipe():
            raise InputError(f"dispatcher={agent.name!r} must act on SDDPSD-v0 without wrappers")
        self.agent = copy.copy(agent)  # so that several envs may be given the same one
        self.is_myopic = type(agent) is Myopic
        if self.is_myopic and expects is not None:
            warn("dispatcher_expects does not apply: myopic uses no forecast.")
        self.instance, self.menu, self.expects = instance, menu, expects
        self._forecasts: dict[float, Instance] = {}  # by the share of requests that order
        self._bound: tuple[Agent, SddpsdEnv] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bound": None}

    def reset(self, seed: int) -> None:
        self.agent.reset(seed)

    def place_order(self, simulator: Simulator) -> None:
        if self.expects == "requests":
            self._decide(simulator)
            return
        share = self._share(simulator)
        if share not in self._forecasts:
            self._forecasts[share] = self._with_menu._thinned(share)
        simulator.batch.places["rate"][0, len(self.instance.depots) + simulator.order] *= share
        simulator.instances[0] = self._forecasts[share]
        try:
            self._decide(simulator)
        finally:
            simulator.instances[0] = self.instance

    @cached_property
    def _with_menu(self) -> Instance:
        """The scenario in which each deadline of the menu is equally likely."""
        return self.instance.vary(deadline_mix=[(minutes, 1) for minutes in self.menu])

    def _share(self, simulator: Simulator) -> float:
        """The share of the requests to come that the agent should expect as orders."""
        if self.expects is not None:
            return float(self.expects / (self.instance.demand.expected_orders or self.expects))
        orders = simulator.order + 1
        requests = orders + int(simulator.batch.clock["declined"][0, 0])
        share = (orders + FIRST_SHARE * FIRST_REQUESTS) / (requests + FIRST_REQUESTS)
        return float(SHARE_STEP ** round(math.log(share, SHARE_STEP)))

    def _decide(self, simulator: Simulator) -> None:
        if self._bound is None:  # the agent knows the day as one of SDDPSD-v0
            env = SddpsdEnv._of(self.instance)._showing(simulator)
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

"""An agent that reads the routes, and in whose network the vehicles attend to each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdd_gym.engine.networks.attention import network
from sdd_gym.engine.networks.attention.network import SHAPES, Weights, Workspace, workspace_for
from sdd_gym.engine.observations import stepping
from sdd_gym.engine.observations.routes import RouteArrays
from sdd_gym.envs.observation import checked_routes, is_routes_v1, route_shapes
from sdd_gym.envs.observers import MAX_STOPS, empty_routes
from sdd_gym.policies.agent import EnvReader, must_refuse
from sdd_gym.policies.scorer import checked_arrays, weights_digest
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import Floats, Integers


def checked_weights(arrays: Mapping[str, Any]) -> Weights:
    return Weights(**checked_arrays(arrays, SHAPES, "attention"))


class Attention(EnvReader):
    """Takes the vehicle with the least change in delay plus the delay that it expects to follow.

    It acts on the observations of SDDPSD-Routes-v0, or in SDDPSD-v0 after `bind(env)`.
    """

    name = "attention"

    def __init__(self, weights: Weights) -> None:
        self.weights = checked_weights(weights._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copied, because arrays may arrive at a worker read-only.
        self.__dict__ |= state | {"weights": checked_weights(state["weights"]._asdict())}

    def act(self, observation: Any) -> Any:
        if isinstance(observation, Mapping) and not is_routes_v1(observation):
            seen = checked_routes(observation)
            work = workspace_for(*seen.stop_mask.shape[1:])
            network.choose_each(self.weights, seen, work, choices := np.empty(len(seen.order), int))
            return choices if np.ndim(observation["order"]) > 1 else int(choices[0])
        advice = (
            f"{self.name} cannot read the routes from this observation: make the env "
            "as SDDPSD-Routes-v0, or for one env of any id call agent.bind(env) first"
        )
        simulator = self._bound_day(observation, advice)
        return simulator.vehicles if must_refuse(simulator) else int(self.ranked(simulator)[0][0])

    def ranked(self, simulator: Simulator) -> tuple[Integers, Floats]:
        """The shortlist from the best vehicle down, each scored by minus the minutes of delay."""
        seen, work = self.memory_for(simulator)
        stepping.observe_routes_of_slot(simulator.batch, 0, seen)
        network.choose_each(self.weights, seen, work, np.empty(1, int))
        ranks = work.costs.argsort(kind="stable")
        return work.options.shortlist[ranks], -work.costs[ranks] * simulator.instances[0].window

    @staticmethod
    def memory_for(simulator: Simulator) -> tuple[RouteArrays, Workspace]:
        shapes = route_shapes(simulator.vehicles, len(simulator.instances[0].depots), MAX_STOPS)
        return RouteArrays(**empty_routes(1, shapes)), workspace_for(simulator.vehicles, MAX_STOPS)

    def play(self, simulator: Simulator) -> None:
        simulator.play(network.play, self.weights, *self.memory_for(simulator))

    @property
    def fingerprint(self) -> str:
        return weights_digest(self.weights)

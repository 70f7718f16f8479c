"""An agent that has learned the delay still to come, for any fleet and city."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdd_gym.engine.compiling.hints import BLOCK, CACHE_LINE
from sdd_gym.engine.networks.value import choosing
from sdd_gym.engine.networks.value.network import Weights, shapes, workspace_for
from sdd_gym.engine.observations.outlines import Outlines
from sdd_gym.envs.observation import checked_outlines
from sdd_gym.policies.agent import EnvReader, must_refuse
from sdd_gym.policies.scorer import checked_arrays, hidden_widths, weights_digest
from sdd_gym.simulation.days.forecasting import forecast_of
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import Floats, Integers, Singles


def checked_value_weights(arrays: Mapping[str, Any]) -> Weights:
    checked = checked_arrays(arrays, shapes(*hidden_widths(arrays, least=BLOCK)), "a value agent")
    return Weights(**{name: _aligned(array) for name, array in checked.items()})


def _aligned(array: Singles) -> Singles:
    """Rows that start on a cache line make the network a tenth faster."""
    room = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    copy = np.ndarray(array.shape, np.float32, room.data, -room.ctypes.data % CACHE_LINE)
    copy[...] = array
    return copy


class ValueAgent(EnvReader):
    """Takes the vehicle with the least change in delay plus the delay that it expects to follow.

    It acts on the observations of SDDPSD-Routes-v1, or in any env after `bind(env)`.
    """

    name = "value"

    def __init__(self, weights: Weights) -> None:
        self.weights = checked_value_weights(weights._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copied, because arrays may arrive at a worker read-only.
        self.__dict__ |= state | {"weights": checked_value_weights(state["weights"]._asdict())}

    def act(self, observation: Any) -> Any:
        if isinstance(observation, Mapping) and "outlines" in observation:
            *fleets, probes = checked_outlines(observation)
            work = workspace_for(self.weights, fleets[0].shape[1])
            choices = np.empty(len(probes), int)
            choosing.choose_each(self.weights, Outlines(*fleets), probes, work, choices)
            return choices if np.ndim(observation["outlook"]) > 1 else int(choices[0])
        advice = (
            f"{self.name} reads the routes' outlines, which this observation does not hold: make "
            "the env as SDDPSD-Routes-v1, or for one env of any id call agent.bind(env) first"
        )
        simulator = self._bound_day(observation, advice)
        return simulator.vehicles if must_refuse(simulator) else int(self.ranked(simulator)[0][0])

    def ranked(self, simulator: Simulator) -> tuple[Integers, Floats]:
        """The shortlist from the best vehicle down, each scored by minus the minutes of delay."""
        instance, work = simulator.instances[0], workspace_for(self.weights, simulator.vehicles)
        simulator.run(choosing.weigh_first, self.weights, forecast_of(instance), work)
        ranks = work.costs.argsort(kind="stable")
        return work.shortlist[ranks], -work.costs[ranks] * instance.rules["trip"][0]

    def play(self, simulator: Simulator) -> None:
        work = workspace_for(self.weights, simulator.vehicles)
        simulator.play(choosing.play, self.weights, forecast_of(simulator.instances[0]), work)

    @property
    def fingerprint(self) -> str:
        return weights_digest(self.weights)

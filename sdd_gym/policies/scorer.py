"""An agent that scores each vehicle with one small network. It needs no torch."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sdd_gym.arrays import Singles
from sdd_gym.engine import playing, scoring
from sdd_gym.engine.features import ORDER_FEATURES, VEHICLE_FEATURES, Vehicle
from sdd_gym.engine.hints import BLOCK
from sdd_gym.engine.scoring import Network, workspace_for
from sdd_gym.envs.observation import checked
from sdd_gym.errors import InputError
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.simulator import Simulator

INITIAL_RULE = {Vehicle.DELAY_CHANGE: -15.0, Vehicle.END_CHANGE: -6.0}
INITIAL_GAINS = {"vehicle_weights": 1.0, "second_weights": 1.4, "fleet_weights": 0.6}


def network_shapes(first: int, second: int) -> dict[str, tuple[int, ...]]:
    return {
        "order_weights": (ORDER_FEATURES, first),
        "vehicle_weights": (VEHICLE_FEATURES, first),
        "first_bias": (first,),
        "second_weights": (first, second),
        "fleet_weights": (first, second),
        "second_bias": (second,),
        "output": (second,),
        "linear": (VEHICLE_FEATURES,),
    }


def linear_network(terms: Mapping[Vehicle, float]) -> Network:
    network = Network(*(np.zeros(shape, np.float32) for shape in network_shapes(0, 0).values()))
    for feature, weight in terms.items():
        network.linear[feature] = weight
    return network


def initial_network(hidden: Sequence[int], seed: int) -> Network:
    """Where training starts: the weighted rule, with random hidden layers that add nothing yet."""
    rng = np.random.default_rng(seed)
    arrays = {name: np.zeros(shape) for name, shape in network_shapes(*hidden).items()}
    for name, gain in INITIAL_GAINS.items():
        arrays[name] = rng.normal(0, gain / np.sqrt(len(arrays[name])), arrays[name].shape)
    return checked_network(arrays | {"linear": linear_network(INITIAL_RULE).linear})


def checked_network(arrays: Mapping[str, Any]) -> Network:
    """A private float32 copy. The kernels check no bounds, so every shape is checked here."""
    if sorted(arrays) != sorted(Network._fields):
        raise InputError(f"a scorer has the arrays {sorted(Network._fields)}, not {sorted(arrays)}")
    network = Network(**{name: np.array(arrays[name], np.float32, order="C") for name in arrays})
    widths = network.first_bias.size, network.second_bias.size
    if any(width % BLOCK for width in widths):
        raise InputError(f"hidden layers must be multiples of {BLOCK} wide; got {widths}")
    for (name, shape), array in zip(network_shapes(*widths).items(), network, strict=True):
        if array.shape != shape:
            raise InputError(f"{name} has shape {array.shape}; expected {shape}")
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds values that are not finite")
    return network


class Scorer(Agent):
    """Takes the vehicle with the highest score. One network serves any fleet size."""

    def __init__(self, network: Network, name: str = "scorer") -> None:
        self.network, self.name = checked_network(network._asdict()), name

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilt, because arrays may arrive at a worker read-only.
        return Scorer, (self.network, self.name)

    def act(self, observation: Singles) -> Any:
        array, vehicles = checked(observation)
        batch = np.atleast_2d(array)
        choices = np.empty(len(batch), np.int64)
        scoring.choose_each(self.network, batch, workspace_for(self.network, vehicles), choices)
        return choices if array.ndim == 2 else int(choices[0])

    def scores(self, observation: Singles) -> Singles:
        """Each vehicle's score for one observation."""
        array, vehicles = checked(observation)
        if array.ndim != 1:
            raise InputError(f"scores takes one observation, not a batch of shape {array.shape}")
        work = workspace_for(self.network, vehicles)
        scoring.choose(self.network, array, work)
        return work.scores

    def play(self, simulator: Simulator) -> None:
        work = workspace_for(self.network, simulator.vehicles)
        simulator.play(playing.play_scorer, self.network, work)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"".join(array.tobytes() for array in self.network)).hexdigest()

"""An agent that scores each vehicle with one small network. It needs no torch."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sdd_gym.engine.compiling.hints import BLOCK
from sdd_gym.engine.networks import scorer
from sdd_gym.engine.networks.scorer import Network, workspace_for
from sdd_gym.engine.observations.features import ORDER_FEATURES, VEHICLE_FEATURES, Vehicle
from sdd_gym.envs.observation import checked, or_refusal
from sdd_gym.errors import InputError
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import Integers, Singles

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
    """The start of training: the weighted rule, with random hidden layers that add nothing yet."""
    rng = np.random.default_rng(seed)
    arrays = {name: np.zeros(shape) for name, shape in network_shapes(*hidden).items()}
    for name, gain in INITIAL_GAINS.items():
        arrays[name] = rng.normal(0, gain / np.sqrt(len(arrays[name])), arrays[name].shape)
    return checked_network(arrays | {"linear": linear_network(INITIAL_RULE).linear})


def checked_arrays(
    arrays: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]], owner: str
) -> dict[str, Singles]:
    """Private float32 copies. The kernels check no bounds, so every shape is checked here."""
    if sorted(arrays) != sorted(shapes):
        raise InputError(f"{owner} has the arrays {sorted(shapes)}, not {sorted(arrays)}")
    copies = {name: np.array(arrays[name], np.float32, order="C") for name in shapes}
    for name, array in copies.items():
        if array.shape != shapes[name]:
            raise InputError(f"{name} has shape {array.shape}; expected {shapes[name]}")
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds values that are not finite")
    return copies


def hidden_widths(arrays: Mapping[str, Any], least: int) -> tuple[int, ...]:
    widths = tuple(np.size(arrays.get(name, ())) for name in ("first_bias", "second_bias"))
    if any(width % BLOCK or width < least for width in widths):
        raise InputError(f"hidden layers must be multiples of {BLOCK} wide; got {widths}")
    return widths


def checked_network(arrays: Mapping[str, Any]) -> Network:
    shapes = network_shapes(*hidden_widths(arrays, least=0))  # a linear scorer has none
    return Network(**checked_arrays(arrays, shapes, "a scorer"))


def weights_digest(arrays: Iterable[Singles]) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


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
        scorer.choose_each(self.network, batch, workspace_for(self.network, vehicles), choices)
        return or_refusal(choices if array.ndim == 2 else int(choices[0]), observation)

    def scores(self, observation: Singles) -> Singles:
        """Each vehicle's score for one observation."""
        array, vehicles = checked(observation)
        if array.ndim != 1:
            raise InputError(f"scores takes one observation, not a batch of shape {array.shape}")
        work = workspace_for(self.network, vehicles)
        scorer.choose_each(self.network, array[None], work, np.empty(1, np.int64))
        return work.scores

    def ranked(self, simulator: Simulator) -> tuple[Integers, Singles]:
        """The vehicles from the best down, and their scores."""
        scores = self.scores(simulator.observe())
        ranking = np.argsort(-scores, kind="stable")
        return ranking, scores[ranking]

    def play(self, simulator: Simulator) -> None:
        work = workspace_for(self.network, simulator.vehicles)
        simulator.play(scorer.play, self.network, work)

    @property
    def is_learned(self) -> bool:
        """Whether it is a network, and not only a linear rule."""
        return len(self.network.output) > 0

    @property
    def fingerprint(self) -> str:
        return weights_digest(self.network)

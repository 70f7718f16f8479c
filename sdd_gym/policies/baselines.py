"""The paper's myopic policy and three simple rules."""

from typing import Any

import numpy as np

from sdd_gym.engine.insertion import decisions
from sdd_gym.engine.observations.features import ORDER_FEATURES, VEHICLE_FEATURES, Vehicle
from sdd_gym.envs.observation import checked, or_refusal, shown_available
from sdd_gym.envs.ranking import END_WEIGHT
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.scorer import Scorer, linear_network
from sdd_gym.simulation.days.simulator import NO_DRAWS, Simulator
from sdd_gym.support.arrays import Singles

_MYOPIC_MARKS = slice(ORDER_FEATURES + Vehicle.MYOPIC, None, VEHICLE_FEATURES)


class Myopic(Agent):
    """Algorithm 1: the least change in delay, then in end time, then the lowest vehicle."""

    name = "myopic"

    def act(self, observation: Singles) -> Any:
        array, _ = checked(observation)
        if array.ndim == 1:
            vehicles: Any = int(array[_MYOPIC_MARKS].argmax())
        else:
            vehicles = array[:, _MYOPIC_MARKS].argmax(axis=1)
        return vehicles if array is observation else or_refusal(vehicles, observation)

    def play(self, simulator: Simulator) -> None:
        simulator.play(decisions.play, NO_DRAWS)

    @property
    def fingerprint(self) -> str:
        return "myopic"


class Random(Agent):
    """Any available vehicle, with equal chance."""

    name = "random"

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        self.reset(0)

    def reset(self, seed: int) -> None:
        # The extra number keeps this stream apart from the one that drew the day.
        self._rng = np.random.default_rng([seed, self.seed, 1])

    def act(self, observation: Singles) -> Any:
        array, _ = checked(observation)
        counts = shown_available(np.atleast_2d(array)).cumsum(axis=1)
        ranks = (self._rng.random(len(counts)) * counts[:, -1]).astype(np.int64)
        vehicles = (counts > ranks[:, None]).argmax(axis=1)
        return or_refusal(int(vehicles[0]) if array.ndim == 1 else vehicles, observation)

    def play(self, simulator: Simulator) -> None:
        draws = self._rng.random(simulator.request + simulator.orders_left)
        simulator.play(decisions.play, draws)

    @property
    def fingerprint(self) -> str:
        return f"random-{self.seed}"


def nearest() -> Scorer:
    """The vehicle whose next stop is closest to the order."""
    return Scorer(linear_network({Vehicle.DISTANCE: -1.0}), "nearest")


def weighted(weight: float = END_WEIGHT) -> Scorer:
    """The least change in delay plus `weight` times the change in end time."""
    terms = {Vehicle.DELAY_CHANGE: -1.0, Vehicle.END_CHANGE: -weight}
    return Scorer(linear_network(terms), "weighted")

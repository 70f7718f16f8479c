"""Score each vehicle from an observation, with weights shared over the fleet.

    first  = relu(row @ vehicle_weights + order @ order_weights + first_bias)
    second = relu(first @ second_weights + fleet's mean of first @ fleet_weights + second_bias)
    score  = second @ output + row @ linear

Only available vehicles count. With layers of width zero this is a linear rule, like the baselines.
"""

from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import BLOCK, dense_block
from sdd_gym.engine.dynamics.records import Day, day_at
from sdd_gym.engine.insertion.decisions import decide, next_to_decide
from sdd_gym.engine.observations.features import (
    LIMIT,
    VEHICLE_FEATURES,
    observation_size,
    observe,
    row_start,
    shows_available,
)
from sdd_gym.support.arrays import Integers, Singles


class Network(NamedTuple):
    """A scorer's weights, for hidden layers of widths h and k."""

    order_weights: Singles  # (ORDER_FEATURES, h)
    vehicle_weights: Singles  # (VEHICLE_FEATURES, h)
    first_bias: Singles  # (h,)
    second_weights: Singles  # (h, k)
    fleet_weights: Singles  # (h, k)
    second_bias: Singles  # (k,)
    output: Singles  # (k,)
    linear: Singles  # (VEHICLE_FEATURES,)


class Workspace(NamedTuple):
    """The memory that scoring a fleet needs."""

    observation: Singles
    scores: Singles  # (vehicles,)
    first: Singles  # (vehicles, h)
    scratch: Singles  # (3, enough for any layer)


def workspace_for(network: Network, vehicles: int) -> Workspace:
    first, second = network.second_weights.shape
    return Workspace(
        np.empty(observation_size(vehicles), np.float32),
        np.empty(vehicles, np.float32),
        np.empty((vehicles, first), np.float32),
        np.empty((3, max(first, second, VEHICLE_FEATURES)), np.float32),
    )


@kernel
def play(batch: Day, first: int, end: int, until: int, network: Network, work: Workspace) -> None:
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            observe(day, work.observation)
            decide(day, _choose(network, work.observation, work))


@kernel
def choose_each(network: Network, observations: Singles, work: Workspace, out: Integers) -> None:
    for index in range(len(observations)):
        out[index] = _choose(network, observations[index], work)


@routine
def _choose(network: Network, observation: Singles, work: Workspace) -> int:
    """Fill `work.scores` and return the best vehicle; the lowest on a tie."""
    scores = work.scores
    for vehicle in range(len(scores)):
        scores[vehicle] = dot(observation[row_start(vehicle) :], network.linear)
    if len(network.output):
        _add_hidden_layers(network, observation, work)
    best = 0
    for vehicle in range(len(scores)):
        if not shows_available(observation, vehicle):
            scores[vehicle] = -np.inf
        if scores[vehicle] > scores[best]:
            best = vehicle
    return best


@inlined
def _add_hidden_layers(network: Network, observation: Singles, work: Workspace) -> None:
    vehicles, width = work.first.shape
    shared, own, mean = work.scratch[0], work.scratch[1], work.scratch[2]

    dense(observation, network.order_weights, network.first_bias, -np.inf, shared)
    for unit in range(width):
        mean[unit] = 0
    available = 0
    for vehicle in range(vehicles):
        available += shows_available(observation, vehicle)
    share = np.float32(1 / available)
    for vehicle in range(vehicles):
        if not shows_available(observation, vehicle):
            continue
        row, first = observation[row_start(vehicle) :], work.first[vehicle]
        for column in range(VEHICLE_FEATURES):
            own[column] = min(max(row[column], -LIMIT), LIMIT)
        dense(own, network.vehicle_weights, shared, 0.0, first)
        for unit in range(width):
            mean[unit] += first[unit] * share

    dense(mean, network.fleet_weights, network.second_bias, -np.inf, shared)
    for vehicle in range(vehicles):
        if shows_available(observation, vehicle):
            dense(work.first[vehicle], network.second_weights, shared, 0.0, own)
            work.scores[vehicle] += dot(own, network.output)


@inlined
def dense(inputs: Singles, weights: Singles, bias: Singles, floor: float, out: Singles) -> None:
    """`out = maximum(inputs @ weights + bias, floor)`, for a width that is a multiple of BLOCK."""
    for column in range(0, weights.shape[1], BLOCK):
        dense_block(inputs, weights, bias, floor, out, column)


@inlined
def dot(values: Singles, weights: Singles) -> float:
    """Four running sums, so that the additions overlap. Lengths are multiples of four."""
    a = b = c = d = np.float32(0)
    for quad in range(len(weights) // 4):
        a += values[4 * quad] * weights[4 * quad]
        b += values[4 * quad + 1] * weights[4 * quad + 1]
        c += values[4 * quad + 2] * weights[4 * quad + 2]
        d += values[4 * quad + 3] * weights[4 * quad + 3]
    total: float = (a + b) + (c + d)  # type: ignore[assignment]
    return total


@inlined
def enlist(shortlist: Integers, costs: Any, vehicle: int) -> None:
    """Call it for vehicle 0, 1 and so on. It keeps the cheapest, the lowest first on a tie."""
    rank = min(vehicle, len(shortlist))
    while rank > 0 and costs[vehicle] < costs[shortlist[rank - 1]]:
        if rank < len(shortlist):
            shortlist[rank] = shortlist[rank - 1]
        rank -= 1
    if rank < len(shortlist):
        shortlist[rank] = vehicle

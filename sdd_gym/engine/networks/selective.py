"""Score each available vehicle for a request, against 0 for refusing it.

first  = relu(row @ candidate_weights + request @ request_weights + first_bias)
second = relu(first @ second_weights + second_bias)
score  = second @ output + row @ linear
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import kernel, routine
from sdd_gym.engine.dynamics.records import TOLERANCE, Day, day_at
from sdd_gym.engine.insertion.decisions import decide, next_to_decide
from sdd_gym.engine.networks.scorer import dense, dot
from sdd_gym.engine.observations.acceptance import Candidate, describe, extra_size, row_start
from sdd_gym.engine.rules import deadlines
from sdd_gym.support.arrays import Integers, Singles


class Weights(NamedTuple):
    """The weights, for hidden layers of widths h and k."""

    request_weights: Singles  # (REQUEST_COLUMNS, h)
    candidate_weights: Singles  # (CANDIDATE_COLUMNS, h)
    first_bias: Singles  # (h,)
    second_weights: Singles  # (h, k)
    second_bias: Singles  # (k,)
    output: Singles  # (k,)
    linear: Singles  # (CANDIDATE_COLUMNS,)


class Workspace(NamedTuple):
    columns: Singles  # as `describe` writes them
    scores: Singles  # (vehicles,)
    layers: Singles  # (3, enough for any layer)


def workspace_for(weights: Weights, vehicles: int) -> Workspace:
    layers = np.empty((3, max(weights.second_weights.shape)), np.float32)
    columns = np.empty(extra_size(vehicles), np.float32)
    return Workspace(columns, np.empty(vehicles, np.float32), layers)


@kernel
def play(batch: Day, first: int, end: int, until: int, weights: Weights, work: Workspace) -> None:
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            decide(day, _choose_in(day, weights, work))


@kernel
def choose_first(batch: Day, weights: Weights, work: Workspace) -> int:
    return _choose_in(day_at(batch, 0), weights, work)


@kernel
def choose_each(weights: Weights, columns: Singles, work: Workspace, out: Integers) -> None:
    for index in range(len(columns)):
        out[index] = _choose(weights, columns[index], work)


@routine
def _choose_in(day: Day, weights: Weights, work: Workspace) -> int:
    """Under soft deadlines nothing is refused, and the scores only break myopic's ties in delay."""
    describe(day, work.columns)
    choice = _choose(weights, work.columns, work)
    if deadlines.are_hard(day):
        return choice
    choice = day.clock[0].myopic
    most_delay = day.candidates[choice].delay_change + TOLERANCE
    for vehicle in range(len(work.scores)):
        is_tie = day.candidates[vehicle].delay_change <= most_delay
        if is_tie and work.scores[vehicle] > work.scores[choice]:
            choice = vehicle
    return int(choice)


@routine
def _choose(weights: Weights, columns: Singles, work: Workspace) -> int:
    """Fill `work.scores`, and return the best vehicle; the number after the last refuses."""
    shared, first, second = work.layers[0], work.layers[1], work.layers[2]
    dense(columns, weights.request_weights, weights.first_bias, -np.inf, shared)
    best, highest = len(work.scores), 0.0
    for vehicle in range(len(work.scores)):
        row, score = columns[row_start(vehicle) :], -np.inf
        if row[Candidate.AVAILABLE.value]:
            dense(row, weights.candidate_weights, shared, 0.0, first)
            dense(first, weights.second_weights, weights.second_bias, 0.0, second)
            score = dot(second, weights.output) + dot(row, weights.linear)
        if score > highest:
            best, highest = vehicle, score
        work.scores[vehicle] = score
    return best

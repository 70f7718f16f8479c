"""The delay still to come, for the fleet as it would be after each choice of the shortlist.

own, query, key, value = relu(outline @ first) @ second          for each vehicle
token = relu(own + attention over the fleet @ attended)
level = silu(silu(mean token @ pooled + context @ context) @ third) @ output
delay = vehicles * DELAY_UNIT * sinh(level)                      in trips
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.records import Day, day_at
from sdd_gym.engine.insertion.decisions import decide, next_to_decide
from sdd_gym.engine.networks.attention.options import Context, Options, list_options, options_for
from sdd_gym.engine.networks.attention.outlines import OUTLINE, PROBES
from sdd_gym.engine.networks.scorer import dense, dot
from sdd_gym.engine.observations.routes import (
    CandidateColumn,
    OrderColumn,
    RouteArrays,
    observe_routes,
)
from sdd_gym.support.arrays import Floats, Integers, Singles

WIDTH, HEAD, POOLED, THIRD = 96, 32, 128, 64
QUERY, KEY, VALUE, EMBEDDED = range(WIDTH, WIDTH + 4 * HEAD, HEAD)
DELAY_UNIT = 0.25
MOST_LEVEL, MOST_MATCH = 12.0, 30.0

SHAPES = {
    "probes": (PROBES, 2),
    "first": (OUTLINE, WIDTH),
    "first_bias": (WIDTH,),
    "second": (WIDTH, EMBEDDED),
    "second_bias": (EMBEDDED,),
    "attended": (HEAD, WIDTH),
    "pooled": (WIDTH, POOLED),
    "context": (len(Context), POOLED),
    "pooled_bias": (POOLED,),
    "third": (POOLED, THIRD),
    "third_bias": (THIRD,),
    "output": (THIRD,),
    "output_bias": (1,),
}


class Weights(NamedTuple):
    probes: Singles
    first: Singles
    first_bias: Singles
    second: Singles
    second_bias: Singles
    attended: Singles
    pooled: Singles
    context: Singles
    pooled_bias: Singles
    third: Singles
    third_bias: Singles
    output: Singles
    output_bias: Singles


class Workspace(NamedTuple):
    """The memory that one decision needs."""

    options: Options
    embedded: Singles  # (vehicles + shortlist, EMBEDDED)
    fleet: Integers  # (vehicles,): the row of `embedded` that stands for each
    scratch: Singles  # (4, POOLED)
    costs: Floats  # (shortlist,), in windows


def workspace_for(vehicles: int, max_stops: int) -> Workspace:
    options = options_for(vehicles, max_stops)
    return Workspace(
        options,
        np.empty((len(options.routes), EMBEDDED), np.float32),
        np.empty(vehicles, np.int64),
        np.empty((4, POOLED), np.float32),
        np.empty(len(options.shortlist)),
    )


@kernel
def play(
    batch: Day,
    first: int,
    end: int,
    until: int,
    weights: Weights,
    seen: RouteArrays,
    work: Workspace,
) -> None:
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            observe_routes(day, seen, 0)
            decide(day, _choose(weights, seen, 0, work))


@kernel
def choose_each(weights: Weights, seen: RouteArrays, work: Workspace, out: Integers) -> None:
    for slot in range(len(out)):
        out[slot] = _choose(weights, seen, slot, work)


@routine
def _choose(weights: Weights, seen: RouteArrays, slot: int, work: Workspace) -> int:
    """Fill `work.costs` and return the vehicle with the least; the rule's favourite on a tie."""
    options, vehicles = work.options, len(work.fleet)
    list_options(seen, slot, weights.probes, options)
    for row in range(len(work.embedded)):
        dense(options.routes[row], weights.first, weights.first_bias, 0.0, work.scratch[0])
        dense(work.scratch[0], weights.second, weights.second_bias, -np.inf, work.embedded[row])
    best, unit = 0, vehicles * DELAY_UNIT * seen.order[slot, OrderColumn.TRIP.value]
    for rank in range(len(work.costs)):
        chosen = options.shortlist[rank]
        for vehicle in range(vehicles):
            work.fleet[vehicle] = vehicles + rank if vehicle == chosen else vehicle
        now = seen.candidates[slot, chosen, CandidateColumn.DELAY_CHANGE.value]
        work.costs[rank] = now + unit * np.sinh(_level(weights, work))
        if work.costs[rank] < work.costs[best]:
            best = rank
    return int(options.shortlist[best])


@routine
def _level(weights: Weights, work: Workspace) -> float:
    mean, attended, token, shared = (
        work.scratch[0],
        work.scratch[1],
        work.scratch[2],
        work.scratch[3],
    )
    share = np.float32(1 / len(work.fleet))
    for unit in range(WIDTH):
        mean[unit] = 0
    for vehicle in range(len(work.fleet)):
        own = work.embedded[work.fleet[vehicle]]
        _attend(own, work, attended)
        dense(attended, weights.attended, own, 0.0, token)
        for unit in range(WIDTH):
            mean[unit] += token[unit] * share
    dense(work.options.context, weights.context, weights.pooled_bias, -np.inf, shared)
    _smooth_layer(mean, weights.pooled, shared, token)
    _smooth_layer(token, weights.third, weights.third_bias, shared)
    level = np.float64(weights.output_bias[0])
    for unit in range(THIRD):
        level += shared[unit] * weights.output[unit]
    return min(max(float(level), -MOST_LEVEL), MOST_LEVEL)


@inlined
def _attend(own: Singles, work: Workspace, out: Singles) -> None:
    """The fleet's values, weighed by how their keys match this query, which comes scaled."""
    total = np.float32(0)
    for unit in range(HEAD):
        out[unit] = 0
    for vehicle in range(len(work.fleet)):
        other = work.embedded[work.fleet[vehicle]]
        match = dot(other[KEY:], own[QUERY:KEY])
        share = np.float32(np.exp(min(max(match, -MOST_MATCH), MOST_MATCH)))
        total += share
        for unit in range(HEAD):
            out[unit] += share * other[VALUE + unit]
    for unit in range(HEAD):
        out[unit] /= total


@inlined
def _smooth_layer(inputs: Singles, weights: Singles, bias: Singles, out: Singles) -> None:
    dense(inputs, weights, bias, -np.inf, out)
    for unit in range(weights.shape[1]):
        out[unit] /= 1 + np.exp(min(-out[unit], np.float32(80)))

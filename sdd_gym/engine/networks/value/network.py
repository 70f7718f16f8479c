"""The delay still to come, in trips, from the outlines of a fleet's routes.

    a route = its cover, and two layers on [its inputs, the mean of a ReLU layer over its probes]
    a fleet = the sum of its routes
    level   = two layers on [the fleet per vehicle, its shortages, the outlook]
    delay   = vehicles * level * (1 + |level|) / 2

As a fleet is a sum, changing one route takes the same time whatever the fleet's size.
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.dynamics.records import NONE
from sdd_gym.engine.networks.scorer import dense, dot
from sdd_gym.engine.observations.forecast import PROBES, OutlookColumn, ProbeColumn
from sdd_gym.engine.observations.outlines import (
    READY_DEPOT,
    STANDING,
    WITH_ORDER,
    Outlines,
    outline_shapes,
)
from sdd_gym.engine.observations.trials import UNAVAILABLE, TrialColumn
from sdd_gym.support.arrays import Floats, Integers, Singles

END_WEIGHT = 0.3  # of a change in end time, beside that in delay

# A route's inputs are its outline and the outlook; then for each probe the trial, and its kind.
OUTLOOK, TRIAL, KIND = len(OutlookColumn), len(TrialColumn), 2
OF_THE_DAY = READY_DEPOT
ROUTE_INPUTS, PROBE_INPUTS = OF_THE_DAY + OUTLOOK, TRIAL + KIND
INPUTS = ROUTE_INPUTS + PROBES * PROBE_INPUTS

PROBE_COVER = 7  # of how well a vehicle covers a probe
COVER = PROBES * PROBE_COVER
LEAST_COVER = 2e-3

single = np.float32

PROBED, THIRD, FOURTH = 32, 64, 32  # widths


@inlined
def gather(fleet: Outlines, probes: Singles, vehicle: int, side: int, out: Singles) -> None:
    """The INPUTS for this side of the vehicle's outline."""
    for column in range(OF_THE_DAY):
        out[column] = fleet.outlines[vehicle, side, column]
    for column in range(OUTLOOK):
        out[OF_THE_DAY + column] = fleet.outlook[column]
    for probe in range(PROBES):
        first = ROUTE_INPUTS + probe * PROBE_INPUTS
        for column in range(TRIAL):
            out[first + column] = fleet.trials[vehicle, side, probe, column]
        out[first + TRIAL] = probes[probe, ProbeColumn.FROM_DEPOT.value]
        out[first + TRIAL + 1] = probes[probe, ProbeColumn.ALLOWED.value]
    for column in range(INPUTS):  # under overload, times and counts grow without bound
        out[column] /= np.sqrt(single(1) + single(0.5) * abs(out[column]))


@inlined
def measure_cover(trials: Singles, out: Singles) -> None:
    """Rate each probe from 1, if it suits the route, to 0. A fleet adds these ratings up."""
    for probe in range(PROBES):
        trial, first = trials[probe], probe * PROBE_COVER
        delay = trial[TrialColumn.DELAY_CHANGE.value]
        cost = delay + single(END_WEIGHT) * max(trial[TrialColumn.END_CHANGE.value], single(0))
        can = single(delay < UNAVAILABLE)
        out[first], out[first + 1] = _closeness(cost, 2.0), _closeness(cost, 0.7)
        out[first + 2], out[first + 3] = _closeness(delay, 4.0), _closeness(delay, 1.0)
        out[first + 4] = _closeness(trial[TrialColumn.AFTERWARDS.value], 0.4)
        out[first + 5] = _closeness(trial[TrialColumn.LOAD_ARRIVAL.value], 1.3) * can
        out[first + 6] = _closeness(trial[TrialColumn.DETOUR.value], 4.0) * _closeness(delay, 2.0)


@inlined
def _closeness(trips: np.float32, strictness: float) -> np.float32:
    """A smooth step from 1 at no time to 0 at a long time."""
    scaled = trips * single(strictness)
    root = single(1) / (single(1) + scaled * scaled)
    return root * root


@inlined
def soft_minimum(cover: np.float32) -> np.float32:
    """A soft minimum over the fleet, from the sum of its vehicles' `_closeness`."""
    root: np.float32 = np.sqrt(np.sqrt(max(cover, single(0)) + single(LEAST_COVER)))
    return single(1) / root - single(1)


class Weights(NamedTuple):
    probe: Singles
    probe_bias: Singles
    first: Singles
    first_bias: Singles
    second: Singles
    second_bias: Singles
    shortage: Singles  # the layer on the soft minima
    shortage_bias: Singles
    third: Singles
    third_bias: Singles
    fourth: Singles
    fourth_bias: Singles
    output: Singles
    output_bias: Singles


def shapes(first: int, second: int) -> dict[str, tuple[int, ...]]:
    layers = [(PROBE_INPUTS, PROBED), (ROUTE_INPUTS + PROBED, first), (first, second)]
    layers += [(PROBE_COVER + KIND, PROBED), (second + PROBED + OUTLOOK, THIRD), (THIRD, FOURTH)]
    listed = [*(shape for layer in layers for shape in (layer, layer[1:])), (FOURTH,), (1,)]
    return dict(zip(Weights._fields, listed, strict=True))


class Workspace(NamedTuple):
    """The memory that one decision needs."""

    fleet: Outlines
    inputs: Singles  # (vehicles, 2, INPUTS)
    routes: Singles  # (vehicles + 1, 2, COVER + second); in the last row, the fleet's sums
    shortlist: Integers
    rules: Floats  # what the simple rule says that each vehicle costs
    costs: Floats  # and the network each of the shortlist, in trips
    probed: Singles  # (PROBES, PROBED): a layer's outputs for each probe
    scratch: Singles


def workspace_for(weights: Weights, vehicles: int) -> Workspace:
    length = min(vehicles, 4 + vehicles // 10)  # of the shortlist
    return Workspace(
        Outlines._make(np.zeros(shape, single) for shape in outline_shapes(vehicles).values()),
        np.zeros((vehicles, 2, INPUTS), single),
        np.zeros((vehicles + 1, 2, COVER + len(weights.second_bias)), single),
        np.zeros(length, np.int64),
        np.zeros(vehicles),
        np.zeros(length),
        np.zeros((PROBES, PROBED), single),
        np.zeros((3, max(*weights.first.shape, *weights.third.shape)), single),
    )


@routine
def read_route(weights: Weights, probes: Singles, work: Workspace, vehicle: int, side: int) -> None:
    inputs, route = work.inputs[vehicle, side], work.routes[vehicle, side]
    joined, hidden = work.scratch[0], work.scratch[1]
    gather(work.fleet, probes, vehicle, side, inputs)
    measure_cover(work.fleet.trials[vehicle, side], route)
    for column in range(ROUTE_INPUTS):
        joined[column] = inputs[column]
    for probe in range(PROBES):
        trial = inputs[ROUTE_INPUTS + probe * PROBE_INPUTS :]
        dense(trial, weights.probe, weights.probe_bias, 0.0, work.probed[probe])
    _mean_over_probes(probes, work, joined[ROUTE_INPUTS:])
    _layer(joined, weights.first, weights.first_bias, hidden)
    _layer(hidden, weights.second, weights.second_bias, route[COVER:])


@inlined
def read_fleet(weights: Weights, probes: Singles, work: Workspace) -> None:
    """Every route as it stands."""
    total = work.routes[-1, STANDING]
    for column in range(len(total)):
        total[column] = 0
    for vehicle in range(len(work.inputs)):
        read_route(weights, probes, work, vehicle, STANDING)
        _add(single(1), work.routes[vehicle, STANDING], total)


@routine
def delay_to_come(
    weights: Weights, probes: Singles, work: Workspace, taker: int, gone: int
) -> float:
    """The expected delay if `taker` gets the order and `gone` is missing. Either may be NONE."""
    routes, total = work.routes, work.routes[-1, WITH_ORDER]
    for column in range(len(total)):
        total[column] = routes[-1, STANDING, column]
    if taker != NONE and taker != gone:
        _add(single(-1), routes[taker, STANDING], total)
        _add(single(1), routes[taker, WITH_ORDER], total)
    if gone != NONE:
        _add(single(-1), routes[gone, STANDING], total)

    joined, hidden = work.scratch[0], work.scratch[1]
    share = work.fleet.outlook[OutlookColumn.VEHICLE_SHARE.value]
    _join(weights, probes, work, share, total, joined)
    _layer(joined, weights.third, weights.third_bias, hidden)
    _layer(hidden, weights.fourth, weights.fourth_bias, joined)
    level = np.float64(dot(joined, weights.output)) + weights.output_bias[0]
    return float(level * (1 + abs(level)) / 2 / share)


@inlined
def _join(
    weights: Weights,
    probes: Singles,
    work: Workspace,
    share: np.float32,
    total: Singles,
    out: Singles,
) -> None:
    """The third layer's inputs. Any route's inputs have the outlook and the probes' kinds."""
    width, shared = len(weights.second_bias), work.inputs[0, STANDING]
    row = work.scratch[2]
    for column in range(width):
        out[column] = share * total[COVER + column]
    for column in range(OUTLOOK):
        out[width + PROBED + column] = shared[OF_THE_DAY + column]
    for column in range(COVER):
        total[column] = soft_minimum(total[column])
    for probe in range(PROBES):
        for column in range(PROBE_COVER):
            row[column] = total[probe * PROBE_COVER + column]
        for column in range(KIND):
            row[PROBE_COVER + column] = shared[ROUTE_INPUTS + probe * PROBE_INPUTS + TRIAL + column]
        dense(row, weights.shortage, weights.shortage_bias, 0.0, work.probed[probe])
    _mean_over_probes(probes, work, out[width:])


@inlined
def _mean_over_probes(probes: Singles, work: Workspace, out: Singles) -> None:
    """The mean of `work.probed`, weighted by each probe's share of demand."""
    shares = work.scratch[1]
    for probe in range(PROBES):
        shares[probe] = probes[probe, ProbeColumn.SHARE.value]
    for unit in range(PROBED):
        out[unit] = 0
    dense(shares, work.probed, out, 0.0, out)


@routine
def _layer(inputs: Singles, weights: Singles, bias: Singles, out: Singles) -> None:
    """A dense layer with hardswish, since a choice depends on slopes, which ReLU makes jump."""
    dense(inputs, weights, bias, -np.inf, out)
    for unit in range(len(bias)):
        out[unit] *= min(max(out[unit] * single(1 / 6) + single(0.5), single(0)), single(1))


@inlined
def _add(factor: np.float32, values: Singles, out: Singles) -> None:
    for index in range(len(out)):
        out[index] += factor * values[index]

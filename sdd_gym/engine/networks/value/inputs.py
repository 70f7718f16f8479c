"""What the network reads of one route: its outline, and how well it covers each probe."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.observations.forecast import PROBES, OutlookColumn, ProbeColumn
from sdd_gym.engine.observations.outlines import READY_DEPOT, Outlines
from sdd_gym.engine.observations.trials import UNAVAILABLE, TrialColumn
from sdd_gym.support.arrays import Singles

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

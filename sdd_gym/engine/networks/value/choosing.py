"""A simple rule makes a shortlist of vehicles, and the network picks from it."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.records import NONE, Day, day_at
from sdd_gym.engine.insertion.decisions import decide, next_to_decide
from sdd_gym.engine.networks.scorer import enlist
from sdd_gym.engine.networks.value.network import (
    END_WEIGHT,
    Weights,
    Workspace,
    delay_to_come,
    read_fleet,
    read_route,
)
from sdd_gym.engine.observations.forecast import Forecast
from sdd_gym.engine.observations.outlines import (
    STANDING,
    WITH_ORDER,
    ChangeColumn,
    OutlineColumn,
    Outlines,
    outline_candidate,
    outline_fleet,
    outlines_at,
)
from sdd_gym.support.arrays import Integers, Singles

LATENESS_WEIGHT, TIGHT_WEIGHT = 0.25, 0.45  # of the rule


@kernel
def play(
    batch: Day,
    first: int,
    end: int,
    until: int,
    weights: Weights,
    forecast: Forecast,
    work: Workspace,
) -> None:
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            decide(day, work.shortlist[weigh(day, weights, forecast, work)])


@kernel
def weigh_first(batch: Day, weights: Weights, forecast: Forecast, work: Workspace) -> None:
    weigh(day_at(batch, 0), weights, forecast, work)


@kernel
def choose_each(
    weights: Weights, fleets: Outlines, probes: Singles, work: Workspace, out: Integers
) -> None:
    """Choose a vehicle for each of a batch of outlines, which hold every candidate."""
    for slot in range(len(out)):
        own = Workspace(outlines_at(fleets, slot), *work[1:])
        _make_shortlist(own)
        out[slot] = own.shortlist[_score_shortlist(weights, probes[slot], own)]


@routine
def weigh(day: Day, weights: Weights, forecast: Forecast, work: Workspace) -> int:
    """Make the shortlist and score it. Returns the rank of the least cost."""
    outline_fleet(day, forecast, work.fleet)
    _make_shortlist(work)
    for vehicle in work.shortlist:
        outline_candidate(day, vehicle, forecast, work.fleet)
    return _score_shortlist(weights, forecast.probe_rows, work)


@inlined
def delay_change(work: Workspace, vehicle: int) -> float:
    change = work.fleet.changes[vehicle]
    return float(
        change[ChangeColumn.DELAY.value] if change[ChangeColumn.AVAILABLE.value] else np.inf
    )


@routine
def _make_shortlist(work: Workspace) -> None:
    """The later the fleet is, the more a vehicle's time counts."""
    changes, delay, orders = work.fleet.changes, 0.0, 0.0
    for vehicle in range(len(changes)):
        delay += work.fleet.outlines[vehicle, STANDING, OutlineColumn.DELAY.value]
        orders += work.fleet.outlines[vehicle, STANDING, OutlineColumn.ORDERS.value]
    weight = END_WEIGHT + LATENESS_WEIGHT * np.sqrt(delay / max(orders, 1))
    for vehicle in range(len(changes)):
        cost = delay_change(work, vehicle) + weight * changes[vehicle, ChangeColumn.END.value]
        work.rules[vehicle] = cost + TIGHT_WEIGHT * changes[vehicle, ChangeColumn.TIGHT.value]
        enlist(work.shortlist, work.rules, vehicle)


@routine
def _score_shortlist(weights: Weights, probes: Singles, work: Workspace) -> int:
    read_fleet(weights, probes, work)
    best = 0
    for rank in range(len(work.shortlist)):
        vehicle = work.shortlist[rank]
        work.costs[rank] = delay_change(work, vehicle)
        if work.costs[rank] < np.inf:
            read_route(weights, probes, work, vehicle, WITH_ORDER)
            work.costs[rank] += delay_to_come(weights, probes, work, vehicle, NONE)
        if work.costs[rank] < work.costs[best]:
            best = rank
    return best

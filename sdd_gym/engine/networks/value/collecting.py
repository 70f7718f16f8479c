"""Playing a day to learn from: the delay expected after each choice, and that found at the next.

In a large fleet, the next order's randomness drowns what one vehicle adds. So both are also noted
for the fleet without each vehicle. Those fleets meet the same order, and their differences are
free of most of that noise.
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.dynamics.records import NONE, Day, day_at, is_over
from sdd_gym.engine.insertion.decisions import decide, next_to_decide
from sdd_gym.engine.networks.value.choosing import delay_change, weigh
from sdd_gym.engine.networks.value.network import COVER, INPUTS, Weights, Workspace, delay_to_come
from sdd_gym.engine.observations.forecast import Forecast
from sdd_gym.support.arrays import Floats, Integers, Singles

MOST_SAVED = 4.0  # trips; what it costs to miss the only vehicle that could take an order


class Exploration(NamedTuple):
    """How to explore during one day, and what to record."""

    noise: Floats  # (orders, shortlist): added to the costs, so as to explore
    caution: float  # the weight of the simple rule, while the network knows little
    kept_as: Integers  # (orders,): the row of `inputs` for the fleet after it, or NONE
    compares: bool  # whether to note the fleets without each vehicle


class Trajectory(NamedTuple):
    """What one day records for learning.

    Delays are in trips. Their last column is the whole fleet's, and the others are those of the
    fleet without each vehicle.
    """

    inputs: Singles  # (kept, vehicles, INPUTS)
    covers: Singles  # (kept, vehicles, COVER)
    expected: Floats  # (orders, vehicles + 1), after the choice
    found: Floats  # (orders + 1, vehicles + 1), with the best choice, since the choice before
    planned: Floats  # (vehicles,): minutes of delay of all its orders so far, as last planned
    delivered: Floats  # (vehicles,): of those delivered
    visits_read: Integers  # (1,)


def empty_trajectory(orders: int, kept: int, vehicles: int) -> Trajectory:
    inputs, covers = (np.empty((kept, vehicles, size), np.float32) for size in (INPUTS, COVER))
    expected, found = np.zeros((orders, vehicles + 1)), np.zeros((orders + 1, vehicles + 1))
    planned, delivered = np.zeros((2, vehicles))
    return Trajectory(inputs, covers, expected, found, planned, delivered, np.zeros(1, np.int64))


@kernel
def collect(
    batch: Day,
    first: int,
    end: int,
    until: int,
    weights: Weights,
    forecast: Forecast,
    work: Workspace,
    exploration: Exploration,
    trajectory: Trajectory,
) -> None:
    day = day_at(batch, first)
    while True:
        goes_on = next_to_decide(day, until)
        _note_surprises(day, trajectory)
        if not goes_on:
            return
        order = day.clock[0].order
        weigh(day, weights, forecast, work)
        best, second, chosen = _rank(work, exploration.caution, exploration.noise[order])
        taker = work.shortlist[chosen]
        decide(day, taker)
        trajectory.planned[taker] += day.candidates[taker].delay_change
        trajectory.expected[order, -1] = work.costs[chosen] - delay_change(work, taker)
        trajectory.found[order, -1] += work.costs[best]
        if exploration.compares:
            vehicles = work.shortlist[best], work.shortlist[second], taker
            _note_smaller_fleets(weights, forecast.probe_rows, work, vehicles, trajectory, order)
        if exploration.kept_as[order] != NONE:
            _keep(work, taker, trajectory, exploration.kept_as[order])


@inlined
def _note_surprises(day: Day, trajectory: Trajectory) -> None:
    """What random times did to each vehicle's delay."""
    for visit in day.visits[trajectory.visits_read[0] : day.clock[0].visits]:
        trajectory.delivered[visit.vehicle] += max(visit.arrival - day.places[visit.place].due, 0.0)
    trajectory.visits_read[0], found, total = (
        day.clock[0].visits,
        trajectory.found[day.clock[0].order],
        0.0,
    )
    for vehicle in range(len(trajectory.planned)):
        now = trajectory.delivered[vehicle]
        if not is_over(day):
            now += day.candidates[vehicle].old_delay
        surprise = (now - trajectory.planned[vehicle]) / day.rules[0].trip
        trajectory.planned[vehicle], total = now, total + surprise
        found[vehicle] -= surprise
    for column in range(len(found)):
        found[column] += total


@inlined
def _rank(work: Workspace, caution: float, noise: Floats) -> tuple[int, int, int]:
    """The best of the shortlist, the second best if there is one, and the best with noise."""
    best = second = chosen = 0
    least = next_least = least_with_noise = np.inf
    for rank in range(len(work.costs)):
        rule = work.rules[work.shortlist[rank]]
        cost = work.costs[rank] + caution * rule  # NaN or infinite if unavailable
        if cost + noise[rank] < least_with_noise:
            chosen, least_with_noise = rank, cost + noise[rank]
        if cost < least:
            best, least, second, next_least = rank, cost, best, least
        elif cost < next_least:
            second, next_least = rank, cost
    return best, second, chosen


@inlined
def _note_smaller_fleets(
    weights: Weights,
    probes: Singles,
    work: Workspace,
    vehicles: tuple[int, int, int],
    trajectory: Trajectory,
    order: int,
) -> None:
    """Each makes the whole fleet's best choice; without that vehicle, its second best."""
    best, second, taker = vehicles
    for gone in range(len(trajectory.planned)):
        to_come = trajectory.expected[order, gone] = delay_to_come(
            weights, probes, work, taker, gone
        )
        own, change = best, delay_change(work, best)
        if gone == best and second == best:
            own, change = NONE, change + MOST_SAVED
        elif gone == best:
            own, change = second, min(delay_change(work, second), change + MOST_SAVED)
        if own != taker:
            to_come = delay_to_come(weights, probes, work, own, gone)
        trajectory.found[order, gone] += change + to_come


@inlined
def _keep(work: Workspace, taker: int, trajectory: Trajectory, row: int) -> None:
    for vehicle in range(len(trajectory.planned)):
        side = int(vehicle == taker)
        for column in range(INPUTS):
            trajectory.inputs[row, vehicle, column] = work.inputs[vehicle, side, column]
        for column in range(COVER):
            trajectory.covers[row, vehicle, column] = work.routes[vehicle, side, column]


@kernel
def add_later_errors(errors: Floats, shares: Floats) -> None:
    """Turn temporal differences into the errors of λ-returns: each gains a share of the next."""
    for order in range(len(errors) - 2, -1, -1):
        for column in range(errors.shape[1]):
            errors[order, column] += shares[order] * errors[order + 1, column]

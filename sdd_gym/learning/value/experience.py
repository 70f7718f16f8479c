"""From a day's trajectory to fleets to learn from. Delays and times are in trips."""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.dynamics.records import NONE
from sdd_gym.engine.networks.value.collecting import (
    Exploration,
    add_later_errors,
    collect,
    empty_trajectory,
)
from sdd_gym.engine.networks.value.network import COVER, INPUTS, Weights, workspace_for
from sdd_gym.engine.observations.forecast import PROBES, OutlookColumn, ProbeColumn
from sdd_gym.simulation.days.forecasting import forecast_of
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import MINUTE, Floats, Integers, Singles

HORIZON = 2.0  # windows, after which a delay counts 1/e
# Real delay this far ahead counts 1/e, and an estimate stands in for the rest.
TRACE, SAVINGS_TRACE = 0.25, 0.4
# With fewer vehicles at work, a fleet without one of them is too unlike the real one to learn from.
FEW, ENOUGH = 5.5, 7.0
ROUTES_PER_ORDER = 3  # to learn from; twice as many where fleets are not compared
WITH_SAVINGS, ALONE = 10.0, 1.5  # weights of the whole fleet's delay; a vehicle's savings have 1
TYPICAL_DELAY = 0.15  # per vehicle
LEAST_ORDERS = 30  # in a day, to tell noise from error


class Fleets(NamedTuple):
    """Moments just after a choice."""

    # A row for each fleet.
    sizes: Integers
    vehicle_shares: Singles
    probe_shares: Singles
    delays: Singles  # still to come
    delay_weights: Singles
    savings_weights: Singles
    # A row for each of their routes.
    inputs: Singles
    covers: Singles
    savings: Singles  # the delay to come without the vehicle, less that with it

    def only(self, fleets: Integers) -> "Fleets":
        sizes = self.sizes[fleets]
        offsets = (self.sizes.cumsum()[fleets] - sizes.cumsum()).repeat(sizes)
        routes = offsets + np.arange(len(offsets))
        return Fleets._make([*(a[fleets] for a in self[:6]), *(a[routes] for a in self[6:])])


def collect_day(
    simulator: Simulator,
    weights: Weights,
    seed: int,
    noise: float,
    caution: float,
    rng: np.random.Generator,
) -> Fleets:
    instance, vehicles = simulator.instances[0], simulator.vehicles
    orders, forecast = instance.day_with_factors(seed), forecast_of(instance)
    outlook = forecast.outlooks[:, OutlookColumn.VEHICLE_SHARE]
    compared = float(np.interp(1 / outlook.max(), (FEW, ENOUGH), (0, 1)))
    kept = rng.random(len(orders)) < ROUTES_PER_ORDER * (1 if compared else 2) / vehicles
    work, trajectory = (
        workspace_for(weights, vehicles),
        empty_trajectory(len(orders), kept.sum(), vehicles),
    )
    perturbations = -noise * rng.gumbel(size=(len(orders), len(work.shortlist)))
    exploration = Exploration(
        perturbations, caution, np.where(kept, kept.cumsum() - 1, NONE), compared > 0
    )
    simulator.start(orders)
    simulator.play(collect, weights, forecast, work, exploration, trajectory)

    minutes, trip = orders[:, MINUTE], instance.rules["trip"][0]
    shares = np.interp(minutes, np.linspace(0, instance.scenario.horizon, len(outlook)), outlook)
    waits = np.diff(minutes, append=minutes[-1:])
    discounts, expected = np.exp(-waits / (HORIZON * instance.window)), trajectory.expected
    errors = discounts[:, None] * trajectory.found[1:] - expected
    load = np.maximum(expected[:, -1] * shares, 0) + TYPICAL_DELAY
    of_delay = _without_noise(simulator, errors[:, -1:].copy(), load)
    of_savings = errors[:, :-1] - errors[:, -1:]
    add_later_errors(of_delay, discounts * np.exp(-waits / (TRACE * trip)))
    add_later_errors(of_savings, discounts * np.exp(-waits / (SAVINGS_TRACE * trip)))

    counts = load**-1.5  # errors count by their usual size, so no overloaded day drowns the rest
    columns: list[Floats | Singles] = [
        shares,
        np.broadcast_to(forecast.probe_rows[:, ProbeColumn.SHARE], (len(orders), PROBES)),
        expected[:, -1] + of_delay[:, 0],
        counts * (compared * WITH_SAVINGS * shares + (1 - compared) * ALONE),
        counts * compared,
        expected[:, :-1] - expected[:, -1:] + of_savings,
    ]
    *of_fleets, savings = (column[kept].astype(np.float32) for column in columns)
    of_routes = (
        trajectory.inputs.reshape(-1, INPUTS),
        trajectory.covers.reshape(-1, COVER),
        savings.ravel(),
    )
    return Fleets._make([np.full(kept.sum(), vehicles), *of_fleets, *of_routes])


def _without_noise(simulator: Simulator, errors: Floats, load: Floats) -> Floats:
    """Take out what the next order's wait, distance and deadline explain. Their mean is zero."""
    if len(errors) < LEAST_ORDERS:
        return errors
    instance = simulator.instances[0]
    orders = simulator.day.places[len(instance.depots) :][: len(errors)]
    waits = np.diff(instance.demand.expected_by(orders["placed"]))
    allowed = (orders["due"] - orders["placed"]).round(6)
    detours = simulator.day.detours[:: len(instance.rules)]
    to_nearest = detours["to_nearest"][len(instance.depots) :][: len(errors)]
    surprises = np.column_stack([waits, to_nearest[1:], allowed[1:]])
    surprises -= surprises.mean(axis=0)
    surprises = np.hstack([surprises, surprises * np.sqrt(load[:-1, None])])
    errors[:-1] -= surprises @ np.linalg.lstsq(surprises, errors[:-1], rcond=1e-6)[0]
    return errors

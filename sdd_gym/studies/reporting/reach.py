"""Why no fleet keeps a promise, and which promise one could keep."""

from typing import NamedTuple

import numpy as np

from sdd_gym.evaluation.playing import play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import mean_pace
from sdd_gym.studies.sizing.search import ServiceLevel, boundary, with_vehicles
from sdd_gym.support.arrays import ALLOWED, PREPARATION, STORE, Floats, X, Y, widened

STEP, MOST_STEPS = 5, 288  # minutes between two promises that are tried, up to a day
SAMPLE_ORDERS = 5000
AT_ONCE = 500  # orders whose drives are looked up together


def share_out_of_reach(instance: Instance, seeds: range) -> float:
    """The orders that are late even if a vehicle waits at their store, and takes them alone."""
    days = seeds[: max(round(SAMPLE_ORDERS / max(instance.mean_orders, 1)), 1)]
    orders = np.vstack([widened(instance.day(seed), PREPARATION + 1) for seed in days])
    if not len(orders):
        return 0.0
    drives = [
        _drives(instance, part) for part in np.split(orders, range(AT_ONCE, len(orders), AT_ONCE))
    ]
    vehicle, scenario = instance.fleet[0], instance.scenario
    loading = scenario.loading_time if vehicle.loading_time is None else vehicle.loading_time
    least = (
        np.nan_to_num(orders[:, PREPARATION]) + loading + np.hstack(drives) / vehicle.speed_factor
    )
    return float((least > np.nan_to_num(orders[:, ALLOWED], nan=scenario.deadline)).mean())


def _drives(instance: Instance, orders: Floats) -> Floats:
    """The minutes from each order's store, or from the nearest depot if any has its goods."""
    places, air_speed = orders[:, X : Y + 1], instance.fleet[0].air_speed
    if air_speed is None:
        minutes = instance.drives(instance.depots, places) * mean_pace(instance.scenario)
    else:
        minutes = 60 / air_speed * np.linalg.norm(instance.depots[:, None] - places, axis=2)
    stores = np.where(orders[:, STORE] >= 0, orders[:, STORE], minutes.argmin(axis=0))
    own: Floats = minutes[stores.astype(np.int64), np.arange(len(orders))]
    return own


class Shortest(NamedTuple):
    deadline: float | None  # None if even a day is too short
    vehicles: int  # the most that were allowed


def shortest_promise(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel
) -> Shortest:
    ample = with_vehicles(instance, level.cap, level.group)

    def is_kept(steps: int) -> bool:
        return level.is_met(play_days(ample.in_cell({"deadline": STEP * steps}), agent, seeds))

    steps = boundary(is_kept, round(instance.scenario.deadline / STEP) + 1, MOST_STEPS)
    return Shortest(STEP * steps if steps <= MOST_STEPS else None, level.cap)

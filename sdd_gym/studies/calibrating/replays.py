"""Playing a log's days again: under some settings, and with the hours that its couriers worked."""

from typing import Any

import numpy as np

from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.activity import Activity
from sdd_gym.studies.calibrating.orders import LoggedOrders
from sdd_gym.support.arrays import ALLOWED, Floats, Integers

Settings = dict[str, Any]

# Agents use up the time that a deadline leaves, but a real dispatcher may hurry or dawdle. This
# setting is the share of each order's time that the agent is told it has. It is no scenario key.
AIM = "aim"


def scenario_keys(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key != AIM}


class Replayer:
    def __init__(self, instance: Instance, orders: LoggedOrders, handover: float) -> None:
        self._instance, self._orders, self._handover = instance, orders, handover
        self._hours = _hours(orders) if orders.has_hours else None

    def __call__(self, agent: Agent, settings: Settings, stream: int) -> Activity:
        """The steps of the orders that the log has times for, and only those that it has."""
        keys, orders = scenario_keys(settings), self._orders
        if self._hours:
            keys.pop("vehicles", None)
            keys["fleet"] = [{"count": max(len(shifts) for shifts, _ in self._hours)}]
        instance = self._instance.vary(**keys)
        simulator, days = Simulator([instance]), []
        for number, day in enumerate(orders.days):
            if self._hours:
                simulator.set_shifts(*self._hours[number])
            simulator.start(self._rows(instance, number, settings.get(AIM, 1.0), stream))
            agent.reset(day)
            agent.play(simulator)
            days.append(_steps(simulator))
        to_store, to_pickup, to_door, vehicle = np.hstack(days)[:, self._played_and_known]
        # The handover is part of the model's loading, and of the log's ride.
        to_pickup = np.maximum(to_pickup - self._handover, to_store)
        real = orders.real
        return Activity(
            real.day,
            real.placed,
            np.where(np.isnan(real.to_store), np.nan, to_store),
            np.where(np.isnan(real.to_pickup), np.nan, to_pickup),
            to_door,
            np.where(np.isnan(real.courier), np.nan, vehicle),
        )

    @property
    def _played_and_known(self) -> Any:
        return slice(None) if self._hours else self._orders.known

    def _rows(self, instance: Instance, number: int, aim: float, stream: int) -> Floats:
        orders, day = self._orders, self._orders.days[number]
        assert instance.logged is not None
        rows = instance.logged.days[day]
        if self._hours:  # those hours do not cover the work that the log has no times for
            rows = rows[orders.known[orders.all.day == number]]
        rows = np.array(instance.draw(np.random.default_rng([day, stream, 5]), rows))
        rows[:, ALLOWED] = aim * np.nan_to_num(rows[:, ALLOWED], nan=instance.scenario.deadline)
        return rows


def _steps(simulator: Simulator) -> Floats:
    delivered = simulator.deliveries()
    to_store = simulator.minutes_to_store(delivered)
    return np.array([to_store, delivered.to_pickup, delivered.to_door, delivered.vehicle])


def _hours(orders: LoggedOrders) -> list[tuple[Floats, Integers]]:
    """Each day's shifts, and the stores at which they begin."""
    sessions = orders.real.sessions
    shifts = np.column_stack([sessions.start, sessions.end])
    stores = orders.stores[sessions.first_order]
    return [(shifts[sessions.day == n], stores[sessions.day == n]) for n in range(len(orders.days))]

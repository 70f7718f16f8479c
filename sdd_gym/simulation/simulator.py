"""The engine's memory for one or more days, and the calls that work on it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sdd_gym.arrays import ACCESS, MINUTE, POINT, SIZE, Floats, Singles, X, Y
from sdd_gym.engine import decisions, stepping
from sdd_gym.engine.features import observation_size
from sdd_gym.engine.layout import Day, Extras, allocate, arrays_of, rows_of
from sdd_gym.engine.measures import MEASURES, measure_day
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.travel_models import extras_of, locate

# A call of `play`'s kernel looks at about this many stops at most, and a vehicle counts as many.
SPELL_STOPS = 20_000_000
VEHICLE_STOPS = 1000

_NO_HISTOGRAM = np.zeros(0, np.int64)


class Simulator:
    """Slots that each hold a day of any of `instances`; at first, of the first one."""

    def __init__(self, instances: Sequence[Instance], slots: int = 1) -> None:
        self.vehicles = max(instance.scenario.vehicles for instance in instances)
        depots = max(len(instance.depots) for instance in instances)
        self._choice = list(instances)
        self.batch = allocate(slots, self.vehicles, depots, 0, self._gather_extras())
        self.instances = [instances[0]] * slots
        for slot in range(slots):
            self.set_instance(slot, instances[0])

    def _gather_extras(self) -> Extras | None:
        extras, starts = extras_of([(one.scenario, one.travel_model) for one in self._choice])
        self._starts = dict(zip(self._choice, starts, strict=True))
        return extras

    def __getstate__(self) -> dict[str, Any]:
        """Without the travel tables, which belong to the instances and need no copy."""
        return self.__dict__ | {"batch": self.batch._replace(extras=None), "_starts": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ |= state
        self.batch = self.batch._replace(extras=self._gather_extras())

    def set_instance(self, slot: int, instance: Instance) -> None:
        """Choose the scenario of the slot's next day."""
        self.instances[slot] = instance
        rules = self.batch.rules[slot]
        rules[:] = instance.rules
        if self.batch.extras is not None:
            rules["table_start"], rules["traffic_start"] = self._starts[instance]
        self.batch.depots[slot, : len(instance.depots)] = instance.depot_records

    def start(self, orders: Floats, slot: int = 0) -> None:
        self.reserve(len(orders))
        decisions.start_day(self.batch, slot, *self.with_rates(orders, slot))

    def replace_future(self, orders: Floats) -> None:
        self.reserve(self.order + 1 + len(orders))
        # The old future goes altogether, so that a copy cannot give it away.
        self.batch.places[0, len(self.instances[0].depots) + self.order + 1 :] = 0
        decisions.replace_future(self.batch, 0, *self.with_rates(orders))

    def with_rates(self, orders: Floats, slot: int = 0) -> tuple[Floats, Floats]:
        """Orders as the kernels take them, and the demand rate expected after each."""
        instance = self.instances[slot]
        rates = instance.demand.rates(orders[:, MINUTE], instance.window)
        if self.batch.extras is None:
            return np.array(orders[:, :SIZE], order="C"), rates
        rows = np.ones((len(orders), ACCESS + 1))
        rows[:, : orders.shape[1]] = orders
        per_km = instance.rules["minutes_per_km"][0]
        rows[:, POINT], rows[:, ACCESS] = locate(
            instance.travel_model, orders[:, X : Y + 1], per_km
        )
        return rows, rates

    def reserve(self, orders: int) -> None:
        """Make room in every slot for a day of this many orders."""
        slots, depots = self.batch.depots.shape
        if depots + orders > self.batch.places.shape[1]:
            vehicles = self.batch.routes.shape[1]
            larger = allocate(slots, vehicles, depots, orders * 5 // 4, self.batch.extras)
            for old, new in zip(arrays_of(self.batch), arrays_of(larger), strict=True):
                new[:, : old.shape[1]] = old
            self.batch = larger

    def reserve_stops(self, stops: int) -> None:
        """Make room for a plan of so many stops, and for Algorithm 1 to go on from there."""
        self.reserve(self.orders + int(self.batch.clock["visits"][0, 0]) + stops)

    def new_observation(self) -> Singles:
        return np.empty(observation_size(self.vehicles), np.float32)

    def observe(self) -> Singles:
        observation = self.new_observation()
        stepping.observe_slot(self.batch, 0, observation)
        return observation

    def step(self, vehicle: int) -> tuple[Singles, float, bool]:
        """Decide in the first slot. The caller has checked that `vehicle` exists."""
        observation = self.new_observation()
        reward, over = stepping.step_slot(self.batch, 0, vehicle, observation)
        return observation, reward, over

    def play(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Finish the first slot's day with a kernel that makes a given number of decisions.

        It comes back to Python in good time, because only there is Ctrl-C heard.
        """
        left = self.orders_left
        spell = max(SPELL_STOPS // (self.orders + VEHICLE_STOPS * self.vehicles), 1)
        for done in range(0, left, spell):
            kernel(self.batch, min(spell, left - done), *arguments)

    def measure(self, slot: int = 0, late: Any = _NO_HISTOGRAM) -> Floats:
        """The `MEASURES` of a finished day. Late orders are added to the histogram `late`."""
        values = np.empty(len(MEASURES))
        measure_day(self.batch, slot, values, late)
        return values

    def summary(self, slot: int = 0) -> dict[str, Any]:
        """The `info` of a day's last step."""
        return named_measures(self.measure(slot))

    def only(self, slot: int) -> "Simulator":
        """A simulator whose first slot is a view of this one's `slot`."""
        single = object.__new__(Simulator)  # `copy` would gather the extras anew
        single.__dict__ |= self.__dict__
        single.batch = rows_of(self.batch, slice(slot, slot + 1))
        single.instances = [self.instances[slot]]
        single.vehicles = self.instances[slot].scenario.vehicles
        return single

    @property
    def day(self) -> Day:
        """Views of the first slot."""
        return rows_of(self.batch, 0)

    @property
    def order(self) -> int:
        """The number of the order being decided in the first slot."""
        return int(self.batch.clock["order"][0, 0])

    @property
    def orders(self) -> int:
        return int(self.batch.clock["orders"][0, 0])

    @property
    def orders_left(self) -> int:
        return self.orders - self.order

    @property
    def planned_stops(self) -> int:
        return int(self.batch.routes["stops"][0].sum())

    @property
    def now(self) -> float:
        return float(self.batch.clock["now"][0, 0])


def named_measures(values: Floats) -> dict[str, Any]:
    named = dict(zip(MEASURES, values.tolist(), strict=True))
    return named | {count: int(named[count]) for count in ("orders", "late_orders")}

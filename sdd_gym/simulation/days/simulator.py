"""The engine's memory for one or more days, and the calls that work on it."""

import itertools
import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from sdd_gym.demand.days import OwnColumns, own_columns_of
from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.engine.dynamics.initial_state import start_day
from sdd_gym.engine.dynamics.measures import COST, measure_day
from sdd_gym.engine.dynamics.records import (
    NONE,
    OWN_ARRAYS,
    BufferFullError,
    Day,
    allocate,
    grown,
    rows_of,
)
from sdd_gym.engine.insertion import decisions
from sdd_gym.engine.observations import acceptance, stepping
from sdd_gym.engine.observations.features import observation_size
from sdd_gym.engine.offers import Market
from sdd_gym.errors import InputError
from sdd_gym.simulation.days.hooking import apply_allowed, own_measures
from sdd_gym.simulation.days.ledger import Ledger
from sdd_gym.simulation.days.measures import MEASURES, named_measures
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import NO_TABLES, Tables, on_table, tables_of
from sdd_gym.support.arrays import (
    ACCESS,
    MINUTE,
    PICKUP_POINT,
    POINT,
    Flags,
    Floats,
    Integers,
    Singles,
    X,
    Y,
    widened,
)

# Tells the days that are being scored from those of an env that stands still meanwhile.
ScoringId = tuple[int, int] | None  # a process, and a count of its own
_scoring: ContextVar[ScoringId] = ContextVar("scoring", default=None)
_counter = itertools.count()

Result = TypeVar("Result")

# A call of `play`'s kernel looks at about this many stops at most, and a vehicle counts as many.
STOPS_PER_CALL = 20_000_000
VEHICLE_STOPS = 1000
LEAST_GROWTH = 512  # records

NO_DRAWS = np.zeros(0)
_BY_SLOT = "instances", "day_names", "own_columns", "objective_values", "ledgers", "requests"
_NO_HISTOGRAM = np.zeros(0, np.int64)


class Scoring:
    """A context in which days are scored."""

    def __enter__(self) -> None:
        self._outer = _scoring.set((os.getpid(), next(_counter)))

    def __exit__(self, *_: object) -> None:
        _scoring.reset(self._outer)


def _check_is_moving(started_in: ScoringId) -> None:
    """Refuse a look at a day that was started outside the scoring that is going on."""
    if _scoring.get() not in (None, started_in):
        raise InputError(
            "it reads an env that stands still, while its days are played in another. Give it a "
            "method bind(env), which gets the env that moves; or pass a shipped agent itself, not "
            "a function that calls it"
        )


class Deliveries(NamedTuple):
    """A row for each order of a day, in their sequence."""

    vehicle: Integers
    place: Floats  # (orders, 2)
    placed: Floats
    to_pickup: Floats  # minutes from the order until its vehicle left the depot
    to_door: Floats
    delay: Floats


class Simulator:
    """Slots that each hold a day of any of `instances`; at first, of the first one."""

    has_started = False
    travel: Any = None  # kept here by `plans.travel_in`
    market: Market | None = None  # the customers of a day with offers
    _started_in: ScoringId = None

    def __init__(self, instances: Sequence[Instance], slots: int = 1, gated: bool = True) -> None:
        """Unless it is `gated`, it never asks a user's `allowed`, as befits a made-up day."""
        self.is_gated = gated and any(instance.hooks.allowed for instance in instances)
        # What users' functions need, for each slot.
        self.day_names = ["this day"] * slots
        self.own_columns: list[OwnColumns] = [{}] * slots
        self.objective_values = [0.0] * slots
        self.ledgers: list[Ledger | None] = [None] * slots
        self.requests = [np.zeros((0, 4))] * slots  # kept under hard deadlines, refused ones too
        self.has_hard_deadlines = instances[0].scenario.hard_deadlines
        self.vehicles = max(instance.scenario.vehicles for instance in instances)
        depots = max(len(instance.depots) for instance in instances)
        self._choice = list(instances)
        kinds = max(len(instance.rules) for instance in instances)
        self.batch = allocate(slots, self.vehicles, depots, self._gather_tables(), kinds)
        self._observation_size = observation_size(self.vehicles)
        if self.has_hard_deadlines:
            self._observation_size += acceptance.extra_size(self.vehicles)
        self.worked = np.zeros(self.vehicles)  # by each vehicle, on the day that was last measured
        self.instances = [instances[0]] * slots
        self.set_instance(slice(None), instances[0])

    def _gather_tables(self) -> Tables:
        tables, starts = tables_of([(one.scenario, one.travel_model) for one in self._choice])
        self._starts = dict(zip(self._choice, starts, strict=True))
        return tables

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out the travel tables, which belong to the instances."""
        batch = self.batch._replace(**NO_TABLES._asdict())
        caches: dict[str, Any] = {
            "_starts": {},
            "travel": None,
            "ledgers": [None] * len(self.ledgers),
        }
        return self.__dict__ | caches | {"batch": batch}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ |= state
        # Arrays may arrive at a worker read-only, and kernels write to them unchecked.
        own = (np.require(array, requirements="W") for array in self.batch[: len(OWN_ARRAYS)])
        self.batch, self.worked = Day._make([*own, *self._gather_tables()]), self.worked.copy()
        if self.market is not None:
            self.market = Market._make(array.copy() for array in self.market)

    def set_instance(self, slot: int | slice, instance: Instance) -> None:
        """Choose the scenario of the slot's next day."""
        if isinstance(slot, int):
            self.instances[slot] = instance
        rules = self.batch.rules[slot, : len(instance.rules)]
        rules[:] = instance.rules
        rules["table_start"], rules["traffic_start"] = self._starts[instance]
        self.batch.depots[slot, : len(instance.depots)] = instance.depot_records
        self.batch.vehicles[slot, : instance.scenario.vehicles] = instance.vehicle_records

    def set_shifts(self, shifts: Floats, origins: Integers) -> None:
        """Give the next day's first vehicles these shifts and depots, and the others the day off.

        A shift ends with its last load, and the one that ends last is the closing one.
        """
        vehicles, count = self.batch.vehicles[0], len(shifts)
        vehicles["shift_start"], vehicles["shift_end"], vehicles["ends_by_load"] = 0, -1, True
        vehicles["shift_start"][:count], vehicles["shift_end"][:count] = shifts.T
        vehicles["start"][:count] = origins
        vehicles["latest_end"] = vehicles["shift_end"]
        vehicles["latest_end"][shifts[:, 1].argmax()] = np.inf

    def run(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel on the batch. Where it finds a buffer full, grow that and let it go on."""
        while True:
            try:
                return kernel(self.batch, *arguments)
            except BufferFullError as full:
                self._grow(full)

    def _grow(self, full: BufferFullError) -> None:
        (name,) = full.args
        length = getattr(self.batch, name).shape[1]
        # An odd length keeps the rows of a batch from competing for the same cache lines.
        longer = length + max(length // 2, LEAST_GROWTH) | 1
        self.batch = grown(self.batch, name, longer)

    def start(self, orders: Floats, slot: int = 0) -> None:
        self.set_day(orders, slot)
        self.prepare(slot)

    def set_day(self, orders: Floats, slot: int = 0) -> None:
        """The first half of `start`, for a caller whose next kernel prepares the first order."""
        self.has_started, self._started_in = True, _scoring.get()
        self.own_columns[slot], self.objective_values[slot] = own_columns_of(orders), 0.0
        self.day_names[slot], self.ledgers[slot] = getattr(orders, "day_name", "this day"), None
        if self.has_hard_deadlines:
            self.requests[slot] = np.array(orders)
        self.run(start_day, slot, 0, *self.with_rates(orders, slot))

    def moving(self) -> Self:
        """This simulator, for an agent to read. Refused if it is being scored on other days."""
        _check_is_moving(self._started_in)
        return self

    def prepare(self, slot: int = 0) -> None:
        """Move on to the next order and build its candidates, unless a kernel has done so."""
        self.run(decisions.play, slot, slot + 1, 0, NO_DRAWS)
        self.gate(slot)

    def gate(self, slot: int = 0) -> bool:
        """Ask a user's `allowed` about the prepared order, once. Returns whether it did so now."""
        return self.is_gated and apply_allowed(self, slot)

    def close_early(self) -> None:
        """End the day before the order being decided, and let the fleet drive as it has planned."""
        clock = self.batch.clock
        clock["orders"], clock["prepared"], clock["uncertain"] = self.order, False, False
        self.prepare()

    def redraw_factors(self, rng: np.random.Generator) -> None:
        """Draw anew the open orders' random factors, but for the drives under way."""
        day, random_parts = self.day, self.instances[0]._random_parts
        routes = day.routes[["start", "stops"]][: self.vehicles].tolist()
        calls = np.concatenate([day.stops["place"][start:][:count] for start, count in routes])
        depots = len(self.instances[0].depots)
        places = np.append(calls[calls >= depots], depots + self.order)
        to, at, back = random_parts.factors(rng, len(places)).T
        under_way = np.isin(places, day.stops["place"][[start for start, _ in routes]])
        day.places["to_factor"][places[~under_way]] = to[~under_way]
        day.places["at_factor"][places], day.places["from_factor"][places] = at, back

    def replace_future(self, orders: Floats) -> None:
        # The old future goes altogether, so that a copy cannot give it away.
        first = len(self.instances[0].depots) + self.order + 1
        self.batch.places[0, first:] = 0
        self.batch.detours[0, first * len(self.instances[0].rules) :] = 0
        self.ledgers[0] = None
        past, future = self.own_columns[0], own_columns_of(orders)
        self.own_columns[0] = {
            name: np.concatenate([past[name][: self.request + 1], future.get(name, past[name][:0])])
            for name in past
            if name in future or not len(orders)
        }
        if self.has_hard_deadlines:
            rows = self.requests[0][: self.request + 1], orders
            self.requests[0] = np.vstack([widened(part, POINT) for part in rows])
        self.run(start_day, 0, self.order + 1, *self.with_rates(orders))

    def with_rates(self, orders: Floats, slot: int = 0) -> tuple[Floats, Floats]:
        """The orders as the kernels take them, and the demand rate expected after each."""
        instance = self.instances[slot]
        rates = instance.demand.rates(orders[:, MINUTE], instance.window)
        pickup = instance._random_parts.pickup
        if not (len(self.batch.minutes) or pickup):
            return np.array(orders), rates  # writable and contiguous, so that one kernel serves
        rows, places = widened(orders, PICKUP_POINT + 1), orders[:, X : Y + 1]
        per_km = instance.rules["minutes_per_km"][0]
        rows[:, POINT], rows[:, ACCESS] = on_table(instance.travel_model, places, per_km)
        rows[:, PICKUP_POINT] = pickup.numbers_at(places) if pickup else NONE
        return rows, rates

    def observe(self) -> Singles:
        return self.step(NONE)[0]

    def step(self, vehicle: int) -> tuple[Singles, float, bool]:
        """Decide in the first slot, unless `vehicle` is NONE. The caller has checked it."""
        observation = np.empty(self._observation_size, np.float32)
        kernel = _step_slot(self.has_hard_deadlines)
        try:  # without `run`, whose own overhead would show in every step
            reward, over = kernel(self.batch, 0, vehicle, observation)
        except BufferFullError:
            reward, over = self.run(kernel, 0, vehicle, observation)
        if self.is_gated and self.gate():
            observation = self.observe()
        return observation, reward, over

    def play(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Finish the days, which are equally long, with a kernel that plays up to a given request.

        It comes back to Python in good time, because only there is Ctrl-C heard.
        """
        requests, slots = self.request + self.orders_left, len(self.instances)
        at_once = max(STOPS_PER_CALL // ((requests + VEHICLE_STOPS * self.vehicles) * slots), 1)
        if self.is_gated:
            at_once = 1
            self.prepare()
        for request in range(self.request, requests + 1, at_once):
            self.gate()
            self.run(kernel, 0, slots, request + at_once, *arguments)

    def measure(self, slot: int = 0, late: Any = _NO_HISTOGRAM) -> Floats:
        """The `MEASURES` of a finished day. Late orders are added to the histogram `late`."""
        values, rates = np.empty(len(MEASURES)), self.instances[slot].cost_rates
        measure_day(self.batch, slot, values, self.worked, late)
        if rates is not None:
            count = rates.shape[1]
            amounts = self.worked[:count] / 60, self.batch.vehicles["driven"][slot, :count]
            values[COST] = (rates[:2] * amounts).sum() + rates[2].sum()
            if rates[3].any():
                values[COST] += rates[3, self.deliveries(slot).vehicle].sum()
        return values

    def deliveries(self, slot: int = 0) -> Deliveries:
        """Each order of a finished day, with its vehicle and its times."""
        day = rows_of(self.batch, slot)
        visits, depots = day.visits[: day.clock["visits"][0]], day.rules["depots"][0]
        visits = visits[np.argsort(visits["place"])[(visits["place"] < depots).sum() :]]
        orders = day.places[depots : depots + len(visits)]
        loading_times = day.rules["loading_time"][day.vehicles["kind"]]
        return Deliveries(
            visits["vehicle"],
            np.column_stack([orders["x"], orders["y"]]),
            orders["placed"].copy(),
            visits["ready"] + loading_times[visits["vehicle"]] - orders["placed"],
            visits["arrival"] - orders["placed"],
            np.maximum(visits["arrival"] - orders["due"], 0),
        )

    def minutes_to_store(self, delivered: Deliveries) -> Floats:
        """The minutes from each order until its vehicle reached the visit that loaded it."""
        day = self.day
        visits = day.visits[: day.clock["visits"][0]]
        visits = visits[visits["place"] < day.rules["depots"][0]]
        span = 2 * visits["departure"].max() + 1  # each vehicle's day gets a stretch of one axis
        departures = visits["vehicle"] * span + visits["departure"]
        sequence = departures.argsort(kind="stable")
        pickups = delivered.vehicle * span + delivered.placed + delivered.to_pickup
        loading = sequence[departures[sequence].searchsorted(pickups - 1e-6)]
        minutes: Floats = np.maximum(visits["arrival"][loading] - delivered.placed, 0)
        return minutes

    def summary(self, slot: int = 0) -> dict[str, Any]:
        """The `info` of a day's last step."""
        return named_measures(self.measure(slot), self.instances[slot]) | own_measures(self, slot)

    def available(self) -> Flags:
        """The vehicles that may take each slot's order; all of them if there is no order."""
        clock = self.batch.clock
        is_over: Flags = clock["order"] >= clock["orders"]
        available: Flags = np.isfinite(self.batch.candidates["delay_change"]) | is_over
        return available

    def action_masks(self) -> Flags:
        """`available`, and under hard deadlines the refusal after it, which is always allowed."""
        available = self.available()
        if not self.has_hard_deadlines:
            return available
        return np.column_stack([available, np.ones(len(available), bool)])

    @property
    def actions(self) -> int:
        return self.vehicles + self.has_hard_deadlines

    def is_over(self, slot: int) -> bool:
        clock = self.batch.clock[slot, 0]
        return bool(clock["order"] >= clock["orders"])

    def only(self, slot: int) -> "Simulator":
        """A simulator whose first slot is a view of this one's `slot`."""
        single = object.__new__(Simulator)  # `copy` would gather the tables anew
        single.__dict__ |= self.__dict__
        single.batch = rows_of(self.batch, slice(slot, slot + 1))
        for name in _BY_SLOT:
            setattr(single, name, [getattr(self, name)[slot]])
        single.vehicles = self.instances[slot].scenario.vehicles
        return single

    def copy_of(self, slot: int) -> "Simulator":
        """Like `only`, but with arrays of its own, which stay when the slot starts another day."""
        single = self.only(slot)
        copies = {name: getattr(single.batch, name).copy() for name in OWN_ARRAYS}
        single.batch = single.batch._replace(**copies)
        return single

    @property
    def day(self) -> Day:
        """The arrays of the first slot, as views."""
        return rows_of(self.batch, 0)

    @property
    def order(self) -> int:
        """The number of the order being decided in the first slot."""
        return int(self.batch.clock["order"][0, 0])

    @property
    def request(self) -> int:
        """Its number among all of the day's requests, declined ones included."""
        return self.order + int(self.batch.clock["declined"][0, 0])

    @property
    def orders(self) -> int:
        return int(self.batch.clock["orders"][0, 0])

    @property
    def orders_left(self) -> int:
        return self.orders - self.order

    @property
    def now(self) -> float:
        return float(self.batch.clock["now"][0, 0])


@cache
def _step_slot(has_hard_deadlines: bool) -> Callable[[Day, int, int, Singles], tuple[float, bool]]:
    batch, observation = allocate(1, 1, 1, NO_TABLES), np.zeros(1, np.float32)
    kernel = acceptance.step_slot if has_hard_deadlines else stepping.step_slot
    return compiled_for(kernel, batch, 0, 0, observation)

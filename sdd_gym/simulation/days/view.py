"""`day`, the read-only view of a day in progress that users' own functions get.

Every array is a copy of one moment, so it never changes and holds nothing of the future. Times are
minutes after opening, and places are in the engine's kilometres.
"""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from sdd_gym.engine.observations import day_view
from sdd_gym.engine.offers import NO_DEADLINE
from sdd_gym.errors import InputError, unknown
from sdd_gym.simulation.days.ledger import FACTS, Ledger, column_names
from sdd_gym.support.arrays import Flags, Floats

if TYPE_CHECKING:
    from sdd_gym.simulation.days.simulator import Simulator

Array = TypeVar("Array", bound=NDArray[Any])


class _ReadOnly:
    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"cannot set {name}: the view of a day is read-only")


class Moment:
    """One slot of a simulator, for as long as it stands still."""

    __slots__ = ("orders", "simulator", "slot")

    def __init__(self, simulator: "Simulator", slot: int) -> None:
        self.simulator: Simulator | None = simulator
        self.slot = slot
        self.orders: int = simulator.batch.clock["order"].item(slot)  # that have a vehicle

    def now(self) -> "Simulator":
        if self.simulator is None:
            raise InputError(
                "this view is of a moment that has passed, and this part of it was not read then. "
                "Keep the arrays that you need, or env.unwrapped.day, which is a whole copy"
            )
        return self.simulator


class _Column:
    """A column of `Orders`, which is copied when it is first read."""

    def __init__(self, name: str = "") -> None:
        self._name = name

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, orders: "Orders | None", kind: Any = None) -> Any:
        if orders is None:
            return self
        moment, name = orders._moment, self._name
        simulator, slot = moment.simulator or moment.now(), moment.slot
        ledger = simulator.ledgers[slot]
        if ledger is None:
            ledger = simulator.ledgers[slot] = Ledger(simulator, slot)
        column: Any = ledger.column(simulator, slot, name)[: moment.orders].copy()
        column.setflags(False)  # which is `write`, and much quicker by position
        orders.__dict__[name] = column
        return column


class Orders(_ReadOnly):
    """The orders that have a vehicle, in the sequence of their placing. Each column is an array.

    Named columns of your own demand are here too, and under offers each order's `price`.

    Attributes:
        placed: When it was ordered.
        x, y: Where it goes.
        due: Its deadline.
        size: What it takes of a vehicle's capacity.
        ready: When its goods are prepared.
        depot: The one that has its goods, or -1 for any.
        vehicle: The one that has it.
        loaded: When the visit that loads it starts. This is planned until it is real.
        arrival: When it is reached. This is planned until it is real.
    """

    _moment: Moment
    _all_names: Sequence[str] = ()  # once every column has been read

    def __init__(self, moment: Moment) -> None:
        self.__dict__["_moment"] = moment

    def __len__(self) -> int:
        return self._moment.orders

    # `__getattr__` would give these too, but it takes twice as long to get there.
    placed, x, y, due, size, ready, depot = (_Column() for _ in range(7))
    vehicle, loaded, arrival = _Column(), _Column(), _Column()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if self._all_names:
            raise AttributeError(unknown("column of the orders", name, self._all_names))
        return _Column(name).__get__(self)


class Order(_ReadOnly, SimpleNamespace):
    """The new order: its `number`, the facts of `Orders` up to `depot`, and your own columns."""


class Refused(_ReadOnly, SimpleNamespace):
    """Refused requests: the arrays `placed`, `x` and `y`, and your own columns."""

    def __len__(self) -> int:
        return len(self.placed)


class Vehicles(NamedTuple):
    """An array for each figure, with an entry for each vehicle."""

    km: Floats  # of the whole day, to the end of its present route
    driven: Floats  # the part of that which it has driven, with the leg that it is on
    end: Floats  # when its route ends; for an idle vehicle, when it came back


class Candidates(NamedTuple):
    """What taking the new order would do to each vehicle. All is infinite for one that cannot."""

    available: Flags
    delay_change: Floats
    end_change: Floats
    km_change: Floats
    end: Floats  # of its route
    arrival: Floats  # at the new order


class DayView(_ReadOnly):
    """A day at one decision, or at its end. docs/guides/change-the-problem.md shows its use.

    Examples:
        >>> env = gym.make("SDDPSD-v0")
        >>> observation, info = env.reset(seed=1_000_000)
        >>> observation, reward, terminated, truncated, info = env.step(3)
        >>> day = env.unwrapped.day
        >>> day.orders.vehicle, day.order.number, day.candidates.km_change.shape
        (array([3]), 1, (10,))
    """

    _moment: Moment
    orders: Orders  # those before the new one

    def __init__(self, moment: Moment) -> None:
        parts = self.__dict__
        parts["_moment"], parts["orders"] = moment, Orders(moment)

    @cached_property
    def time(self) -> float:
        """The minute of the new order, or of the last one once the day is over."""
        return float(self._moment.now().batch.clock["now"][self._moment.slot, 0])

    @cached_property
    def refused(self) -> Refused:
        """The requests refused so far, which only hard deadlines have."""
        simulator, slot = self._moment.now(), self._moment.slot
        decided = len(self.orders) + simulator.batch.clock["declined"].item(slot)
        rows, first = simulator.requests[slot][:decided], len(simulator.instances[slot].depots)
        taken = simulator.batch.places["request"][slot, first : first + len(self.orders)]
        numbers = np.setdiff1d(np.arange(len(rows)), taken)
        own = {name: values[numbers] for name, values in simulator.own_columns[slot].items()}
        columns = own | dict(zip(("placed", "x", "y"), rows[numbers].T, strict=False))
        return Refused(**{name: _read_only(values) for name, values in columns.items()})

    @cached_property
    def depots(self) -> Floats:
        """The depots' places, with shape (depots, 2)."""
        return _read_only(self._moment.now().instances[self._moment.slot].depots.copy())

    @cached_property
    def order(self) -> Order | None:
        """The new order; None once the day is over."""
        simulator, slot, number = self._moment.now(), self._moment.slot, len(self.orders)
        if number >= simulator.batch.clock["orders"].item(slot):
            return None
        place = simulator.batch.places[slot, len(simulator.instances[slot].depots) + number]
        facts = {name: place[field].item() for name, field in FACTS.items()}
        if facts["due"] >= NO_DEADLINE:  # its customer has yet to choose one
            facts["due"] = np.inf
        own = simulator.own_columns[slot].items()
        facts |= {name: values.item(place["request"]) for name, values in own}
        return Order(number=number, **facts)

    @cached_property
    def vehicles(self) -> Vehicles:
        """Each vehicle's kilometres, and the end of its route."""
        simulator, slot = self._moment.now(), self._moment.slot
        table = np.empty((len(Vehicles._fields), simulator.instances[slot].scenario.vehicles))
        day_view.read_vehicles(simulator.batch, slot, table)
        return Vehicles(*_read_only(table))

    @cached_property
    def candidates(self) -> Candidates | None:
        """What each vehicle's taking the new order would do; None once the day is over."""
        if self.order is None:
            return None
        simulator, slot = self._moment.now(), self._moment.slot
        km_change = np.empty(simulator.instances[slot].scenario.vehicles)
        simulator.run(day_view.read_added_km, slot, km_change)
        noted, available = simulator.batch.candidates[slot, : len(km_change)], km_change < np.inf
        names = "delay_change", "end_change", "end", "order_arrival"
        delay, end_change, end, arrival = (np.where(available, noted[n], np.inf) for n in names)
        return Candidates._make(
            map(_read_only, (available, delay, end_change, km_change, end, arrival))
        )


def whole_view(simulator: "Simulator", slot: int = 0) -> DayView:
    """A view with every part read, so that it can be kept."""
    moment = Moment(simulator, slot)
    view = DayView(moment)
    for part in ("time", "depots", "order", "vehicles", "candidates", "refused"):
        getattr(view, part)
    for name in (names := column_names(simulator, slot)):
        getattr(view.orders, name)
    view.orders.__dict__["_all_names"] = names
    moment.simulator = None
    return view


def _read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array

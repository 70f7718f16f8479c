"""Read-only records of a day: the paper's state, and the log of visits. Places are in km."""

from dataclasses import dataclass

from sdd_gym.engine.layout import Day
from sdd_gym.envs.simulator import Simulator
from sdd_gym.scenario import Scenario


@dataclass(frozen=True)
class Order:
    number: int
    placed: float
    x: float
    y: float
    due: float


@dataclass(frozen=True)
class Stop:
    """A planned stop: at the customer of `order`, or at `depot`."""

    x: float
    y: float
    arrival: float
    order: Order | None = None
    loaded: bool = False
    depot: int | None = None


@dataclass(frozen=True)
class State:
    """What the dispatcher knows at a decision, and nothing of the future."""

    time: float
    routes: tuple[tuple[Stop, ...], ...]
    order: Order | None  # the new order; None once the day is over


@dataclass(frozen=True)
class Visit:
    """A stop that was made. A vehicle that idles at a depot has `start` after `arrival`."""

    vehicle: int
    order: int | None
    depot: int | None
    arrival: float
    start: float


@dataclass(frozen=True)
class DayLog:
    """A finished day. Each vehicle's visits are in sequence; its last is the return home."""

    scenario: Scenario
    depots: tuple[tuple[float, float], ...]
    orders: tuple[Order, ...]
    visits: tuple[Visit, ...]
    total_reward: float


def read_state(simulator: Simulator) -> State:
    day = simulator.day
    routes = tuple(_route(day, vehicle) for vehicle in range(simulator.vehicles))
    order = _order(day, simulator.order) if simulator.orders_left else None
    return State(simulator.now, routes, order)


def read_visits(simulator: Simulator) -> tuple[Visit, ...]:
    """The visits made so far, vehicle by vehicle."""
    day = simulator.day
    rows = sorted(day.visits[: day.clock["visits"][0]].tolist(), key=lambda row: row[0])
    depots = int(day.rules["depots"][0])
    return tuple(
        Visit(vehicle, *((None, place) if place < depots else (place - depots, None)), *times)
        for vehicle, place, *times in rows
    )


def read_orders(simulator: Simulator) -> tuple[Order, ...]:
    """The orders assigned so far."""
    day = simulator.day
    return tuple(_order(day, number) for number in range(simulator.order))


def _order(day: Day, number: int) -> Order:
    place = day.places[day.rules["depots"][0] + number]
    return Order(number, *(float(place[name]) for name in ("placed", "x", "y", "due")))


def _route(day: Day, vehicle: int) -> tuple[Stop, ...]:
    start, count = day.routes[["first", "stops"]][vehicle].tolist()
    rows = day.stops[["x", "y", "arrival", "place", "loaded"]][start : start + count].tolist()
    depots = int(day.rules["depots"][0])
    return tuple(
        Stop(x, y, arrival, depot=place)
        if place < depots
        else Stop(x, y, arrival, _order(day, place - depots), loaded)
        for x, y, arrival, place, loaded in rows
    )

"""Read-only records of a day: the paper's state, and the log of visits. Places are in km."""

from dataclasses import dataclass

from sdd_gym.engine.layout import NONE, Day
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
    return tuple(
        Visit(vehicle, None if order == NONE else order, None if depot == NONE else depot, *times)
        for vehicle, order, depot, *times in rows
    )


def read_orders(simulator: Simulator) -> tuple[Order, ...]:
    """The orders assigned so far."""
    day = simulator.day
    return tuple(_order(day, number) for number in range(simulator.order))


def _order(day: Day, number: int) -> Order:
    stop = day.stops[len(day.routes) + number]
    return Order(number, *(float(stop[name]) for name in ("placed", "x", "y", "due")))


def _route(day: Day, vehicle: int) -> tuple[Stop, ...]:
    def at_depot(depot: int, arrival: float) -> Stop:
        site = day.depots[depot]
        return Stop(float(site["x"]), float(site["y"]), float(arrival), depot=int(depot))

    route, stops = day.routes[vehicle], []
    index = int(route["first"])
    while index != NONE:
        stop = day.stops[index]
        if index == vehicle:
            stops.append(at_depot(route["load_depot"], stop["arrival"]))
        else:
            order = _order(day, index - len(day.routes))
            stops.append(
                Stop(order.x, order.y, float(stop["arrival"]), order, bool(stop["loaded"]))
            )
        if index == route["load_after"]:
            stops.append(at_depot(route["load_depot"], route["load_arrival"]))
        index = int(stop["next"])
    if route["customers"]:
        stops.append(at_depot(stop["home"], route["end"]))
    return tuple(stops)

"""Read-only records of a day: the paper's state, and the log of visits. Places are in km."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.engine import proposals
from sdd_gym.engine.layout import Day
from sdd_gym.scenario import Scenario
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator

Decisions = Literal["assignment", "replanning", "hindsight"]


@dataclass(frozen=True)
class Order:
    number: int
    placed: float
    x: float
    y: float
    due: float
    size: float = 1.0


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


@dataclass(frozen=True, eq=False)
class LoggedTable:
    """A place drives straight to its nearest anchor, and from there counts as its point."""

    anchors: Floats  # (m, 2)
    points: Integers  # (m,)
    minutes: Floats  # (n, n)


@dataclass(frozen=True)
class DayLog:
    """A finished day. Each vehicle's visits are in sequence; its last is the return home."""

    scenario: Scenario
    depots: tuple[tuple[float, float], ...]
    orders: tuple[Order, ...]
    visits: tuple[Visit, ...]
    total_reward: float
    decisions: Decisions = "assignment"  # which rules the day was played by
    table: LoggedTable | None = field(default=None, repr=False, compare=False)  # or straight lines


def read_state(simulator: Simulator) -> State:
    day = simulator.day
    routes = tuple(_route(day, vehicle) for vehicle in range(simulator.vehicles))
    order = _order(day, simulator.order) if simulator.orders_left else None
    return State(simulator.now, routes, order)


def simulator_at(instance: Instance, state: State) -> Simulator:
    """A simulator whose routes and new order are those of `state`. No order follows that one."""
    assert state.order is not None
    stops, depots = [stop for route in state.routes for stop in route], len(instance.depots)
    rows = np.zeros((state.order.number + 1, 5))
    for order in (state.order, *(stop.order for stop in stops if stop.order)):
        rows[order.number] = order.placed, order.x, order.y, order.due - order.placed, order.size
    simulator = Simulator([instance])
    simulator.start(rows)
    simulator.reserve_stops(len(stops))
    places = np.array([depots + stop.order.number if stop.order else stop.depot for stop in stops])
    loaded = np.array([stop.loaded for stop in stops])
    ends = np.cumsum([len(route) for route in state.routes])
    arrivals = np.array([route[0].arrival for route in state.routes])
    proposals.restore(simulator.batch, places, loaded, ends, arrivals)
    return simulator


def read_day(simulator: Simulator, decisions: Decisions) -> DayLog:
    instance, reward = simulator.instances[0], float(simulator.batch.clock["reward"][0, 0])
    depots = tuple((x, y) for x, y in instance.depots.tolist())
    orders, visits = read_orders(simulator), read_visits(simulator)
    table = None
    if (model := instance.travel_model) is not None:
        table = LoggedTable(model.anchors.places, model.anchors.points, model.minutes)
    return DayLog(instance.scenario, depots, orders, visits, reward, decisions, table)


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
    return Order(number, *(float(place[name]) for name in ("placed", "x", "y", "due", "size")))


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

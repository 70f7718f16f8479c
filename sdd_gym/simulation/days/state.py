"""Read-only records of a day: the paper's state, its log, and itineraries. Places are in km."""

import copy
import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from sdd_gym.engine import plans
from sdd_gym.engine.dynamics.initial_state import start_day
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE, Day, Records
from sdd_gym.engine.dynamics.travel import as_square
from sdd_gym.scenario.keys import Scenario
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.fleet import Vehicle
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import traffic_parts
from sdd_gym.support.arrays import PREPARATION, Floats, Integers, widened

Decisions = Literal["assignment", "replanning", "hindsight"]

Point = tuple[float, float]


@dataclass(frozen=True)
class Order:
    number: int
    placed: float
    x: float
    y: float
    due: float
    size: float = 1.0
    depot: int | None = None  # the only one that has its goods, under `stock`
    ready: float = math.nan  # when its goods are; by default when it is placed

    def __post_init__(self) -> None:
        if math.isnan(self.ready):
            object.__setattr__(self, "ready", self.placed)


@dataclass(frozen=True)
class Stop:
    """A planned stop: at the customer of `order`, or at `depot`."""

    x: float
    y: float
    arrival: float
    order: Order | None = None
    loaded: bool = False
    depot: int | None = None
    wait: float = 0.0  # minutes from its arrival until its goods are ready, and it is charged


@dataclass(frozen=True)
class State:
    """What the dispatcher knows at a decision, and nothing of the future."""

    time: float
    routes: tuple[tuple[Stop, ...], ...]
    order: Order | None  # the new order; None once the day is over
    # For each vehicle, if some have a `recharge_time` or a `range`:
    charged_at: tuple[float, ...] = ()  # when the recharge at its first stop ends, or has ended
    km_since_depot: tuple[float, ...] = ()  # from its last depot stop up to its first stop


@dataclass(frozen=True)
class Visit:
    """A stop that was made. After idling or waiting at a depot, `start` is after `arrival`."""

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
    km: Floats | None = None  # likewise, if it has distances and some vehicle's range needs them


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
    fleet: tuple[Vehicle, ...] = field(default=(), repr=False)  # or as the scenario's `vehicles`
    factors: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)  # or all 1
    # For traffic by clock time: each factor, and the minute until which it holds.
    traffic: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    pickup_points: tuple[Point, ...] = field(default=(), repr=False)
    # Under hard deadlines. The `number` of each counts all requests, and not only the orders.
    refused: tuple[Order, ...] = field(default=(), repr=False)


def read_state(simulator: Simulator) -> State:
    day = simulator.day
    routes = tuple(_route(day, vehicle) for vehicle in range(simulator.vehicles))
    order = read_order(day, simulator.order) if simulator.orders_left else None
    if not (day.rules["recharge_time"].any() or np.isfinite(day.rules["range"]).any()):
        return State(simulator.now, routes, order)
    vehicles = day.vehicles[: simulator.vehicles]
    charged_at = tuple(np.maximum(vehicles["charged_at"], vehicles["shift_start"]).tolist())
    return State(
        simulator.now, routes, order, charged_at, tuple(vehicles["km_since_depot"].tolist())
    )


def last_state(simulator: Simulator) -> State:
    """The state of a finished day: the routes as they ran from the last order on."""
    day, now, depots = simulator.day, simulator.now, len(simulator.instances[0].depots)
    routes: list[list[Stop]] = [[] for _ in range(simulator.vehicles)]
    for vehicle, place, arrival, start, _, ready in day.visits[: day.clock["visits"][0]].tolist():
        if start < now - TOLERANCE:
            continue
        x, y = day.places[["x", "y"]][place].tolist()
        if place < depots:
            arrival = max(arrival, now)
            wait = max(start - arrival, 0.0)
            routes[vehicle].append(Stop(x, y, arrival, depot=place, wait=wait))
        else:
            order = read_order(day, place - depots)
            routes[vehicle].append(Stop(x, y, arrival, order, loaded=ready < now - TOLERANCE))
    homes = read_state(simulator).routes
    return State(
        now, tuple((*route, *home) for route, home in zip(routes, homes, strict=True)), None
    )


def simulator_at(instance: Instance, state: State) -> Simulator:
    """A simulator whose routes and new order are those of `state`. No order follows that one."""
    assert state.order is not None
    stops, depots = [stop for route in state.routes for stop in route], len(instance.depots)
    rows = np.zeros((state.order.number + 1, PREPARATION + 1))
    for order in (state.order, *(stop.order for stop in stops if stop.order)):
        allowed, store = order.due - order.placed, NONE if order.depot is None else order.depot
        rows[order.number] = (
            order.placed,
            order.x,
            order.y,
            allowed,
            order.size,
            store,
            order.ready - order.placed,
        )
    simulator = Simulator([instance], gated=False)
    simulator.run(start_day, 0, 0, *simulator.with_rates(rows))
    clock = simulator.batch.clock
    clock["order"], clock["now"] = state.order.number, state.order.placed
    clock["has_ready_times"] |= rows[:, PREPARATION].any()
    places = [depots + stop.order.number if stop.order else stop.depot for stop in stops]
    ends, arrivals = np.cumsum([*map(len, state.routes)]), [stop.arrival for stop in stops]
    routes = plans.Proposal(
        np.arange(len(ends)), ends, np.array(places), np.array(arrivals, float), np.zeros(0)
    )
    if state.charged_at:
        simulator.batch.vehicles["charged_at"] = state.charged_at
        simulator.batch.vehicles["km_since_depot"] = state.km_since_depot
    simulator.run(plans.put_on, routes, np.array([stop.loaded for stop in stops]))
    simulator.batch.vehicles["reached"] = np.inf  # the state has been advanced already
    return simulator


def read_day(simulator: Simulator, decisions: Decisions) -> DayLog:
    instance, reward = simulator.instances[0], float(simulator.batch.clock["reward"][0, 0])
    depots = tuple((x, y) for x, y in instance.depots.tolist())
    orders, visits = read_orders(simulator), read_visits(simulator)
    table = None
    if (model := instance.travel_model) is not None:
        km, needs_km = None, any(v.range < math.inf and not v.air_speed for v in instance.fleet)
        if needs_km and model.km_pairs is not None:
            km = as_square(model.km_pairs.astype(float), len(model.minutes))
        table = LoggedTable(model.anchors.places, model.anchors.points, model.minutes, km)
    places = simulator.day.places[len(depots) :][: len(orders)]
    factors = places[["to_factor", "at_factor", "from_factor"]].tolist()
    scenario = instance.scenario
    return DayLog(
        *(scenario, depots, orders, visits, reward, decisions, table),
        fleet=instance.fleet if instance.groups else (),
        factors=tuple(factors) if set(factors) - {(1, 1, 1)} else (),
        traffic=tuple(traffic_parts(scenario)) if isinstance(scenario.traffic, dict) else (),
        pickup_points=tuple((x, y) for x, y in instance.pickup_points.tolist()),
        refused=read_refused(simulator),
    )


def request_numbers(simulator: Simulator) -> list[int]:
    """The number that each order so far has among the day's requests."""
    first = len(simulator.instances[0].depots)
    numbers: list[int] = simulator.day.places["request"][first : first + simulator.order].tolist()
    return numbers


def read_refused(simulator: Simulator) -> tuple[Order, ...]:
    """The requests refused so far, under hard deadlines."""
    rows, taken = simulator.requests[0][: simulator.request], set(request_numbers(simulator))
    deadline, refused = simulator.instances[0].scenario.deadline, []
    for number, row in enumerate(widened(rows, PREPARATION + 1)[:, : PREPARATION + 1].tolist()):
        if number not in taken:
            placed, x, y, allowed, size, store, preparation = row
            due = placed + (deadline if math.isnan(allowed) else allowed)
            depot = int(store) if store >= 0 else None
            refused.append(Order(number, placed, x, y, due, size, depot, placed + preparation))
    return tuple(refused)


def read_visits(simulator: Simulator) -> tuple[Visit, ...]:
    """The visits made so far, vehicle by vehicle."""
    depots = len(simulator.instances[0].depots)
    return tuple(
        Visit(vehicle, *((None, place) if place < depots else (place - depots, None)), *times)
        for vehicle, place, *times, _, _ in visit_rows(simulator)
    )


def visit_rows(simulator: Simulator) -> list[tuple[int, int, float, float, float, float]]:
    """The visits as the engine's `VISIT`. After the last order they include each return home."""
    day = simulator.day
    rows = day.visits[: day.clock["visits"][0]].tolist()
    if not simulator.orders_left:
        for vehicle in range(simulator.vehicles):
            home, arrival = planned_stops(day, vehicle)[["place", "arrival"]][0].tolist()
            rows.append((vehicle, home, arrival, arrival, arrival, 0.0))
    return sorted(rows, key=lambda row: row[0])


def planned_stops(day: Day, vehicle: int) -> Records:
    start, count = day.routes[["start", "stops"]][vehicle].tolist()
    return day.stops[start : start + count]


def read_orders(simulator: Simulator) -> tuple[Order, ...]:
    """The orders assigned so far."""
    day = simulator.day
    return tuple(read_order(day, number) for number in range(simulator.order))


def read_order(day: Day, number: int) -> Order:
    place = day.places[day.rules["depots"][0] + number]
    facts = (float(place[name]) for name in ("placed", "x", "y", "due", "order_size", "ready"))
    placed, x, y, due, size, ready = facts
    store = None if place["store"] == NONE else int(place["store"])
    return Order(number, placed, x, y, due, size, store, ready)


def _route(day: Day, vehicle: int) -> tuple[Stop, ...]:
    columns = ["x", "y", "arrival", "place", "loaded", "ready", "recharge"]
    rows = planned_stops(day, vehicle)[columns].tolist()
    depots = int(day.rules["depots"][0])
    return tuple(
        Stop(x, y, arrival, depot=place, wait=max(ready - arrival, recharge) if ready else recharge)
        if place < depots
        else Stop(x, y, arrival, read_order(day, place - depots), loaded)
        for x, y, arrival, place, loaded, ready, recharge in rows
    )


class TimedStop(NamedTuple):
    place: Point
    arrival: float
    start: float
    departure: float
    order: Order | None
    depot: int | None
    loaded_at: float  # the minute at which its order comes on board


@dataclass(frozen=True)
class Itineraries:
    """Each vehicle's stops so far and its plan, as they stand just before a decision."""

    tours: list[list[TimedStop]]
    new_order: Order | None
    refused: tuple[Order, ...] = ()

    @classmethod
    def of(cls, simulator: Simulator) -> "Itineraries":
        depots = [(x, y) for x, y in simulator.instances[0].depots.tolist()]
        orders, new_order, refused = read_orders(simulator), None, read_refused(simulator)
        if simulator.orders_left:  # the plans are what happens if no order follows
            new_order, simulator = read_order(simulator.day, len(orders)), copy.deepcopy(simulator)
            simulator.close_early()
        tours: list[list[TimedStop]] = [[] for _ in range(simulator.vehicles)]
        for vehicle, place, arrival, start, departure, ready in visit_rows(simulator):
            order = orders[place - len(depots)] if place >= len(depots) else None
            point, depot = ((order.x, order.y), None) if order else (depots[place], place)
            tours[vehicle].append(TimedStop(point, arrival, start, departure, order, depot, ready))
        return cls(tours, new_order, refused)


def waits_for_goods(tour: list[TimedStop]) -> list[tuple[float, float]]:
    """The spans of time in which the vehicle stands at a depot for goods that are not ready."""
    loads: dict[float, list[Order]] = {}
    for stop in tour:
        loads.setdefault(stop.loaded_at, []).extend([stop.order] if stop.order else [])
    spans = (
        (max(stop.arrival, min(order.placed for order in loads[stop.start])), stop.start)
        for stop in tour
        if not stop.order
        and any(o.placed < o.ready == stop.start for o in loads.get(stop.start, ()))
    )
    return [(start, end) for start, end in spans if start < end]


def recharges(vehicle: Vehicle, tour: list[TimedStop]) -> list[tuple[float, float]]:
    """The spans of time in which the vehicle recharges before it sets off again."""
    visits = (stop for before, stop in pairwise(tour[:-1]) if before.order and not stop.order)
    minutes = vehicle.recharge_time
    return [(stop.arrival, stop.arrival + minutes) for stop in visits if minutes]

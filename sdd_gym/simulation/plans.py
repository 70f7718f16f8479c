"""A planner's side of the simulation: travel times to plan with, and the check of its plan."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.engine import proposals
from sdd_gym.engine.layout import TOLERANCE
from sdd_gym.errors import InputError
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.simulation.state import Order, State, Stop, read_state


@dataclass(frozen=True)
class Depot:
    number: int  # 0 is D1
    x: float
    y: float


Place: TypeAlias = Stop | Order | Depot
Routes: TypeAlias = Sequence[Sequence[Place]] | Mapping[int, Sequence[Place]]


class IllegalPlanError(InputError):
    """A plan breaks a rule of replanning. Nothing was changed."""


class Travel:
    """Depots and free-flow driving times, in minutes. A place is a stop, an order or a depot."""

    def __init__(self, instance: Instance) -> None:
        self.instance, scenario = instance, instance.scenario
        self.service_time, self.loading_time = scenario.service_time, scenario.loading_time
        self.capacity, self.traffic = scenario.capacity, scenario.traffic

    @cached_property
    def depots(self) -> tuple[Depot, ...]:
        return tuple(
            Depot(index, *site) for index, site in enumerate(self.instance.depots.tolist())
        )

    def __call__(self, origin: Place, target: Place) -> float:
        return float(self.matrix([origin], [target])[0, 0])

    def matrix(self, origins: Sequence[Place], targets: Sequence[Place] | None = None) -> Floats:
        """Row i holds the drives from `origins[i]`; by default, to each of the origins."""
        sides = origins, origins if targets is None else targets
        return self.instance.drives(*([(place.x, place.y) for place in side] for side in sides))

    def home(self, last: Place) -> Depot:
        """Where a route ends if `last` is its last call."""
        if self.instance.scenario.idle_at == "first":
            return self.depots[0]
        drives = self.matrix([last], self.depots)[0]
        return self.depots[int(np.argmax(drives <= drives.min() + TOLERANCE))]


def follow_plan(simulator: Simulator, routes: Routes) -> float:
    """Decide by these routes, and return minus the change in planned delay."""
    state, travel = read_state(simulator), Travel(simulator.instances[0])
    planned = whole_plan(state, routes)
    for problem in _broken_rules(state, travel, planned):
        raise IllegalPlanError(f"illegal plan at minute {state.time:g}: {problem}")
    depots = len(travel.depots)
    on_board = {s.order.number for route in state.routes for s in route if s.order and s.loaded}
    calls = [[_call(place) for place in route] for route in planned]
    places = [depots + number if is_order else number for r in calls for is_order, number in r]
    loaded = [is_order and number in on_board for r in calls for is_order, number in r]
    simulator.reserve_stops(len(places))
    ends = np.cumsum([len(route) for route in calls])
    return proposals.follow(simulator.batch, np.array(places), np.array(loaded), ends)


def whole_plan(state: State, routes: Any) -> list[list[Place]]:
    """A copy of the plan, with a list of places for every vehicle."""
    vehicles = range(len(state.routes))
    if isinstance(routes, Mapping):
        for vehicle in routes.keys() - set(vehicles):
            raise IllegalPlanError(
                f"the plan names vehicle {vehicle!r}; there are vehicles 0 to {vehicles[-1]}"
            )
        routes = [routes.get(vehicle, state.routes[vehicle]) for vehicle in vehicles]
    if not isinstance(routes, Sequence) or len(routes) != len(vehicles):
        got = f"{len(routes)} routes" if isinstance(routes, Sequence) else repr(routes)
        raise IllegalPlanError(
            f"a plan is a route for each of the {len(vehicles)} vehicles, or a dict from vehicle "
            f"to route; got {got}"
        )
    for vehicle, route in enumerate(routes):
        for place in route if isinstance(route, Sequence) else [route]:
            if place is route or not isinstance(place, Stop | Order | Depot):
                raise IllegalPlanError(
                    f"vehicle {vehicle}'s route must be a list of stops, orders and depots; "
                    f"got {place!r}"
                )
    return [list(route) for route in routes]


def _broken_rules(state: State, travel: Travel, routes: list[list[Place]]) -> Iterator[str]:
    assert state.order is not None
    known: dict[tuple[bool, Any], Order | Depot] = {_call(depot): depot for depot in travel.depots}
    known[_call(state.order)] = state.order
    carriers: dict[tuple[bool, Any], int] = {}
    for vehicle, stops in enumerate(state.routes):
        known |= {_call(stop): stop.order for stop in stops if stop.order}
        carriers |= {_call(stop): vehicle for stop in stops if stop.loaded}

    served: dict[tuple[bool, Any], int] = {}
    for vehicle, (route, (first, *_)) in enumerate(zip(routes, state.routes, strict=True)):
        who, calls = f"vehicle {vehicle}", [_call(place) for place in route]
        if not route or calls[0] != _call(first):
            yield f"{who} must keep its first stop, {_name(_call(first))}: there is no diversion"
        if isinstance(route[0], Stop) and route[0].arrival != first.arrival:
            yield f"{who} must keep its arrival at {_name(calls[0])}, minute {first.arrival:g}"
        for call in calls:
            is_order, what = call[0], _name(call)
            if call not in known:
                yield f"{who} calls at {what}, which {'is not open' if is_order else 'is unknown'}"
            if not is_order:
                continue
            if call in served:
                yield f"{what} must be served once, but vehicle {served[call]} and {who} have it"
            elif carriers.get(call, vehicle) != vehicle:
                yield f"{what} is loaded, so it must stay on vehicle {carriers[call]}, not {who}"
            served[call] = vehicle
        yield from _unloaded(who, [known[call] for call in calls], set(carriers), travel.capacity)
        last_call = known[calls[max(len(calls) - 2, 0)]]
        if not _is_home(travel, last_call, known[calls[-1]]):
            home, end = _name(_call(travel.home(last_call))), _name(calls[-1])
            yield f"{who} must end at home, {home}, not at {end}"
    for call in known:
        if call[0] and call not in served:
            was = next((v for v, r in enumerate(state.routes) if call in map(_call, r)), None)
            whose = "the new one" if was is None else f"so far vehicle {was}'s"
            yield f"every open order must be in a route, but {_name(call)}, {whose}, is in none"


def _unloaded(
    who: str, route: list[Order | Depot], loaded: set[tuple[bool, Any]], capacity: float | None
) -> Iterator[str]:
    """Drive the route: each depot loads orders in sequence, up to the first that does not fit."""
    orders = [place for place in route if isinstance(place, Order)]
    waiting = deque(order for order in orders if _call(order) not in loaded)
    free = (capacity or np.inf) - sum(order.size for order in orders if _call(order) in loaded)
    has_called = False
    for place in route:
        if isinstance(place, Depot):
            has_called = True
            while waiting and waiting[0].size <= free + TOLERANCE:
                free -= waiting.popleft().size
        elif waiting and place is waiting[0]:
            why = (
                f" with room for its size {place.size:g} in capacity={capacity:g}"
                if has_called
                else ""
            )
            yield f"order {place.number} is not loaded, so {who} must visit a depot before it{why}"
        else:
            free += place.size


def _is_home(travel: Travel, last_call: Place, end: Place) -> bool:
    home = travel.home(last_call)
    if end == home or not isinstance(end, Depot) or travel.instance.scenario.idle_at == "first":
        return end == home
    return travel(last_call, end) <= travel(last_call, home) + TOLERANCE


def _call(place: Place) -> tuple[bool, Any]:
    """Whether a place is an order's, and the number of that order or of the depot."""
    if isinstance(place, Stop):
        return (False, place.depot) if place.order is None else (True, place.order.number)
    return isinstance(place, Order), place.number


def _name(call: tuple[bool, Any]) -> str:
    return f"{'order' if call[0] else 'depot'} {call[1]}"

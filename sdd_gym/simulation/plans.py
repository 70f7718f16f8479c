"""A planner's side of the simulation: travel times to plan with, and the check of its plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from sdd_gym.arrays import Floats
from sdd_gym.engine.dynamics import proposals
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE
from sdd_gym.errors import InputError
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.simulation.state import Order, State, Stop, read_order, read_state, try_out, visit_rows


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
        self.fleet = instance.fleet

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

    def home(self, last: Place, vehicle: int | None = None) -> Depot:
        """Where the vehicle's route ends if `last` is its last call."""
        if vehicle is None and len({one.home for one in self.fleet}) > 1:
            raise InputError("the fleet's homes differ, so say whose: home(last, vehicle)")
        if (home := self.fleet[vehicle or 0].home) is not None:
            return self.depots[home]
        return self.depots[int(self.instance.nearest_depots([(last.x, last.y)])[0])]


def follow_plan(simulator: Simulator, routes: Routes) -> float:
    """Decide by these routes, and return minus the change in planned delay."""
    state, travel = read_state(simulator), Travel(simulator.instances[0])
    planned = whole_plan(state, routes)
    for problem in _broken_rules(simulator, state, travel, planned):
        raise IllegalPlanError(f"illegal plan at minute {state.time:g}: {problem}")
    proposals.accept(simulator.batch, True)
    simulator.prepare()
    return float(simulator.batch.clock["last_reward"][0, 0])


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


def _broken_rules(
    simulator: Simulator, state: State, travel: Travel, routes: list[list[Place]]
) -> Iterator[str]:
    """If there are none, the engine has tried the routes out, and is ready to accept them."""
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
        last_call = known[calls[max(len(calls) - 2, 0)]]
        if not _is_home(travel, vehicle, last_call, known[calls[-1]]):
            home, end = _name(_call(travel.home(last_call, vehicle))), _name(calls[-1])
            yield f"{who} must end at home, {home}, not at {end}"
    for call in known:
        if call[0] and call not in served:
            was = next((v for v, r in enumerate(state.routes) if call in map(_call, r)), None)
            whose = "the new one" if was is None else f"so far vehicle {was}'s"
            yield f"every open order must be in a route, but {_name(call)}, {whose}, is in none"
    yield from _undrivable(simulator, state, travel, routes, set(carriers))


def _undrivable(
    simulator: Simulator,
    state: State,
    travel: Travel,
    routes: list[list[Place]],
    loaded: set[tuple[bool, Any]],
) -> Iterator[str]:
    routes = [_with_last_call(simulator, state, travel, *each) for each in enumerate(routes)]
    calls = [_call(place) for route in routes for place in route]
    places = [number + is_order * len(travel.depots) for is_order, number in calls]
    found = try_out(simulator, state, routes, places, [call in loaded for call in calls])
    for vehicle, (_, position, in_time) in enumerate(found.tolist()):
        own, route = travel.fleet[vehicle], routes[vehicle]
        if position != NONE:
            order, why = read_order(simulator.day, _call(route[position])[1]), ""
            visits = [number for is_order, number in map(_call, route[:position]) if not is_order]
            if visits and order.depot in (None, *visits):
                why = f" with room for its size {order.size:g} in capacity={own.capacity:g}"
            depot = "a depot" if order.depot is None else _name((False, order.depot))
            yield (
                f"order {order.number} is not loaded, so vehicle {vehicle} must visit {depot} "
                f"before it{why}"
            )
        elif not in_time:
            yield (
                f"vehicle {vehicle}'s route must end with its shift, at minute {own.shift[1]:g}, "
                "or else no later than it did before"
            )


def _with_last_call(
    simulator: Simulator, state: State, travel: Travel, vehicle: int, route: list[Place]
) -> list[Place]:
    """A vehicle that was sent to a depot to load calls there before it rests, unless it is home."""
    if len(route) > 1 or len(state.routes[vehicle]) == 1:
        return route
    made = [place for number, place, *_ in visit_rows(simulator) if number == vehicle]
    if not made:
        return route
    depots, first = travel.depots, travel.depots[_call(route[0])[1]]
    order = made[-1] - len(depots)
    last: Place = depots[made[-1]] if order < 0 else read_order(simulator.day, order)
    return route if _is_home(travel, vehicle, last, first) else [first, travel.home(first, vehicle)]


def _is_home(travel: Travel, vehicle: int, last_call: Place, end: Place) -> bool:
    home = travel.home(last_call, vehicle)
    if end == home or not isinstance(end, Depot) or travel.fleet[vehicle].home is not None:
        return end == home
    return travel(last_call, end) <= travel(last_call, home) + TOLERANCE


def _call(place: Place) -> tuple[bool, Any]:
    """Whether a place is an order's, and the number of that order or of the depot."""
    if isinstance(place, Stop):
        return (False, place.depot) if place.order is None else (True, place.order.number)
    return isinstance(place, Order), place.number


def _name(call: tuple[bool, Any]) -> str:
    return f"{'order' if call[0] else 'depot'} {call[1]}"

"""A planner's side of the simulation: times to plan with, and the check of its plan."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from sdd_gym.engine import plans
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.engine.rules.judge import Rule
from sdd_gym.errors import InputError
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import State, planned_stops, read_order, read_state, visit_rows
from sdd_gym.simulation.plans.schedules import (
    Depot,
    IllegalPlanError,
    Place,
    Schedule,
    call_at,
    checked_route,
    schedules,
)
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import SingleLegs
from sdd_gym.support.arrays import Floats

Routes: TypeAlias = Sequence[Sequence[Place]] | Mapping[int, Sequence[Place]]


class Travel:
    """Depots, driving times and schedules, in minutes. A place is a stop, an order or a depot."""

    def __init__(self, instance: Instance, simulator: Simulator | None = None) -> None:
        self.instance, scenario = instance, instance.scenario
        self.service_time, self.loading_time = scenario.service_time, scenario.loading_time
        self.capacity, self.traffic = scenario.capacity, scenario.traffic
        self.fleet, self._simulator = instance.fleet, simulator
        self._legs: dict[int, SingleLegs] = {}  # by the kind of vehicle

    @cached_property
    def depots(self) -> tuple[Depot, ...]:
        return tuple(
            Depot(index, *site) for index, site in enumerate(self.instance.depots.tolist())
        )

    def _legs_of(self, vehicle: int | None) -> SingleLegs:
        kind = 0 if vehicle is None else int(self.instance.vehicle_records["kind"][vehicle])
        if kind not in self._legs:
            instance, rules = self.instance, self.instance.rules[kind : kind + 1].copy()
            rules["kind"] = 0
            model = None if rules["flies"][0] else instance.travel_model
            self._legs[kind] = SingleLegs(instance.scenario, model, rules, instance.depots)
        return self._legs[kind]

    def __call__(self, origin: Place, target: Place, vehicle: int | None = None) -> float:
        """The free-flow drive; or the flight, for a `vehicle` that flies."""
        return self._legs_of(vehicle).between((origin.x, origin.y), (target.x, target.y))

    def matrix(
        self,
        origins: Sequence[Place],
        targets: Sequence[Place] | None = None,
        vehicle: int | None = None,
    ) -> Floats:
        """Row i holds the legs from `origins[i]`; by default, to each of the origins."""
        sides = origins, origins if targets is None else targets
        return self._legs_of(vehicle).matrix(*([(one.x, one.y) for one in side] for side in sides))

    def home(self, last: Place, vehicle: int | None = None) -> Depot:
        """The depot at which the vehicle's route ends, if `last` is its last call."""
        if vehicle is None and len(self._ways_home) > 1:
            raise InputError("the fleet's homes differ, so say whose: home(last, vehicle)")
        home, legs = self.fleet[vehicle or 0].home, self._legs_of(vehicle or 0)
        return self.depots[legs.nearest_depot((last.x, last.y)) if home is None else home]

    @cached_property
    def _ways_home(self) -> set[tuple[int | None, bool]]:
        """Each home; or for the nearest depot, whether it is the nearest by air and not by road."""
        has_table = self.instance.travel_model is not None
        return {(v.home, has_table and v.home is None and bool(v.air_speed)) for v in self.fleet}

    def schedule(self, vehicle: int, stops: Sequence[Place]) -> Schedule:
        """The arrivals, the delay and any broken rule, if the vehicle drove this route from now.

        The engine itself times it, with traffic, loading, and the vehicle's speed and shift.
        """
        return self.schedules([(vehicle, stops)])[0]

    def schedules(self, routes: Iterable[tuple[int, Sequence[Place]]]) -> list[Schedule]:
        """`schedule` for many pairs of a vehicle and its stops, at far less cost for each."""
        return [schedule for _, schedule in self._judged(routes)]

    def _judged(self, routes: Iterable[Any]) -> list[tuple[int, Schedule]]:
        if self._simulator is None or not self._simulator.moving().has_started:
            raise InputError("a schedule needs a day: reset the env, and take env.unwrapped.travel")
        routes = [checked_route(self._simulator.vehicles, pair) for pair in routes]
        return schedules(self._simulator, [self._with_last_call(*pair) for pair in routes])

    def _with_last_call(self, vehicle: int, route: Sequence[Place]) -> tuple[int, Sequence[Place]]:
        """A vehicle that was sent to a depot to load calls there before it rests, unless home."""
        simulator = self._simulator
        assert simulator is not None
        if len(route) != 1 or self.fleet[vehicle].home is not None:
            return vehicle, route
        planned = planned_stops(simulator.day, vehicle)["place"].tolist()
        made = [place for number, place, *_ in visit_rows(simulator) if number == vehicle]
        if len(planned) == 1 or not made or call_at(route[0]) != (False, planned[0]):
            return vehicle, route
        order, (first,) = made[-1] - len(self.depots), route
        last: Place = self.depots[made[-1]] if order < 0 else read_order(simulator.day, order)
        to_home = self(last, self.home(last, vehicle), vehicle)
        is_home = self(last, first, vehicle) <= to_home + TOLERANCE
        return vehicle, route if is_home else [first, self.home(first, vehicle)]


def travel_in(simulator: Simulator) -> Travel:
    """The same one each time, because it remembers the places that it has looked up."""
    if getattr(simulator.travel, "_simulator", None) is not simulator:
        simulator.travel = Travel(simulator.instances[0], simulator)
    travel: Travel = simulator.travel
    return travel


def follow_plan(simulator: Simulator, routes: Routes | None) -> float:
    """Decide by these routes, and return the reward.

    Under hard deadlines, None refuses the request. So does a plan that lacks it or is not in time,
    and if that plan would have changed a route, it counts as overruled.
    """
    state, is_hard = read_state(simulator), simulator.has_hard_deadlines
    planned = whole_plan(state, state.routes if is_hard and routes is None else routes)
    judged = travel_in(simulator)._judged(enumerate(planned))
    rule, worst = min(judged, key=lambda one: one[0])
    # A route that lacks an order is better explained by the plan as a whole.
    problem = worst.broken_rule
    if rule >= Rule.WHOLE_LOAD or not problem:
        problem = next(iter(_unserved(state, planned, is_hard)), problem)
    if problem:
        raise IllegalPlanError(f"illegal plan at minute {state.time:g}: {problem}")
    calls = [[*map(call_at, route)] for route in planned]
    has_request = any((True, simulator.order) in route for route in calls)
    if not (has_request and plans.accept(simulator.batch)):
        plans.refuse(simulator.batch)
        simulator.batch.clock["overruled"] += calls != [[*map(call_at, r)] for r in state.routes]
    simulator.prepare()
    return float(simulator.batch.clock["last_reward"][0, 0])


def whole_plan(state: State, routes: Any) -> list[list[Place]]:
    """A copy of the plan, with a list of places for every vehicle."""
    vehicles = range(len(state.routes))
    if isinstance(routes, Mapping):
        if strangers := routes.keys() - set(vehicles):
            vehicle = strangers.pop()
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
    return [list(checked_route(len(vehicles), pair)[1]) for pair in enumerate(routes)]


def _unserved(state: State, routes: list[list[Place]], may_refuse: bool) -> Iterator[str]:
    """Every open order must be in exactly one route."""
    assert state.order is not None
    served: dict[int, int] = {}
    for vehicle, route in enumerate(routes):
        for number in (number for is_order, number in map(call_at, route) if is_order):
            if served.setdefault(number, vehicle) != vehicle:
                both = f"vehicle {served[number]} and vehicle {vehicle}"
                yield f"order {number} must be served once, but {both} have it"
    owners = {} if may_refuse else {state.order.number: "the new one"}
    for vehicle, stops in enumerate(state.routes):
        owners |= {s.order.number: f"so far vehicle {vehicle}'s" for s in stops if s.order}
    for number, whose in owners.items():
        if number not in served:
            yield f"every open order must be in a route, but order {number}, {whose}, is in none"

"""What the engine makes of a route that a user proposes, with any broken rule in words."""

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.engine import plans
from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.rules.judge import Rule
from sdd_gym.engine.rules.replanning import NOTE, VERDICT
from sdd_gym.errors import InputError
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Order, Stop, read_order


@dataclass(frozen=True)
class Depot:
    number: int  # 0 is D1
    x: float
    y: float


Place: TypeAlias = Stop | Order | Depot


class IllegalPlanError(InputError):
    """A plan breaks a rule of replanning. Nothing was changed."""


class _Verdict(NamedTuple):
    arrivals: tuple[float, ...]  # one for each stop
    delay: float  # of all its orders
    broken_rule: str | None  # None if it is legal


class Schedule(_Verdict):
    """A route as it would be driven. With a wrong first stop or an unknown one, times are NaN.

    It unpacks into `arrivals`, `delay` and `broken_rule`.
    """

    waits: tuple[float, ...] = ()  # for each stop, the minutes that it waits for goods or recharges


def schedules(
    simulator: Simulator, routes: Sequence[tuple[int, Sequence[Place]]]
) -> list[tuple[int, Schedule]]:
    """Each with the `Rule` that it breaks. The engine keeps each vehicle's last, to accept."""
    day, depots = simulator.day, len(simulator.instances[0].depots)
    places = [_number(place, depots) for _, route in routes for place in route]
    ends = list(itertools.accumulate(len(route) for _, route in routes))
    vehicles = np.array([vehicle for vehicle, _ in routes], np.int64)
    arrays = vehicles, np.array(ends, np.int64), np.array(places, np.int64)
    proposal = plans.Proposal(*arrays, *np.full((2, len(places)), np.nan))
    notes = np.empty(depots + simulator.order + 1, NOTE)
    verdicts = np.empty(len(routes), VERDICT)
    simulator.run(plans.try_out, proposal, notes, verdicts)

    found, arrivals, waits = [], proposal.arrivals.tolist(), proposal.waits.tolist()
    for (vehicle, route), end, verdict in zip(routes, ends, verdicts.tolist(), strict=True):
        (delay, rule, place), start, broken = verdict, end - len(route), None
        if rule != Rule.ALL_KEPT:
            call = next(itertools.compress(route, (p == place for p in places[start:end])), None)
            broken = _Breach(simulator, day, vehicle, route, place, call).words(rule, notes)
        claimed = getattr(route[0], "arrival", None) if rule > Rule.OPEN_ORDERS else None
        if claimed is not None and claimed != arrivals[start]:
            rule, first = Rule.FIRST_STOP, name_of(route[0])
            broken = (
                f"vehicle {vehicle} must keep its arrival at {first}, minute {arrivals[start]:g}"
            )
        found.append((rule, Schedule(tuple(arrivals[start:end]), delay, broken)))
        found[-1][1].waits = tuple(waits[start:end])
    return found


def checked_route(vehicles: int, pair: Any) -> tuple[int, Sequence[Place]]:
    try:
        vehicle, route = pair
        vehicle = operator.index(vehicle)
    except (TypeError, ValueError):
        raise InputError(f"a route is given as (vehicle, stops); got {pair!r}") from None
    if not 0 <= vehicle < vehicles:
        raise IllegalPlanError(
            f"the plan names vehicle {vehicle!r}; there are vehicles 0 to {vehicles - 1}"
        )
    wrong = [route]
    if isinstance(route, list | tuple | Sequence):
        wrong = [place for place in route if not isinstance(place, _PLACES)]
    if wrong:
        raise IllegalPlanError(
            f"vehicle {vehicle}'s route must be a list of stops, orders and depots; "
            f"got {wrong[0]!r}"
        )
    return vehicle, route


_PLACES = Stop, Order, Depot


def call_at(place: Place) -> tuple[bool, Any]:
    """Whether a place is an order's, and the number of that order or of the depot."""
    if isinstance(place, Stop):
        return (False, place.depot) if place.order is None else (True, place.order.number)
    return isinstance(place, Order), place.number


def _number(place: Place, depots: int) -> int:
    """The engine's; NONE for one that cannot exist."""
    is_order, number = call_at(place)
    if not isinstance(number, int | np.integer) or not 0 <= number < (
        2**62 if is_order else depots
    ):
        return NONE
    return int(number) + depots if is_order else int(number)


def name_of(place: Place) -> str:
    is_order, number = call_at(place)
    return f"order {number}" if is_order else _depot_name(number)


def _depot_name(number: Any) -> str:
    """Code counts depots from 0, and people from D1."""
    return f"D{number + 1}" if isinstance(number, int | np.integer) else f"the depot {number!r}"


class _Breach(NamedTuple):
    simulator: Simulator
    day: Day
    vehicle: int
    route: Sequence[Place]
    place: int  # that the rule is about
    call: Place | None  # the route's first at that place

    def words(self, rule: int, notes: Any) -> str:
        instance, who = self.simulator.instances[0], f"vehicle {self.vehicle}"
        number = self.place - len(instance.depots)
        what = _depot_name(self.place) if number < 0 else f"order {number}"
        match rule:
            case Rule.FIRST_STOP:
                return f"{who} must keep its first stop, {what}: there is no diversion"
            case Rule.OPEN_ORDERS:
                assert self.call is not None
                why = "is not open" if call_at(self.call)[0] else "is unknown"
                return f"{who} calls at {name_of(self.call)}, which {why}"
            case Rule.ONCE:
                return f"{what} must be served once, but {who} has it twice"
            case Rule.OWN_LOAD | Rule.WHOLE_LOAD:
                stays = (
                    f"{what} is loaded, so it must stay on vehicle {notes[self.place]['carrier']}"
                )
                return stays if rule == Rule.WHOLE_LOAD else f"{stays}, not {who}"
            case Rule.HOME:
                return f"{who} must end at home, {what}, not at {name_of(self.route[-1])}"
            case Rule.LOADING:
                return f"{what} is not loaded, so {who} must visit {self._needed_visit(number)}"
            case Rule.EMPTY:
                return f"{who} calls at {what} with goods on board, but preemptive_returns is false"
            case Rule.SHIFT:
                return f"{who}'s {self._shift_duty()}, or else no later than it did before"
            case Rule.RANGE:
                km = instance.fleet[self.vehicle].range
                return f"{who} cannot reach {what}: its range is {km:g} km from depot to depot"
        return f"{who} breaks the rule {Rule(rule).name} at {what}"

    def _shift_duty(self) -> str:
        own = self.simulator.instances[0].fleet[self.vehicle]
        duty = "route must end with" if own.shift_ends == "home" else "last load must start in"
        return f"{duty} its shift, at minute {own.shift[1]:g}"

    def _needed_visit(self, number: int) -> str:
        order, calls = read_order(self.day, number), [*map(call_at, self.route)]
        visits = [depot for is_order, depot in calls[: calls.index((True, number))] if not is_order]
        visit = f"{'a depot' if order.depot is None else _depot_name(order.depot)} before it"
        if not self.simulator.instances[0].scenario.preemptive_returns:
            return f"{visit}, with only orders of that load in between, and room for them all"
        if visits and order.depot in (None, *visits):
            capacity = self.simulator.instances[0].fleet[self.vehicle].capacity
            return f"{visit} with room for its size {order.size:g} in capacity={capacity:g}"
        return visit

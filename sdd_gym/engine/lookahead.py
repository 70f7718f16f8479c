"""Play sampled futures from the present state of a day, without touching the day itself."""

from sdd_gym.arrays import Floats, Integers
from sdd_gym.engine.attention import network as attention
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import decide, set_orders
from sdd_gym.engine.layout import Day, day_at, is_over, new_order_place
from sdd_gym.engine.playing import scorer_choice
from sdd_gym.engine.pool import bare_route_of, copy_stops, route_of
from sdd_gym.engine.route_features import RouteArrays
from sdd_gym.engine.scoring import Network, Workspace

Scoring = tuple[Network, Workspace]
Attending = tuple[attention.Weights, RouteArrays, attention.Workspace]


@kernel
def try_vehicles(
    batch: Day,
    sandbox: Day,
    vehicles: Integers,
    future: Floats,
    rates: Floats,
    scoring: Scoring | None,
    attending: Attending | None,
    delays: Floats,
) -> None:
    """Write the delay that each of `vehicles` leads to if `future` follows the present order.

    The future is decided by `scoring` or `attending`, or with neither by myopic.
    """
    day, trial = day_at(batch, 0), day_at(sandbox, 0)
    for index in range(len(vehicles)):
        _copy_present(day, trial)
        set_orders(trial, trial.clock[0].order + 1, future, rates)
        reward = decide(trial, vehicles[index])
        while not is_over(trial):
            vehicle = trial.clock[0].myopic
            if scoring is not None:
                vehicle = scorer_choice(trial, *scoring)
            if attending is not None:
                vehicle = attention.choice(trial, *attending)
            reward += decide(trial, vehicle)
        delays[index] = -reward


@inlined
def _copy_present(day: Day, trial: Day) -> None:
    """Copy the routes and the order being decided: nothing served, nothing yet to come."""
    trial.rules[0], trial.clock[0] = day.rules[0], day.clock[0]
    trial.clock[0].visits = 0
    trial.places[new_order_place(day)] = day.places[new_order_place(day)]
    for depot in range(day.rules[0].depots):
        trial.depots[depot], trial.places[depot] = day.depots[depot], day.places[depot]
    for vehicle in range(day.rules[0].vehicles):
        trial.routes[vehicle] = day.routes[vehicle]
        trial.candidates[vehicle] = day.candidates[vehicle]
        copy_stops(route_of(day, vehicle), route_of(trial, vehicle))
        copy_stops(bare_route_of(day, vehicle), bare_route_of(trial, vehicle))
        for stop in route_of(day, vehicle):
            trial.places[stop.place] = day.places[stop.place]

"""The annealing: from a day that was played, to the best tours found, played by the engine."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel
from sdd_gym.engine.dynamics.edits import append, copy_route, resize, route_view, stops_of
from sdd_gym.engine.dynamics.records import BEST, KEPT, TOLERANCE, TRIAL, Day, day_at, route_in
from sdd_gym.engine.dynamics.transition import transition
from sdd_gym.engine.hindsight.ruin_and_recreate import recreate, ruin
from sdd_gym.engine.hindsight.tours import Search, copy_tour, settle, uniform
from sdd_gym.engine.hindsight.unserved import cost_of_refusal, drop_until_legal
from sdd_gym.engine.rules import deadlines, shifts

# Both fall geometrically from the first value to the second.
TEMPERATURE = (2.0, 0.02)  # trips
PER_BUSY_MINUTE = (0.8, 0.07)


@kernel
def anneal(batch: Day, search: Search, progress: float, moves: int, rounds: int) -> None:
    """Search on until `moves` or `rounds` have been made in all. `progress` runs from 0 to 1."""
    day, state = day_at(batch, 0), search.state[0]
    if state.random == 0:
        _take_tours(day, search)
    temperature = _between(TEMPERATURE, progress) * day.rules[0].trip
    per_minute = state.per_busy_minute = _between(PER_BUSY_MINUTE, progress)
    while state.moves < moves and state.rounds < rounds and state.least_loss > TOLERANCE:
        state.rounds += 1
        for vehicle in range(day.rules[0].vehicles):
            search.tours[route_in(day, TRIAL, vehicle)].touched = False
        recreate(day, search, ruin(day, search))
        bar = _cost(day, search, KEPT, per_minute) - temperature * np.log(uniform(search))
        accepted, loss = _cost(day, search, TRIAL, per_minute) < bar, _cost(day, search, TRIAL, 0.0)
        for vehicle in range(day.rules[0].vehicles):
            trial, kept = route_in(day, TRIAL, vehicle), route_in(day, KEPT, vehicle)
            if loss < state.least_loss:
                copy_tour(day, search, trial, route_in(day, BEST, vehicle))
            if search.tours[trial].touched:
                copy_tour(day, search, trial if accepted else kept, kept if accepted else trial)
        state.least_loss = min(loss, state.least_loss)


@inlined
def _take_tours(day: Day, search: Search) -> None:
    """Start from the visits of the finished day."""
    for vehicle in range(day.rules[0].vehicles):
        resize(day, route_in(day, TRIAL, vehicle), 0)
        own = day.vehicles[vehicle]
        search.played_until[vehicle] = shifts.duty_by(own, 0.0, own.reached)
    for index in range(day.clock[0].visits):
        visit = day.visits[index]
        append(route_view(day, visit.vehicle), route_in(day, TRIAL, visit.vehicle), visit.place)
        if visit.place >= day.rules[0].depots:  # so it says when its order was loaded
            search.played_until[visit.vehicle] = max(
                search.played_until[visit.vehicle], visit.ready
            )
    for vehicle in range(day.rules[0].vehicles):
        route = route_in(day, TRIAL, vehicle)
        view, home = route_view(day, route), stops_of(day, vehicle)[0].place
        append(view, route, home)
        if day.routes[route].stops == 1:  # it never set off
            append(view, route, home)
        stops_of(day, route)[0].arrival = day.vehicles[vehicle].shift_start
        settle(day, search, route)
        if deadlines.are_hard(day):
            drop_until_legal(day, search, route)
        copy_tour(day, search, route, route_in(day, KEPT, vehicle))
        copy_tour(day, search, route, route_in(day, BEST, vehicle))
    search.state[0].random, search.state[0].least_loss = 1, _cost(day, search, TRIAL, 0.0)


@kernel
def drive_best(batch: Day, search: Search) -> None:
    """Play the finished day anew, each vehicle along its best tour."""
    day = day_at(batch, 0)
    clock = day.clock[0]
    clock.visits, clock.driven, clock.in_hindsight = 0, 0.0, True
    clock.reward = clock.orders if deadlines.are_hard(day) else -search.state[0].least_loss
    for vehicle in range(day.rules[0].vehicles):
        copy_route(day, route_in(day, BEST, vehicle), vehicle)
        if day.routes[vehicle].stops == 2:  # it has no orders
            resize(day, vehicle, 1)
        own = day.vehicles[vehicle]
        own.reached, own.driven = own.shift_start, 0.0
    transition(day)


@inlined
def _cost(day: Day, search: Search, route_set: int, per_busy_minute: float) -> float:
    total, left_out = 0.0, int(day.clock[0].orders)
    for vehicle in range(day.rules[0].vehicles):
        tour = search.tours[route_in(day, route_set, vehicle)]
        total += tour.delay + per_busy_minute * tour.busy
        left_out -= tour.orders
    if left_out == 0:
        return total
    return total + left_out * (cost_of_refusal(day) if deadlines.are_hard(day) else np.inf)


@inlined
def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)

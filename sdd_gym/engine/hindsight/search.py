"""The annealing: from a day that was played, to the best tours found, played by the engine."""

import numpy as np

from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.decisions import move_on
from sdd_gym.engine.hindsight.recreate import recreate
from sdd_gym.engine.hindsight.ruin import ruin
from sdd_gym.engine.hindsight.tours import (
    Search,
    Solution,
    copy_tour,
    settle,
    tour_of,
    trip_end,
    uniform,
)
from sdd_gym.engine.layout import TOLERANCE, Day, day_at
from sdd_gym.engine.routes import advance, link, set_route, set_stop

# Both fall geometrically from the first value to the second.
TEMPERATURE = (2.0, 0.02)  # trips
PER_BUSY_MINUTE = (0.8, 0.07)


@kernel
def take_tours(batch: Day, search: Search) -> None:
    """Start from the visits of the finished day."""
    day, trial = day_at(batch, 0), search.trial
    for visit in day.visits[: day.clock[0].visits]:
        set_stop(day, trial.stops[visit.vehicle, trial.tours[visit.vehicle].stops], visit.place)
        trial.tours[visit.vehicle].stops += 1
    for vehicle in range(day.rules[0].vehicles):
        if trial.tours[vehicle].stops == 1:
            trial.stops[vehicle, 1], trial.tours[vehicle].stops = trial.stops[vehicle, 0], 2
        for position in range(trial.tours[vehicle].stops - 1):
            link(day, tour_of(trial, vehicle), position)
        settle(day, search, vehicle)
        copy_tour(trial, search.current, vehicle)
        copy_tour(trial, search.best, vehicle)
    search.state[0].random, search.state[0].least_delay = 1, _cost(trial, 0.0)


@kernel
def anneal(batch: Day, search: Search, progress: float, moves: int, rounds: int) -> None:
    """Search on until `moves` or `rounds` have been made in all. `progress` runs from 0 to 1."""
    day, state = day_at(batch, 0), search.state[0]
    trial, current = search.trial, search.current
    temperature = _between(TEMPERATURE, progress) * day.rules[0].trip
    per_minute = state.per_busy_minute = _between(PER_BUSY_MINUTE, progress)
    while state.moves < moves and state.rounds < rounds and state.least_delay > TOLERANCE:
        state.rounds += 1
        for tour in trial.tours:
            tour.touched = False
        recreate(day, search, ruin(day, search))
        allowance = -temperature * np.log(uniform(search))
        accepted = _cost(trial, per_minute) < _cost(current, per_minute) + allowance
        record = _cost(trial, 0.0) < state.least_delay
        state.least_delay = min(_cost(trial, 0.0), state.least_delay)
        for vehicle in range(day.rules[0].vehicles):
            if record:
                copy_tour(trial, search.best, vehicle)
            if trial.tours[vehicle].touched:
                source, target = (trial, current) if accepted else (current, trial)
                copy_tour(source, target, vehicle)


@kernel
def drive_best(batch: Day, search: Search) -> None:
    """Play the finished day anew, each vehicle along its best tour."""
    day = day_at(batch, 0)
    day.clock[0].visits, day.clock[0].driven, day.clock[0].reward = 0, 0.0, 0.0
    for vehicle in range(day.rules[0].vehicles):
        stops, end = tour_of(search.best, vehicle), 0
        day.routes[vehicle].reached = day.routes[vehicle].delay = 0.0
        set_route(day, vehicle, stops[:1]["place"], stops[:1]["loaded"], 0.0)
        while len(stops) > 2 and end < len(stops) - 1:
            start, end = end, trip_end(stops, end)
            trip = stops[start : end + 1]
            set_route(day, vehicle, trip["place"], trip["loaded"], trip[0].arrival)
            advance(day, vehicle, np.inf)
    move_on(day)


@inlined
def _cost(solution: Solution, per_busy_minute: float) -> float:
    total = 0.0
    for tour in solution.tours:
        total += tour.delay + per_busy_minute * tour.busy
    return total


@inlined
def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)

"""Whole days of single vehicles, timed trip by trip with the engine's `time_route`."""

from typing import NamedTuple

import numpy as np

from sdd_gym.arrays import Integers
from sdd_gym.engine.compiling import inlined, pasted, routine
from sdd_gym.engine.layout import STOP, Day, Records, at, record
from sdd_gym.engine.routes import best_depot, link, link_both_sides, set_stop, time_route

TOUR_STOP = record(
    *((name, STOP[name]) for name in ("x", "y", "due", "stay", "leg", "arrival")),
    ("place", "i8"),
    ("at_depot", "?"),
    ("loaded", "?"),
    ("wait", "f8"),  # at a depot, before `arrival`
)

TOUR = record(("stops", "i8"), ("delay", "f8"), ("busy", "f8"), ("touched", "?"))

ANNEALING = record(
    ("random", "i8"),
    ("moves", "i8"),  # made so far: positions tried and stops timed
    ("rounds", "i8"),
    ("least_delay", "f8"),
    ("per_busy_minute", "f8"),  # what the search counts driving and loading as, in delay
)


class Solution(NamedTuple):
    """A tour has two stops or more, and ends at home."""

    tours: Records  # (vehicles,)
    stops: Records  # (vehicles, room)


class Search(NamedTuple):
    state: Records  # (1,)
    trial: Solution
    current: Solution
    best: Solution
    removed: Integers  # places


def new_search(vehicles: int, longest: int, orders: int) -> Search:
    """With room for every order to have a trip of its own, if they are shared out evenly."""
    trial, current, best = (
        Solution(np.zeros(vehicles, TOUR), np.zeros((vehicles, 2 * longest + 8), TOUR_STOP))
        for _ in range(3)
    )
    return Search(np.zeros(1, ANNEALING), trial, current, best, np.zeros(orders, np.int64))


@pasted
def tour_of(solution: Solution, vehicle: int) -> Records:
    return solution.stops[vehicle, : solution.tours[vehicle].stops]


@inlined
def uniform(search: Search) -> float:
    """A number in (0, 1) from the minimal standard generator, which is the same everywhere."""
    state = search.state[0]
    state.random = state.random * 48_271 % 2_147_483_647
    number: float = state.random / 2_147_483_647
    return number


@routine
def copy_tour(source: Solution, target: Solution, vehicle: int) -> None:
    target.tours[vehicle] = source.tours[vehicle]
    for position in range(source.tours[vehicle].stops):
        target.stops[vehicle, position] = source.stops[vehicle, position]


@routine
def insert(day: Day, solution: Solution, vehicle: int, position: int, place: int) -> None:
    solution.tours[vehicle].stops += 1
    stops = tour_of(solution, vehicle)
    for later in range(len(stops) - 1, position, -1):
        stops[later] = stops[later - 1]
    set_stop(day, stops[position], place)
    link_both_sides(day, stops, position)


@routine
def remove(day: Day, solution: Solution, vehicle: int, position: int, count: int) -> None:
    stops = tour_of(solution, vehicle)
    for later in range(position, len(stops) - count):
        stops[later] = stops[later + count]
    solution.tours[vehicle].stops -= count
    link(day, stops, position - 1)


@routine
def settle(day: Day, search: Search, vehicle: int) -> None:
    """Drop the trial tour's empty trips, choose its depots, and time it."""
    solution = search.trial
    for position in range(solution.tours[vehicle].stops - 2, 0, -1):
        stops = tour_of(solution, vehicle)
        if at(stops, position).at_depot and at(stops, position + 1).at_depot:
            remove(day, solution, vehicle, position, 1)
    tour, stops = solution.tours[vehicle], tour_of(solution, vehicle)
    set_stop(day, stops[-1], at(day.places, stops[-2].place).home)
    link(day, stops, len(stops) - 2)

    tour.delay, tour.busy, tour.touched = 0.0, 0.0, True
    stops[0].arrival, start = 0.0, 0
    while start < len(stops) - 1:
        end = trip_end(stops, start)
        if end < len(stops) - 1:
            depot = best_depot(day, at(stops, end - 1), at(stops, end + 1))
            if depot != at(stops, end).place:
                set_stop(day, at(stops, end), depot)
                link_both_sides(day, stops, end)
        load, ready = at(stops, start), at(stops, start).arrival
        for position in range(start + 1, end):
            ready = max(ready, at(day.places, at(stops, position).place).placed)
        load.wait, load.arrival = ready - load.arrival, ready
        tour.delay += time_route(day, stops[start : end + 1])
        tour.busy += at(stops, end).arrival - ready
        start = end
    stops[-1].wait = 0.0
    search.state[0].moves += 2 * len(stops)


@inlined
def trip_end(stops: Records, start: int) -> int:
    """The position of the next depot after `start`."""
    end = start + 1
    while not at(stops, end).at_depot:
        end += 1
    return end

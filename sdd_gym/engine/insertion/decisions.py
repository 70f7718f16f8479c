"""A day as a sequence of choices of a vehicle, and copies of it in which to look ahead.

A full buffer may break off `decide` or `prepare` at any point. Both can then be called again.
"""

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.compiling.hints import copy_record
from sdd_gym.engine.dynamics.edits import copy_place, set_stops, stops_of
from sdd_gym.engine.dynamics.initial_state import clear_routes, set_orders
from sdd_gym.engine.dynamics.records import (
    BARE,
    Day,
    day_at,
    is_over,
    new_order_place,
    request_number,
    route_in,
)
from sdd_gym.engine.dynamics.transition import end_decision, transition
from sdd_gym.engine.insertion.algorithm_1 import build_candidates, update
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.engine.requests import decline
from sdd_gym.engine.rules import deadlines
from sdd_gym.support.arrays import Floats, Integers


@inlined
def assign(day: Day, vehicle: int) -> None:
    """Give the order to this vehicle. If it is not available, myopic's choice overrules it.

    This stands apart from `decide`, so that a first run with soft deadlines compiles no refusal.
    """
    clock = day.clock[0]
    if not clock.prepared or is_over(day):
        return
    taker = vehicle if is_available(day, vehicle) else clock.myopic
    update(day, taker)
    end_decision(day, 0.0 - day.candidates[taker].delay_change)
    clock.overruled += taker != vehicle


@inlined
def decide(day: Day, choice: int) -> None:
    """`assign`, or under hard deadlines refuse the request if the vehicle is not available.

    The number after the last vehicle refuses it by choice.
    """
    clock, is_vehicle = day.clock[0], choice < day.rules[0].vehicles
    if not deadlines.are_hard(day) or (is_vehicle and is_available(day, choice)):
        assign(day, choice if is_vehicle else clock.myopic)
    elif clock.prepared and not is_over(day):
        decline(day)
        clock.overruled += is_vehicle


@kernel
def decide_by_myopic(batch: Day) -> None:
    """Decide on the prepared request alone. The fleet stays at its moment."""
    day = day_at(batch, 0)
    choice = day.clock[0].myopic
    decide(day, choice if is_available(day, choice) else day.rules[0].vehicles)


@routine
def prepare(day: Day) -> None:
    """Move on to the next order, and build its candidates."""
    if not day.clock[0].prepared:
        transition(day)
        if not is_over(day):
            build_candidates(day)
        day.clock[0].prepared = True


@inlined
def next_to_decide(day: Day, until: int) -> bool:
    """Prepare the next request, and say whether there is one before number `until`.

    On the way it refuses those for which no vehicle is available, so an agent always has a choice.
    """
    while True:
        prepare(day)
        if is_over(day) or request_number(day) >= until:
            return False
        if is_available(day, day.clock[0].myopic):
            return True
        decline(day)


@kernel
def play(batch: Day, first: int, end: int, until: int, draws: Floats) -> None:
    """Play these slots up to request `until`: by myopic, or by a number in [0, 1) for each."""
    for slot in range(first, end):
        day = day_at(batch, slot)
        while next_to_decide(day, until):
            myopic = day.clock[0].myopic
            decide(day, _drawn(day, draws[request_number(day)]) if len(draws) else myopic)


@inlined
def _drawn(day: Day, draw: float) -> int:
    """Each available vehicle has the same chance."""
    available = 0
    for vehicle in range(day.rules[0].vehicles):
        available += is_available(day, vehicle)
    vehicle, left = -1, int(draw * available)
    while left >= 0:
        vehicle += 1
        left -= is_available(day, vehicle)
    return vehicle


@kernel
def branch(sandbox: Day, batch: Day, vehicles: Integers, future: Floats, rates: Floats) -> None:
    """Copy the day to each slot i, where `vehicles[i]` takes the order and `future` follows."""
    day = day_at(batch, 0)
    for slot in range(len(vehicles)):
        trial = day_at(sandbox, slot)
        copy_record(day.clock[0], trial.clock[0])
        trial.clock[0].visits, trial.clock[0].reward = 0, 0.0
        for depot in range(day.rules[0].depots):
            copy_place(day, depot, trial, depot)
        set_orders(trial, day.clock[0].order + 1, future, rates)
        trial.clock[0].uncertain = False  # so that the real times of the copied places stay hidden
        copy_place(day, new_order_place(day), trial, new_order_place(day))
        clear_routes(trial)
        for vehicle in range(day.rules[0].vehicles):
            copy_record(day.vehicles[vehicle], trial.vehicles[vehicle])
            copy_record(day.candidates[vehicle], trial.candidates[vehicle])
            trial.vehicles[vehicle].changed = True  # the notes beside its stops are not copied
            for route in (vehicle, route_in(day, BARE, vehicle)):
                set_stops(trial, route, stops_of(day, route))
            for stop in stops_of(day, vehicle):
                copy_place(day, stop.place, trial, stop.place)
        decide(trial, vehicles[slot])

"""Copies of the present moment, in which to play a sampled future."""

from sdd_gym.engine.compiling.decorators import kernel
from sdd_gym.engine.compiling.hints import copy_record
from sdd_gym.engine.dynamics.edits import copy_place, set_stops, stops_of
from sdd_gym.engine.dynamics.initial_state import clear_routes, set_orders
from sdd_gym.engine.dynamics.records import BARE, Day, day_at, new_order_place, route_in
from sdd_gym.engine.insertion.decisions import decide
from sdd_gym.support.arrays import Floats, Integers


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

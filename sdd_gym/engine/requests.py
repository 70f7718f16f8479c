"""The one gate for requests, between building the candidates and deciding.

A request stands as the day's new order. Here a vehicle can be barred from it, its deadline can be
set, or it can be declined, in which case it never becomes a stop.
"""

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.edits import detours_from, stops_of
from sdd_gym.engine.dynamics.records import NONE, Day, day_at, new_order_place
from sdd_gym.engine.dynamics.schedule import delay_at
from sdd_gym.engine.dynamics.transition import call_next_request
from sdd_gym.engine.insertion.algorithm_1 import best_vehicle
from sdd_gym.engine.insertion.candidates import is_available, withdraw
from sdd_gym.support.arrays import Flags


@kernel
def bar_vehicles(batch: Day, slot: int, barred: Flags) -> bool:
    """Make these vehicles unavailable for the request. Returns whether any is left."""
    day = day_at(batch, slot)
    for vehicle in range(day.rules[0].vehicles):
        if barred[vehicle]:
            withdraw(day.candidates[vehicle])
    day.clock[0].myopic, day.clock[0].gated = best_vehicle(day), True
    return is_available(day, day.clock[0].myopic)


@inlined
def set_deadline(day: Day, allowed: float) -> None:
    """Allow the request so many minutes. The candidates keep their routes, but not their delay."""
    order = day.places[new_order_place(day)]
    due = order.placed + allowed
    for vehicle in range(day.rules[0].vehicles):
        arrival = day.candidates[vehicle].order_arrival
        day.candidates[vehicle].delay_change += max(arrival - due, 0.0) - delay_at(order, arrival)
    order.due = due
    day.clock[0].myopic = best_vehicle(day)


@routine
def decline(day: Day) -> None:
    """Drop the request. The next one gets its number, and the routes stay as they are."""
    clock, place = day.clock[0], new_order_place(day)
    # A detour towards this place can have been noted at any stop or depot.
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(day, vehicle):
            _forget_way_to(day, stop.place, place)
    for depot in range(day.rules[0].depots):
        _forget_way_to(day, depot, place)
    clock.orders, clock.declined, clock.last_reward = clock.orders - 1, clock.declined + 1, 0.0
    call_next_request(day)


@inlined
def _forget_way_to(day: Day, origin: int, place: int) -> None:
    for detour in detours_from(day, origin):
        if detour.towards == place:
            detour.towards = NONE

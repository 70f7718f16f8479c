"""Routes that are proposed from outside the engine, as lists of places. The caller checks them."""

from sdd_gym.arrays import Flags, Floats, Integers
from sdd_gym.engine.compiling import kernel
from sdd_gym.engine.decisions import locate, next_order
from sdd_gym.engine.layout import Day, day_at, new_order_place
from sdd_gym.engine.pool import route_of
from sdd_gym.engine.routes import set_route


@kernel
def follow(batch: Day, places: Integers, loaded: Flags, ends: Integers) -> float:
    """Decide by a plan in which vehicle v's stops end at `ends[v]`; return the reward."""
    day = day_at(batch, 0)
    reward, start = 0.0, 0
    for vehicle, end in enumerate(ends):
        arrival = route_of(day, vehicle)[0].arrival
        reward += set_route(day, vehicle, places[start:end], loaded[start:end], arrival)
        start = end
    next_order(day)
    return reward


@kernel
def restore(batch: Day, places: Integers, loaded: Flags, ends: Integers, arrivals: Floats) -> None:
    """Put the fleet on these routes, with these first arrivals, before the day's last order."""
    day = day_at(batch, 0)
    day.clock[0].order = day.clock[0].orders - 1
    day.clock[0].now = day.places[new_order_place(day)].placed
    for place in range(day.rules[0].depots, new_order_place(day) + 1):
        locate(day, place)
    start = 0
    for vehicle, end in enumerate(ends):
        set_route(day, vehicle, places[start:end], loaded[start:end], arrivals[vehicle])
        start = end

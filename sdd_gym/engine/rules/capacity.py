"""Capacity: the sizes on board never add up to more than the vehicle holds."""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.records import TOLERANCE, Record, Records
from sdd_gym.engine.dynamics.schedule import size_on_board


@inlined
def is_limited(vehicle: Record) -> bool:
    return bool(vehicle.capacity < np.inf)


@inlined
def fits(vehicle: Record, order: Record) -> bool:
    return bool(order.order_size <= vehicle.capacity)


@inlined
def room_beside(vehicle: Record, size: float) -> float:
    return float(vehicle.capacity - size)


@inlined
def first_position(vehicle: Record, stops: Records, order: Record) -> int:
    """The first position at which the order fits beside the loaded orders that come after it."""
    position, free = len(stops) - 1, room_beside(vehicle, order.order_size) + TOLERANCE
    while position > 1:
        free -= size_on_board(at(stops, position - 1))
        if free < 0:
            break
        position -= 1
    return position


@inlined
def first_as_full(stops: Records, last_visit: int, pending: int, spare: float) -> int:
    """An earlier visit loads as much only if the deliveries in between fit into the spare room."""
    first = pending
    while first > max(last_visit, 1):
        before = at(stops, first - 1)
        if before.at_depot or before.order_size > spare + TOLERANCE:
            break
        first, spare = first - 1, spare - before.order_size
    return first


@inlined
def fit_together(vehicle: Record, one: Record, other: Record) -> bool:
    """Whether two orders may be on board at once. A depot's stop has no size."""
    return bool(one.order_size + other.order_size <= vehicle.capacity + 2 * TOLERANCE)


@inlined
def share_of(vehicle: Record, order: Record) -> float:
    """The share of the vehicle that the order fills."""
    return float(order.order_size / vehicle.capacity)

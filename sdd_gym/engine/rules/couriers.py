"""Couriers: without preemptive returns, a vehicle calls at a depot only when it is empty."""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.records import NONE, Day, Records


@inlined
def laden_visit(day: Day, stops: Records) -> int:
    """The position of a visit that breaks this rule, or NONE."""
    if day.rules[0].loads_when_empty:
        for position in range(last_loaded(stops)):
            if at(stops, position).at_depot:
                return position
    return NONE


@inlined
def last_loaded(stops: Records) -> int:
    """The position of the last customer whose order is on board; 0 if there is none."""
    position = len(stops) - 1
    while position > 0 and not at(stops, position).loaded:
        position -= 1
    return position


@inlined
def last_position_on_board(day: Day, stops: Records, first_visit: int) -> int:
    """The last position at which an order that is on board may be delivered."""
    if day.rules[0].loads_when_empty:
        return min(first_visit, len(stops) - 1)
    return len(stops) - 1

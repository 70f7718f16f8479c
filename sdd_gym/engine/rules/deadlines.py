"""Hard deadlines: a request is taken only if it is on time, and the planned delay does not grow.

This rule is about a decision, and not about one route: random times can make a legal route late.
"""

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import TOLERANCE, Day, new_order_place
from sdd_gym.engine.dynamics.schedule import delay_at


@inlined
def are_hard(day: Day) -> bool:
    return bool(day.rules[0].has_hard_deadlines)


@inlined
def is_in_time(own_delay: float, added_delay: float) -> bool:
    """Whether a decision with this delay of the new order, and this change in all, may be made."""
    return own_delay <= TOLERANCE and added_delay <= TOLERANCE


@routine
def delays_of(day: Day, route: int) -> tuple[float, float]:
    """The two values of `is_in_time`, if the route took the place of the one its vehicle drives."""
    own = added = 0.0
    for stop in stops_of(day, route):
        added += delay_at(stop, stop.arrival)
        if stop.place == new_order_place(day):
            own = delay_at(stop, stop.arrival)
    for stop in stops_of(day, day.routes[route].vehicle):
        added -= delay_at(stop, stop.arrival)
    return own, added

"""The paper's rule: a depot visit loads an order before it is delivered.

In the paper, a route's first visit loads all its orders. Stock, ready times and couriers change
that, and a search asks here how.
"""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.records import Day, Record, Records
from sdd_gym.engine.dynamics.schedule import has_goods
from sdd_gym.engine.rules import capacity, couriers


@inlined
def visits_differ(day: Day) -> bool:
    """Whether it matters which visit loads an order. If not, the first loads all that fits."""
    return bool(day.rules[0].has_stock | loads_at_last_visit(day))


@inlined
def loads_at_last_visit(day: Day) -> bool:
    """Whether the last visit before an order loads it, as under ready times and for couriers."""
    return bool(day.clock[0].has_ready_times | day.rules[0].loads_when_empty)


@inlined
def first_position(day: Day, vehicle: Record, stops: Records, order: Record) -> int:
    """The first position for a new order, in a route that has no visits on the way."""
    if day.rules[0].loads_when_empty:
        return couriers.last_loaded(stops) + 1
    return capacity.first_position(vehicle, stops, order)


@inlined
def first_visit_position(
    day: Day, stops: Records, last_visit: int, pending: int, spare: float
) -> int:
    """The first position for a visit that loads as much as one right before `pending` would."""
    if day.rules[0].loads_when_empty:
        return pending
    return capacity.first_as_full(stops, last_visit, pending, spare)


@inlined
def ends_load(day: Day, stop: Record, order: Record) -> bool:
    """Whether this stop is a visit past which no earlier visit needs to carry the order."""
    if not stop.at_depot:
        return False
    return bool(day.rules[0].loads_when_empty) or has_goods(day, stop.place, order)


@inlined
def takes_over(day: Day, stop: Record, visit: Record) -> bool:
    """Whether this stop is a visit that can load all that the earlier `visit` has."""
    rules = day.rules[0]
    is_alike = stop.place == visit.place or rules.loads_when_empty or not rules.has_stock
    return bool(stop.at_depot and is_alike)


@inlined
def needs_visit_between(
    day: Day, vehicle: Record, one: int, other: int, starts_unloaded: bool
) -> bool:
    """Whether a visit is sure to come between the deliveries at two places.

    `starts_unloaded` says that the first of them is on board now, and the second is not.
    """
    is_courier_empty = day.rules[0].loads_when_empty & starts_unloaded
    fit_together = capacity.fit_together(vehicle, at(day.places, one), at(day.places, other))
    return bool(is_courier_empty | (not fit_together))


@inlined
def least_loading_time(day: Day) -> float:
    """Under stock, a visit that loads nothing takes no time."""
    return 0.0 if day.rules[0].has_stock else float(day.rules[0].loading_time)


@inlined
def loads_once_a_trip(day: Day) -> bool:
    return bool(day.rules[0].loads_when_empty)

"""How the planner adapts to the rules in force. None of this decides what is legal."""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.records import NONE, Day, Record
from sdd_gym.engine.rules.loading import loads_at_last_visit
from sdd_gym.engine.rules.shifts import has_end, may_end_anywhere
from sdd_gym.engine.rules.stock import store_of


@inlined
def searches_widely(day: Day) -> bool:
    """Whether swaps, and a search after a later round, pay. Under stock alone they seldom do."""
    return loads_at_last_visit(day) or not day.rules[0].has_stock


@inlined
def moves_visits(day: Day) -> bool:
    """A courier's visit has only one position, right before the orders that it loads."""
    return not day.rules[0].loads_when_empty


@inlined
def minds_waiting(day: Day) -> bool:
    """A courier who comes before the goods are ready could have made another delivery."""
    return bool(day.rules[0].loads_when_empty)


@inlined
def gathers_orders(day: Day) -> bool:
    """Whether a later visit is better, since until then its store's new orders can join."""
    return bool(day.rules[0].has_stock and not day.clock[0].has_ready_times)


@inlined
def contested_place(day: Day, order: Record) -> Record:
    """Orders compete for a vehicle at their customers, but for a courier at their stores."""
    return at(day.places, store_of(day, order) if day.rules[0].loads_when_empty else order.place)


@inlined
def rests_centrally(day: Day) -> bool:
    """While an order is prepared, there is time to drive from a central store to its own."""
    return bool(day.clock[0].has_ready_times)


@inlined
def chooses_rest(day: Day, vehicle: Record) -> bool:
    """Whether the planner picks the store at which this vehicle waits with nothing to load."""
    rules, now = day.rules[0], day.clock[0].now
    if not rules.has_stock or vehicle.home != NONE:
        return False
    if rests_centrally(day):
        return bool(vehicle.shift_start <= now < vehicle.latest_end) and may_end_anywhere(vehicle)
    return not has_end(vehicle) and bool(rules.depots <= rules.vehicles)

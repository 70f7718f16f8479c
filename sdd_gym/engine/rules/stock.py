"""Stock: an order's goods may be at one depot only, its store."""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import depot_between, nearest_depot, set_stop
from sdd_gym.engine.dynamics.records import NONE, Day, Record, Records
from sdd_gym.engine.dynamics.travel import travel


@inlined
def store_of(day: Day, order: Record) -> int:
    """A depot that has the goods of the order at this place."""
    return nearest_depot(day, order.place) if order.store == NONE else int(order.store)


@inlined
def loads_depend_on_depot(day: Day) -> bool:
    """Whether a visit's depot decides what it loads. If not, a search may swap depots freely."""
    return bool(day.rules[0].has_stock)


@inlined
def stores_to_try(day: Day, order: Record) -> tuple[int, int]:
    """The range of the depots that have the order, and that would each load other orders with it.

    Without stock all depots load alike, and NONE stands for them all.
    """
    if day.rules[0].has_stock and order.store == NONE:
        return 0, day.rules[0].depots
    return order.store, order.store + 1


@inlined
def visit_between(day: Day, stop: Record, store: int, following: Record) -> tuple[int, float]:
    """The depot for a visit to this store between two stops, and the legs there and onward."""
    if store == NONE:
        cheapest = depot_between(day, stop, following)
        return int(cheapest.depot), cheapest.drive
    depot = at(day.places, store)
    return store, travel(day, stop, depot) + travel(day, depot, following)


@inlined
def choose_depots(day: Day, stops: Records) -> None:
    """Move each visit on the way to the depot that suits its neighbours best, if any will do."""
    if loads_depend_on_depot(day):
        return
    for position in range(1, len(stops) - 1):
        if at(stops, position).at_depot:
            via = depot_between(day, at(stops, position - 1), at(stops, position + 1))
            if via.depot != at(stops, position).place:
                set_stop(day, stops, position, via.depot)

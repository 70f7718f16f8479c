"""Two unloaded orders take each other's positions: the move for a backlog of full loads."""

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import copy_route, route_view, set_stop, stops_of, vehicle_of
from sdd_gym.engine.dynamics.records import NONE, Day, Record, new_order_place, own_view
from sdd_gym.engine.dynamics.timing import arrival_from, time_added
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.cost import UNLOADED, order_cost
from sdd_gym.engine.planning.plan import (
    BACKLOG_VISITS,
    Plan,
    draft,
    is_spent,
    notes_of,
    planned,
    scattered_call,
    spend,
)
from sdd_gym.engine.planning.trials import keep_both_if_better, keep_if_better, settle

MOST_FAILURES = 24


@inlined
def has_backlog(day: Day, plan: Plan) -> bool:
    visits = 0
    for vehicle in range(day.rules[0].vehicles):
        visits += plan.routes[planned(day, vehicle)].visits
    return bool(visits >= BACKLOG_VISITS * day.rules[0].vehicles)


@routine
def regroup(day: Day, plan: Plan, route: int) -> None:
    """Trade until the budget is spent: at the new order's position, and then at scattered ones."""
    position, failures = 1, 0
    while at(stops_of(day, route), position).place != new_order_place(day):
        position += 1
    while not is_spent(plan) and failures < MOST_FAILURES:
        if not _trade(day, plan, route, position) or position >= day.routes[route].stops - 1:
            failures += 1
            route, position = scattered_call(day, failures)


@routine
def _trade(day: Day, plan: Plan, one: int, position: int) -> bool:
    """Try the order at `position` with its best partner in any route, by estimate."""
    given, least, other, rival = at(stops_of(day, one), position), 0.0, NONE, 0
    if given.loaded or given.at_depot:
        return False
    for route in range(planned(day, 0), planned(day, day.rules[0].vehicles)):
        theirs = stops_of(day, route)
        spend(plan, len(theirs) // 4)
        for index in range(1, len(theirs) - 1):
            taken = at(theirs, index)
            if taken.loaded or taken.at_depot or (route == one and abs(index - position) < 2):
                continue
            if at(day.places, taken.place).store != at(day.places, given.place).store:
                continue
            change = _replacing(day, plan, one, position, taken)
            change += _replacing(day, plan, route, index, given)
            if change < least:
                least, other, rival = change, route, index
    if other == NONE:
        return False
    new_one, new_other = draft(day, 0), draft(day, 0 if other == one else 1)
    copy_route(day, one, new_one)
    copy_route(day, other, new_other)
    taken_place = at(stops_of(day, other), rival).place
    set_stop(route_view(day, one), stops_of(day, new_one), position, taken_place)
    set_stop(route_view(day, other), stops_of(day, new_other), rival, given.place)
    settle(day, plan, new_one)
    if other == one:
        return keep_if_better(day, plan, one, new_one)
    settle(day, plan, new_other)
    return keep_both_if_better(day, plan, one, new_one, other, new_other)


@inlined
def _replacing(day: Day, plan: Plan, route: int, position: int, order: Record) -> float:
    """An estimate of the change in cost if the order takes this position."""
    stops, notes, vehicle = stops_of(day, route), notes_of(day, plan, route), vehicle_of(day, route)
    day = own_view(day, vehicle)
    before, inbound = at(stops, position - 1), travel(day, at(stops, position - 1), order)
    outbound = travel(day, order, at(stops, position + 1)) - at(stops, position).leg
    added = time_added(vehicle, before, inbound, 0.0, outbound)
    arrival = arrival_from(day, vehicle, before, 0.0, inbound)
    own = order_cost(plan, order.due - arrival, UNLOADED)[0] - at(notes, position).cost
    return float(own + added * at(notes, position + 1).slope)

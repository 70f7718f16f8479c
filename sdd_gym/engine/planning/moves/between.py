"""The moves between two routes, and the trade of two orders' positions in a backlog."""

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import (
    copy_route,
    copy_without_visits,
    route_view,
    set_stop,
    stops_of,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import NONE, Day, Record, new_order_place, own_view
from sdd_gym.engine.dynamics.timing import arrival_from, time_added
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.cost import UNLOADED, order_cost
from sdd_gym.engine.planning.estimates import best_opening, removal_gain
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
from sdd_gym.engine.planning.trials import (
    draft_with,
    draft_without,
    keep_both_if_better,
    keep_if_better,
    settle,
)

ESTIMATE_MARGIN = 0.1  # trips of cost by which two estimates may fall short and still be tried

MOST_FAILURES = 24


@routine
def relocate_between(day: Day, plan: Plan, giver: int, taker: int) -> bool:
    """Move unloaded orders to another route. Also notes each one's `move_change`, for `swap`."""
    shorter, longer, improved = draft(day, 0), draft(day, 1), False
    position = plan.routes[giver].load_at + 1
    while plan.routes[giver].unloaded and position < day.routes[giver].stops - 1:
        stop = at(stops_of(day, giver), position)
        if not (stop.loaded or stop.at_depot) and not is_spent(plan):
            opening = best_opening(day, plan, taker, stop.place, loaded=False)
            gain = removal_gain(day, plan, giver, position)
            if opening.cost < gain:
                draft_without(day, plan, giver, position, shorter)
                gain = plan.routes[giver].cost - plan.routes[shorter].cost
            at(notes_of(day, plan, giver), position).move_change = opening.least - gain
            if opening.cost < gain:
                draft_with(day, plan, taker, opening, stop.place, loaded=False, target=longer)
                if keep_both_if_better(day, plan, giver, shorter, taker, longer):
                    improved = True
                    continue
        position += 1
    return improved


@routine
def swap(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Trade two unloaded orders between routes, each to its best position in the other.

    It tries the pairs whose `move_change` promises a gain, so `relocate_between` must have run.
    """
    without, new_one, new_other = draft(day, 0), draft(day, 1), draft(day, 2)
    ours, our_notes = stops_of(day, one), notes_of(day, plan, one)
    theirs, their_notes = stops_of(day, other), notes_of(day, plan, other)
    margin = ESTIMATE_MARGIN * day.rules[0].trip
    before = plan.routes[one].cost + plan.routes[other].cost
    for position in range(plan.routes[one].load_at + 1, len(ours) - 1):
        given, drafted = at(ours, position), False
        if given.loaded or given.at_depot:
            continue
        for rival in range(plan.routes[other].load_at + 1, len(theirs) - 1):
            taken, change = at(theirs, rival), at(our_notes, position).move_change
            if is_spent(plan):
                return False
            if (
                taken.loaded
                or taken.at_depot
                or change + at(their_notes, rival).move_change >= margin
            ):
                continue
            if not drafted:
                draft_without(day, plan, one, position, without)
                drafted = True
            draft_without(day, plan, other, rival, new_other)
            here = best_opening(day, plan, without, taken.place, loaded=False)
            there = best_opening(day, plan, new_other, given.place, loaded=False)
            rest = plan.routes[without].cost + plan.routes[new_other].cost
            if rest + here.cost + there.cost < before:
                draft_with(day, plan, without, here, taken.place, loaded=False, target=new_one)
                draft_with(day, plan, new_other, there, given.place, loaded=False, target=new_other)
                if keep_both_if_better(day, plan, one, new_one, other, new_other):
                    return True
    return False


@routine
def exchange_loads(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Let two vehicles exchange all the orders that each has yet to pick up."""
    routes, new_one, new_other = plan.routes, draft(day, 0), draft(day, 1)
    if routes[one].unloaded + routes[other].unloaded < 2:  # that is a relocation
        return False
    for route, new in ((one, new_one), (other, new_other)):
        copy_without_visits(route_view(day, route), route, new, only_loaded=True)
        settle(day, plan, new)
    before = routes[one].cost + routes[other].cost
    for giver, taker in ((one, new_other), (other, new_one)):
        for stop in stops_of(day, giver):
            if stop.loaded or stop.at_depot:
                continue
            opening = best_opening(day, plan, taker, stop.place, loaded=False)
            lost = routes[new_one].cost + routes[new_other].cost + opening.cost > before
            if lost or is_spent(plan):
                return False
            draft_with(day, plan, taker, opening, stop.place, loaded=False, target=taker)
    return keep_both_if_better(day, plan, one, new_one, other, new_other)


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

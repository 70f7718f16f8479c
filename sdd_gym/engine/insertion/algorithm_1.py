"""Algorithm 1 of the paper, in its sequence and with its line numbers.

`sdd_gym/reference.py` is the same in plain Python, without the later rules. Here each vehicle's
candidate is kept, so that an agent can choose among them before `update`. A vehicle's *bare* route
is its route without returns to load. Once the candidate has its costs, the bare route holds the
candidate's arrivals, for the observations to read.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import (
    append,
    copy_with,
    copy_without_visits,
    end_at,
    extend,
    go_home,
    resize,
    stops_of,
    swap_routes,
    vehicle_of,
)
from sdd_gym.engine.dynamics.records import (
    BARE,
    DRAFT,
    NONE,
    TOLERANCE,
    Day,
    Record,
    Records,
    new_order_place,
    own_view,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import (
    Schedule,
    delay_at,
    follow_loads,
    load,
    reschedule,
    start_loading,
)
from sdd_gym.engine.dynamics.travel import has_traffic, prefetch_legs, there_and_back, travel
from sdd_gym.engine.insertion import shortcut
from sdd_gym.engine.insertion.candidates import note_candidate, note_no_candidate, withdraw
from sdd_gym.engine.insertion.positions import next_position
from sdd_gym.engine.rules import deadlines, loading, stock
from sdd_gym.engine.rules.judge import could_take, is_legal


@inlined
def build_candidates(day: Day) -> None:
    """Lines 1 to 35.

    The loop of line 4 is split into three, so that the processor can overlap the vehicles.
    """
    order, fleet = at(day.places, new_order_place(day)), range(day.rules[0].vehicles)
    suits_shortcut = shortcut.note_order(day, order)
    for number in fleet:
        vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
        view = own_view(day, vehicle)
        if vehicle.changed:
            remove_depots(view, number)
        candidate.one_load = suits_shortcut & (order.order_size <= candidate.one_load_room)
        cheapest_insertion(view, number, order)
    for number in fleet:
        if at(day.candidates, number).one_load:  # else `write_out` does `depot_insertion`
            shortcut.depot_insertion(day, number)
    for number in fleet:
        calculate_costs(day, number, order)
    day.clock[0].myopic = best_vehicle(day)


@inlined
def remove_depots(day: Day, number: int) -> None:
    """Lines 6 to 15: make the bare route. This and the notes on it hold until the route changes."""
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    stops, bare = stops_of(day, number), route_in(day, BARE, number)
    delay = size = 0.0
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        delay, size = delay + delay_at(stop, stop.arrival), size + stop.order_size
    candidate.old_delay, candidate.old_end = delay, stops[-1].arrival

    copy_without_visits(day, number, bare, only_loaded=False)
    if len(stops) == 1 and vehicle.home != NONE:  # it may still be at its origin
        end_at(day, stops_of(day, bare), vehicle.home)
    shortcut.note_route(day, number, size)
    vehicle.changed = candidate.described = candidate.in_ledger = False


@inlined
def cheapest_insertion(day: Day, number: int, order: Record) -> None:
    """Line 16: find the position where the order adds least travel; the latest on a tie."""
    candidate, bare = at(day.candidates, number), stops_of(day, route_in(day, BARE, number))
    inbound = candidate.first_to_order = travel(day, bare[0], order)
    first = 1
    if not candidate.one_load:
        first = loading.first_position(day, at(day.vehicles, number), bare, order)
    if first > 1:
        inbound = travel(day, at(bare, first - 1), order)
    least, best, leg = np.inf, 0, 0.0
    for position in range(first, len(bare)):
        next_inbound, outbound = there_and_back(day, at(bare, position), order)
        detour = inbound + outbound - at(bare, position - 1).leg
        better = detour <= least + TOLERANCE
        best, leg = pick(better, position, best), pick(better, inbound, leg)
        least, inbound = min(detour, least), next_inbound
    candidate.order_at, candidate.order_detour, candidate.order_leg = best, least, leg


@routine
def depot_insertion(day: Day, source: int, target: int) -> bool:
    """Lines 17 to 24: copy a route, with a depot visit before its first unloaded customer.

    The paper needs one visit. Under the later rules this repeats until every order is loaded, and
    returns False if some order does not fit beside the loaded ones after it.
    """
    stops, copied = stops_of(day, source), 0
    day.routes[target].vehicle = day.routes[source].vehicle
    resize(day, target, 0)
    unloaded, room = 0, start_loading(vehicle_of(day, source), stops)
    while True:
        unloaded, room, _ = follow_loads(day, stops, unloaded, room, in_hindsight=False)
        if unloaded == len(stops) - 1:
            extend(day, target, stops, copied, len(stops))
            return True
        position, depot, room = _load_at_best_visit(day, stops, target, copied, unloaded, room)
        if position == NONE:
            return False
        extend(day, target, stops, copied, position)
        append(day, target, depot)
        copied = position


@inlined
def _load_at_best_visit(
    day: Day, stops: Records, so_far: int, copied: int, unloaded: int, room: float
) -> tuple[int, int, float]:
    """Line 23: the position and the depot that load the order at `unloaded`, and the room left.

    The most orders loaded win, then the least travel, the earliest position and the lowest depot.
    The route `so_far` has the stops before `copied`, and ends with the visit that was added last.
    """
    first_store, end_store = stock.stores_to_try(day, at(day.places, at(stops, unloaded).place))
    is_only_store = end_store == first_store + 1
    most, least, best, best_depot = 1, np.inf, NONE, 0
    for store in range(first_store, end_store):
        taken = load(day, store, stops, unloaded, room, in_hindsight=False, marks=is_only_store)
        if taken.orders < most:
            continue
        if taken.orders > most:
            most, least = taken.orders, np.inf
        first = loading.first_visit_position(day, stops, copied, unloaded, taken.spare)
        for position in range(first, unloaded + 1):
            before, following = at(stops, position - 1), at(stops, position)
            leg = before.leg
            if position == copied:
                before = stops_of(day, so_far)[-1]
                leg = travel(day, before, following)
            depot, drive = stock.visit_between(day, before, store, following)
            is_earlier_tie = drive - leg <= least + TOLERANCE and position < best
            if drive - leg < least - TOLERANCE or is_earlier_tie:
                best, best_depot = position, depot
            least = min(drive - leg, least)
    if not is_only_store:  # those loads were only trials
        taken = load(day, best_depot, stops, unloaded, room, in_hindsight=False, marks=True)
    return best, best_depot, taken.room


@routine
def write_out(day: Day, number: int, route: int) -> Schedule:
    """Make this route the vehicle's candidate: with the order and its visits, and scheduled."""
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    day = own_view(day, vehicle)
    with_order = route if candidate.one_load else route_in(day, DRAFT, 1)
    visit = pick(candidate.one_load, candidate.load_at, 0), candidate.load_depot
    order = candidate.order_at, new_order_place(day)
    copy_with(day, route_in(day, BARE, number), with_order, visit, order)
    if not candidate.one_load:
        depot_insertion(day, with_order, route)
    go_home(day, route)
    return reschedule(day, vehicle, stops_of(day, route))


@inlined
def calculate_costs(day: Day, number: int, order: Record) -> None:
    """Lines 25 and 26: the changes in delay and in duration, if the candidate is legal."""
    candidate, bare = at(day.candidates, number), stops_of(day, route_in(day, BARE, number))
    prefetch_legs(day, bare, order.place + 1)
    if candidate.one_load and not has_traffic(day):
        delay = shortcut.delay_of(day, at(day.vehicles, number), bare, order, candidate)
    else:
        delay = _delay_written_out(day, number, order)
    candidate.delay_change = delay - candidate.old_delay
    candidate.end_change = candidate.end - candidate.old_end
    if delay == np.inf:
        withdraw(candidate)


@routine
def _delay_written_out(day: Day, number: int, order: Record) -> float:
    """The candidate's delay; infinite if it breaks a rule.

    Under hard deadlines it moves on from position to position, until it is legal and in time.
    """
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    day, draft, is_hard = own_view(day, vehicle), route_in(day, DRAFT, 0), deadlines.are_hard(day)
    if not could_take(day, vehicle, stops_of(day, number)[0], order):
        note_no_candidate(day, number)
        return np.inf
    for attempt in range(day.routes[route_in(day, BARE, number)].stops):
        if is_hard and not next_position(day, number, order, attempt == 0):
            break
        scheduled = write_out(day, number, draft)
        stops = stops_of(day, draft)
        note_candidate(day, number, stops)
        delay = scheduled.delay if is_legal(day, vehicle, stops, scheduled, 0.0) else np.inf
        own_delay = delay_at(order, candidate.order_arrival)
        if not is_hard or deadlines.is_in_time(own_delay, delay - candidate.old_delay):
            return delay
    note_no_candidate(day, number)
    return np.inf


@inlined
def best_vehicle(day: Day) -> int:
    """Lines 1, 2 and 27 to 30: the myopic choice. On a full tie it is the lowest vehicle."""
    choice, least_delay, least_end = 0, np.inf, np.inf
    for vehicle in range(day.rules[0].vehicles):
        delay, end = day.candidates[vehicle].delay_change, day.candidates[vehicle].end_change
        better = comes_first(delay, end, least_delay, least_end)
        choice = pick(better, vehicle, choice)
        least_delay, least_end = pick(better, delay, least_delay), pick(better, end, least_end)
    return choice


@inlined
def comes_first(delay: float, end: float, least_delay: float, least_end: float) -> bool:
    """Line 27: whether a candidate adds less delay, or as much and less duration."""
    sooner = (delay <= least_delay + TOLERANCE) & (end < least_end - TOLERANCE)
    return (delay < least_delay - TOLERANCE) | sooner


@inlined
def update(day: Day, number: int) -> None:
    """Lines 31 and 36: the vehicle's candidate becomes its route."""
    if day.candidates[number].one_load:
        write_out(day, number, number)
    else:  # in a draft, so that a full buffer never leaves half a route
        write_out(day, number, route_in(day, DRAFT, 0))
        swap_routes(day, number, route_in(day, DRAFT, 0))
    day.vehicles[number].changed = True

"""Algorithm 1 of the paper: each vehicle's candidate route, and the myopic choice.

A candidate starts from the bare route, which is the route without its planned returns to load.
Once it is priced, the bare route holds its arrivals, for the observations to read.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import copy_with, copy_without_visits, end_at, go_home, stops_of
from sdd_gym.engine.dynamics.records import (
    BARE,
    DRAFT,
    NONE,
    TOLERANCE,
    Day,
    Record,
    Records,
    new_order_place,
    route_in,
)
from sdd_gym.engine.dynamics.schedule import (
    delay_at,
    end_of_duty,
    ends_in_time,
    has_goods,
    last_loaded,
    schedule,
    start_of,
    time_stops,
)
from sdd_gym.engine.dynamics.timing import wait_at
from sdd_gym.engine.dynamics.travel import (
    expect_legs,
    expect_order,
    has_traffic,
    there_and_back,
    travel,
)
from sdd_gym.engine.insertion import shortcut
from sdd_gym.engine.insertion.visits import add_visits


@inlined
def build_candidates(day: Day) -> None:
    """Each step goes through the whole fleet, so that the processor can overlap the vehicles."""
    order, fleet = at(day.places, new_order_place(day)), range(day.rules[0].vehicles)
    # Under stock, depots may be many, and only the observations need these drives.
    if not day.rules[0].has_stock:
        note_drives_to(day, order)
    expect_order(day, order.place + 1)
    may_wait = day.clock[0].has_ready_times
    for number in fleet:
        vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
        bare = stops_of(day, route_in(day, BARE, number))
        candidate.one_load = (order.order_size <= candidate.one_load_room) & (not may_wait)
        first = 1 if candidate.one_load else first_position(day, vehicle, bare, order)
        insert_customer(day, bare, order, candidate, first)
    for number in fleet:
        bare, candidate = stops_of(day, route_in(day, BARE, number)), at(day.candidates, number)
        if candidate.one_load:
            shortcut.insert_visit(day, bare, shortcut.returns_of(day, number), candidate)
    for number in fleet:
        bare, candidate = stops_of(day, route_in(day, BARE, number)), at(day.candidates, number)
        vehicle = at(day.vehicles, number)
        expect_legs(day, bare, order.place + 1)
        if candidate.one_load and not has_traffic(day):
            delay = shortcut.price(day, vehicle, bare, order, candidate)
            duty = pick(vehicle.ends_by_load, candidate.load_start, candidate.end)
        else:
            delay, duty = price(day, number)
        candidate.delay_change = delay - candidate.old_delay
        candidate.end_change = candidate.end - candidate.old_end
        if delay == np.inf or not ends_in_time(vehicle, duty, 0.0):
            candidate.delay_change = candidate.end_change = np.inf
    day.clock[0].myopic = myopic_choice(day)


@inlined
def note_drives_to(day: Day, order: Record) -> None:
    for depot in range(day.rules[0].depots):
        at(day.depots, depot).to_order = travel(day, at(day.depots, depot), order)


@inlined
def is_available(day: Day, vehicle: int) -> bool:
    return bool(at(day.candidates, vehicle).delay_change < np.inf)


@inlined
def remove_visits(day: Day, vehicle: int) -> None:
    """Step 2.1, and all else that no new order changes."""
    candidate, stops = at(day.candidates, vehicle), stops_of(day, vehicle)
    copy_without_visits(day, vehicle, route_in(day, BARE, vehicle), only_loaded=False)
    home = at(day.vehicles, vehicle).home
    if len(stops) == 1 and home != NONE:
        end_at(day, stops_of(day, route_in(day, BARE, vehicle)), home)  # it may be at its origin
    delay = size = 0.0
    for position in range(len(stops) - 1):
        stop = at(stops, position)
        delay, size = delay + delay_at(stop, stop.arrival), size + stop.order_size
    candidate.old_delay, candidate.old_end = delay, stops[-1].arrival
    shortcut.get_ready(day, vehicle, size)
    at(day.vehicles, vehicle).changed = candidate.described = False


@inlined
def first_position(day: Day, vehicle: Record, bare: Records, order: Record) -> int:
    """From where on the order may be on board together with the loaded ones that come after it."""
    if day.rules[0].loads_when_empty:
        return last_loaded(bare) + 1
    position, free = len(bare) - 1, vehicle.capacity - order.order_size + TOLERANCE
    while position > 1:
        free -= at(bare, position - 1).loaded * at(bare, position - 1).order_size
        if free < 0:
            break
        position -= 1
    return position


@inlined
def insert_customer(day: Day, bare: Records, order: Record, candidate: Record, first: int) -> None:
    """Step 2.2: where, from position `first` on, the order adds least travel; latest on a tie."""
    inbound = candidate.first_to_order = travel(day, bare[0], order)
    least, best, leg = np.inf, 0, 0.0
    if first > 1:
        inbound = travel(day, at(bare, first - 1), order)
    for position in range(first, len(bare)):
        next_inbound, outbound = there_and_back(day, at(bare, position), order)
        detour = inbound + outbound - at(bare, position - 1).leg
        better = detour <= least + TOLERANCE
        best, leg = pick(better, position, best), pick(better, inbound, leg)
        least, inbound = min(detour, least), next_inbound
    candidate.order_at, candidate.order_detour, candidate.order_leg = best, least, leg


@routine
def write_out(day: Day, vehicle: int, route: int) -> float:
    """Make this route the vehicle's candidate, with steps 2.3 and 2.4. Returns its delay."""
    candidate = at(day.candidates, vehicle)
    with_order = route if candidate.one_load else route_in(day, DRAFT, 1)
    visit = pick(candidate.one_load, candidate.load_at, 0), candidate.load_depot
    order = candidate.order_at, new_order_place(day)
    copy_with(day, route_in(day, BARE, vehicle), with_order, visit, order)
    if not candidate.one_load:
        add_visits(day, with_order, route)
    go_home(day, route)
    own, stops = at(day.vehicles, vehicle), stops_of(day, route)
    if day.clock[0].has_ready_times:  # only now is it known which visit waits for which order
        return schedule(day, own, stops, in_hindsight=False).delay
    return time_stops(day, own, stops, in_hindsight=False)


@routine
def price(day: Day, vehicle: int) -> tuple[float, float]:
    """The general way: write the candidate out, and note what the observations say of it.

    Returns its delay, and its end of duty.
    """
    candidate, draft = at(day.candidates, vehicle), route_in(day, DRAFT, 0)
    own, new = at(day.vehicles, vehicle), at(day.places, new_order_place(day))
    if (
        new.order_size > own.capacity
        or stops_of(day, vehicle)[0].arrival > own.latest_end + TOLERANCE
    ):
        candidate.order_arrival = candidate.load_start = candidate.end = candidate.old_end
        candidate.load_at, candidate.load_depot, candidate.load_detour = 0, own.start, 0.0
        time_stops(day, own, stops_of(day, route_in(day, BARE, vehicle)), in_hindsight=False)
        return np.inf, np.inf  # it has no candidate
    delay = write_out(day, vehicle, draft)
    stops, bare = stops_of(day, draft), stops_of(day, route_in(day, BARE, vehicle))
    kept, visit, load_at, order = 1, 0, 0, 0
    for position in range(1, len(stops)):
        stop = at(stops, position)
        at(bare, kept).arrival = stop.arrival  # overwritten until this is that customer's stop
        is_order = stop.place == new_order_place(day)
        # Of several visits, the observations describe the last that could load the new order.
        loads = stop.at_depot & (order == 0) & has_goods(day, stop.place, new)
        order = pick(is_order, position, order)
        visit, load_at = pick(loads, position, visit), pick(loads, kept, load_at)
        kept += not (is_order | stop.at_depot)
    candidate.order_arrival, candidate.end = at(stops, order).arrival, stops[-1].arrival
    loading, candidate.load_at, candidate.load_detour = at(stops, visit), load_at, 0.0
    candidate.load_depot, candidate.load_start = loading.place, start_of(loading)
    candidate.load_wait = wait_at(loading)
    if visit > 0:
        before, after = at(stops, visit - 1), at(stops, visit + 1)
        candidate.load_detour = before.leg + loading.leg - travel(day, before, after)
    return delay, end_of_duty(own, stops)


@inlined
def myopic_choice(day: Day) -> int:
    """The least change in delay, then in end time, then the lowest vehicle number."""
    choice, least_delay, least_end = 0, np.inf, np.inf
    for vehicle in range(day.rules[0].vehicles):
        delay, end = day.candidates[vehicle].delay_change, day.candidates[vehicle].end_change
        better = comes_first(delay, end, least_delay, least_end)
        choice = pick(better, vehicle, choice)
        least_delay, least_end = pick(better, delay, least_delay), pick(better, end, least_end)
    return choice


@inlined
def comes_first(delay: float, end: float, least_delay: float, least_end: float) -> bool:
    sooner = (delay <= least_delay + TOLERANCE) & (end < least_end - TOLERANCE)
    return (delay < least_delay - TOLERANCE) | sooner

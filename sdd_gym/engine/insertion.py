"""Algorithm 1 of the paper: each vehicle's candidate route, and the myopic choice.

A candidate is two positions and the arrivals that follow from them. Only the chosen one is
linked into a route, by `routes.assign`. Removing the planned depot return takes no work,
because it is never part of the linked list.
"""

import numpy as np

from sdd_gym.engine.branchless import greater, lesser, pick
from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.layout import (
    NONE,
    TOLERANCE,
    Day,
    Record,
    new_order_index,
    starts_at_depot,
    stop_at,
    travel,
)


@inlined
def build_candidates(day: Day) -> None:
    order = stop_at(day, new_order_index(day))
    for vehicle in range(day.rules[0].vehicles):
        insert_customer(day, vehicle, order)
        insert_depot(day, vehicle, order)
        schedule(day, vehicle, order)
    day.clock[0].myopic = myopic_choice(day)


@inlined
def insert_customer(day: Day, vehicle: int, order: Record) -> None:
    """Find where the order adds least travel; the latest position on a tie."""
    candidate, index = day.candidates[vehicle], day.routes[vehicle].first
    stop = stop_at(day, index)
    inbound = candidate.first_to_order = travel(day, stop, order)
    least, after = np.inf, index
    while stop.next != NONE:
        following = stop_at(day, stop.next)
        outbound = travel(day, following, order)
        detour = inbound + outbound - stop.leg
        after, least = pick(detour <= least + TOLERANCE, index, after), lesser(detour, least)
        index, stop, inbound = stop.next, following, outbound
    detour = inbound + day.depots[stop.home].to_order - stop.leg
    after, least = pick(detour <= least + TOLERANCE, index, after), lesser(detour, least)

    candidate.order_after, candidate.order_detour = after, least
    candidate.order_leg = travel(day, stop_at(day, after), order)


@inlined
def insert_depot(day: Day, vehicle: int, order: Record) -> None:
    """Find the cheapest return to load before the first unloaded customer; earliest on a tie."""
    route, candidate = day.routes[vehicle], day.candidates[vehicle]
    least, after, depot = 0.0, NONE, route.load_depot
    if not starts_at_depot(day, vehicle):
        least, index = np.inf, route.first
        stop = stop_at(day, index)
        while stop.loaded & (index != candidate.order_after):
            better = stop.via_detour < least - TOLERANCE
            after, depot = pick(better, index, after), pick(better, stop.via_depot, depot)
            least = lesser(stop.via_detour, least)
            index = stop.next
            stop = stop_at(day, index)
        if stop.loaded:  # the new order is the first unloaded customer
            for other in range(day.rules[0].depots):
                site = day.depots[other]
                detour = travel(day, stop, site) + site.to_order - candidate.order_leg
                better = detour < least - TOLERANCE
                after, depot = pick(better, index, after), pick(better, other, depot)
                least = lesser(detour, least)
    candidate.load_after, candidate.load_depot, candidate.load_detour = after, depot, least


@inlined
def schedule(day: Day, vehicle: int, order: Record) -> None:
    """Work out the candidate's arrivals, and its change in delay and in end time."""
    rules, route, candidate = day.rules[0], day.routes[vehicle], day.candidates[vehicle]
    before = stop_at(day, candidate.order_after)
    if candidate.load_after != NONE:
        stop_at(day, candidate.load_after).added = candidate.load_detour + rules.loading_time
    to_order = before.stay + before.added + candidate.order_leg
    before.added += candidate.order_detour + order.stay

    index = route.first
    arrival, delay_change = stop_at(day, index).arrival, 0.0
    while index != NONE:
        stop = stop_at(day, index)
        stop.candidate_arrival = arrival
        delay_change += greater(arrival, stop.due) - greater(stop.arrival, stop.due)
        arrival += stop.stay + stop.leg + stop.added
        index, stop.added = stop.next, 0.0

    reached = before.candidate_arrival + to_order
    if rules.idle_at_nearest and before.next == NONE:  # the route's last depot may change
        arrival = reached + order.stay + day.depots[order.home].to_order

    candidate.order_arrival = reached
    candidate.end, candidate.end_change = arrival, arrival - route.end
    candidate.delay_change = delay_change + greater(0.0, reached - order.due)


@inlined
def load_arrival(day: Day, vehicle: int) -> float:
    """When the candidate gets to the depot where it loads."""
    candidate = day.candidates[vehicle]
    arrival: float = stop_at(day, vehicle).arrival
    if candidate.load_after != NONE:
        stop = stop_at(day, candidate.load_after)
        arrival = stop.candidate_arrival + stop.stay
        arrival += travel(day, stop, day.depots[candidate.load_depot])
    return arrival


@inlined
def myopic_choice(day: Day) -> int:
    """The least change in delay, then in end time, then the lowest vehicle number."""
    choice, least_delay, least_end = 0, np.inf, np.inf
    for vehicle in range(day.rules[0].vehicles):
        delay, end = day.candidates[vehicle].delay_change, day.candidates[vehicle].end_change
        if (delay < least_delay - TOLERANCE) | (
            (delay <= least_delay + TOLERANCE) & (end < least_end - TOLERANCE)
        ):
            choice, least_delay, least_end = vehicle, delay, end
    return choice

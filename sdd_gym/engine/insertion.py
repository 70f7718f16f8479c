"""Algorithm 1 of the paper: each vehicle's candidate route, and the myopic choice.

A candidate is two positions and the arrivals that follow from them. Only the chosen one is
linked into a route, by `routes.assign`. Removing the planned depot return takes no work,
because it is never part of the linked list.
"""

import numpy as np

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import greater, lesser, pick
from sdd_gym.engine.layout import (
    NONE,
    TOLERANCE,
    Day,
    Record,
    depot_at,
    new_order_index,
    starts_at_depot,
    stop_at,
    stop_count,
    travel,
)


@inlined
def build_candidates(day: Day) -> None:
    order = stop_at(day, new_order_index(day))
    # A loop for each step, so that the processor overlaps the vehicles' work.
    for vehicle in range(day.rules[0].vehicles):
        insert_customer(day, vehicle, order)
    for vehicle in range(day.rules[0].vehicles):
        insert_depot(day, vehicle, order)
    for vehicle in range(day.rules[0].vehicles):
        schedule(day, vehicle, order)
    day.clock[0].myopic = myopic_choice(day)


@inlined
def insert_customer(day: Day, vehicle: int, order: Record) -> None:
    """Find where the order adds least travel; the latest position on a tie."""
    candidate, index = day.candidates[vehicle], day.routes[vehicle].first
    stop = stop_at(day, index)
    inbound = candidate.first_to_order = travel(day, stop, order)
    least, after = np.inf, index
    for _ in range(stop_count(day, vehicle) - 1):
        following = stop_at(day, stop.next)
        outbound = travel(day, following, order)
        detour = inbound + outbound - stop.leg
        after, least = pick(detour <= least + TOLERANCE, index, after), lesser(detour, least)
        index, stop, inbound = stop.next, following, outbound
    detour = inbound + depot_at(day, stop.home).to_order - stop.leg
    after, least = pick(detour <= least + TOLERANCE, index, after), lesser(detour, least)

    candidate.order_after, candidate.order_detour = after, least
    candidate.order_leg = travel(day, stop_at(day, after), order)


@inlined
def insert_depot(day: Day, vehicle: int, order: Record) -> None:
    """Find the cheapest return to load before the first unloaded customer; earliest on a tie."""
    route, candidate = day.routes[vehicle], day.candidates[vehicle]
    least, after, depot = 0.0, NONE, route.load_depot
    if not starts_at_depot(day, vehicle):
        stop = stop_at(day, candidate.order_after)
        least, after, depot = stop.return_detour, stop.return_after, stop.return_depot
        for other in range(day.rules[0].depots):  # or else on the way to the new order
            site = day.depots[other]
            detour = travel(day, stop, site) + site.to_order - candidate.order_leg + stop.barred
            better = detour < least - TOLERANCE
            after, depot = pick(better, candidate.order_after, after), pick(better, other, depot)
            least = lesser(detour, least)
    candidate.load_after, candidate.load_depot, candidate.load_detour = after, depot, least


@inlined
def note_returns(day: Day, vehicle: int) -> None:
    """The part of `insert_depot` that no new order changes; run whenever the route changes."""
    route = day.routes[vehicle]
    if starts_at_depot(day, vehicle):
        return
    least, after, depot, barred, index = np.inf, NONE, 0, 0.0, route.first
    for _ in range(route.customers):
        stop = stop_at(day, index)
        stop.return_detour, stop.return_after, stop.return_depot = least, after, depot
        stop.barred = barred = pick(stop.loaded, barred, np.inf)
        detour = stop.via_detour + barred
        better = detour < least - TOLERANCE
        after, depot = pick(better, index, after), pick(better, stop.via_depot, depot)
        least, index = lesser(detour, least), stop.next


@inlined
def schedule(day: Day, vehicle: int, order: Record) -> None:
    """Work out the candidate's arrivals, and its change in delay and in end time."""
    rules, route, candidate = day.rules[0], day.routes[vehicle], day.candidates[vehicle]
    before = stop_at(day, candidate.order_after)
    returns = candidate.load_after != NONE
    loading = stop_at(day, pick(returns, candidate.load_after, vehicle))
    loading.added = pick(returns, candidate.load_detour + rules.loading_time, 0.0)
    to_order = before.stay + before.added + candidate.order_leg
    before.added += candidate.order_detour + order.stay

    index = route.first
    arrival, delay_change = stop_at(day, index).arrival, 0.0
    for _ in range(stop_count(day, vehicle)):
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
    returns = candidate.load_after != NONE
    stop = stop_at(day, pick(returns, candidate.load_after, vehicle))
    leg = travel(day, stop, depot_at(day, candidate.load_depot))
    arrival: float = pick(returns, stop.candidate_arrival + stop.stay + leg, stop.arrival)
    return arrival


@inlined
def myopic_choice(day: Day) -> int:
    """The least change in delay, then in end time, then the lowest vehicle number."""
    choice, least_delay, least_end = 0, np.inf, np.inf
    for vehicle in range(day.rules[0].vehicles):
        delay, end = day.candidates[vehicle].delay_change, day.candidates[vehicle].end_change
        sooner = (delay <= least_delay + TOLERANCE) & (end < least_end - TOLERANCE)
        better = (delay < least_delay - TOLERANCE) | sooner
        choice = pick(better, vehicle, choice)
        least_delay, least_end = pick(better, delay, least_delay), pick(better, end, least_end)
    return choice

"""Under hard deadlines, line 16 tries the positions from the least added travel on.

Most of them are too late, and writing each out would be slow. So a position is passed over if it
fails even at the least times that the bare route could take: the forward slack of Savelsbergh
(1992), on lower bounds. That never changes which position is found.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import stops_of, to_nearest
from sdd_gym.engine.dynamics.records import BARE, NEVER, NONE, TOLERANCE, Day, Record, route_in
from sdd_gym.engine.dynamics.travel import has_traffic, keeps_triangle_inequality, there_and_back
from sdd_gym.engine.rules import loading, shifts

ROUNDING = 1e-6  # minutes by which a bound may be off


@routine
def next_position(day: Day, number: int, order: Record, is_first: bool) -> bool:
    """Move the candidate to its first position that may be in time, or on to its next one.

    Returns False if there is none left. `day` is the vehicle's own view.
    """
    vehicle, candidate = at(day.vehicles, number), at(day.candidates, number)
    bare = stops_of(day, route_in(day, BARE, number))
    tried, tried_at = pick(is_first, -np.inf, candidate.order_detour), candidate.order_at
    # No stop can be later than all the delay that the route is allowed to keep.
    bounds_hold = keeps_triangle_inequality(day) and not has_traffic(day)
    allowance = candidate.old_delay + ROUNDING if bounds_hold else np.inf

    earliest = max(bare[0].arrival, pick(bare[0].at_depot, vehicle.charged_at, -NEVER))
    for position in range(1, len(bare)):
        earliest += _least_step(day, vehicle, at(bare, position - 1), at(bare, position))
    latest = shifts.latest_return(vehicle)

    least, best, leg = np.inf, NONE, 0.0
    outbound = there_and_back(day, bare[-1], order)[1]
    for position in range(len(bare) - 1, loading.first_position(day, vehicle, bare, order) - 1, -1):
        before, after = at(bare, position - 1), at(bare, position)
        step = _least_step(day, vehicle, before, after)
        earliest -= step
        inbound, next_outbound = there_and_back(day, before, order)
        detour = inbound + outbound - before.leg
        is_tie = abs(detour - tried) <= TOLERANCE
        is_untried = position < tried_at if is_tie else detour > tried
        if is_untried and detour < least - TOLERANCE:
            way_in = _least_minutes(day, vehicle, before.place, order.place, inbound, before.loaded)
            way_out = _least_minutes(day, vehicle, order.place, after.place, outbound, False)
            arrival = earliest + way_in
            if arrival <= order.due + allowance and arrival + way_out <= latest + allowance:
                least, best, leg = detour, position, inbound
        latest, outbound = min(before.due, latest - step), next_outbound
    if best != NONE:
        candidate.order_at, candidate.order_detour, candidate.order_leg = best, least, leg
    return best != NONE


@inlined
def _least_step(day: Day, vehicle: Record, stop: Record, following: Record) -> float:
    starts_unloaded = stop.loaded & (not following.loaded)
    return _least_minutes(day, vehicle, stop.place, following.place, stop.leg, starts_unloaded)


@inlined
def _least_minutes(
    day: Day, vehicle: Record, origin: int, target: int, leg: float, starts_unloaded: bool
) -> float:
    """A lower bound on the time from the start at one place to the arrival at the next."""
    rules = day.rules[0]
    if origin < rules.depots:
        return float(loading.least_loading_time(day) + leg * vehicle.pace)
    stay = pick(rules.has_pickup_points, 0.0, rules.service_time)
    if target < rules.depots:  # which depot the route ends at is still open
        leg = to_nearest(day, origin)
    elif loading.needs_visit_between(day, vehicle, origin, target, starts_unloaded):
        stay += rules.recharge_time + rules.loading_time
        leg = to_nearest(day, origin) + to_nearest(day, target)
    return float(stay + leg * vehicle.pace)

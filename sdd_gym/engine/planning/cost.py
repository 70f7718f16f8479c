"""What a route costs: its delay, and terms that stand for the delay of orders yet to come.

Every term is convex in the arrivals. So a few sums along a route tell, without timing it again,
about what it would cost to hold up the rest of it.
"""

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.hints import pick
from sdd_gym.engine.layout import NEVER, NONE, Day, Record, at
from sdd_gym.engine.planning.plan import Plan, stops_of
from sdd_gym.engine.travel import travel

# An order's tightness has weights of its own in each of these cases.
ON_THE_WAY, CARRIED_PAST_DEPOT, UNLOADED = range(3)


@inlined
def order_cost(plan: Plan, slack: float, case: int) -> tuple[float, float, float]:
    """Delay, plus tightness: (1 - slack / span)², linear once late. With two derivatives."""
    weight = at(plan.weights[0].tight, case)
    per_span = at(plan.weights[0].per_span, case)
    closeness, late = min(max(1 - slack * per_span, 0.0), 1.0), max(-slack, 0.0)
    rise = 2 * weight * per_span
    slope = rise * closeness + pick(late > 0, 1.0, 0.0)
    curvature = pick((closeness > 0) & (closeness < 1), rise * per_span, 0.0)
    return weight * closeness * closeness + late * slope, slope, curvature


@inlined
def price(day: Day, plan: Plan, index: int) -> None:
    """Set the cost of a timed route, and note at each stop how it responds to a hold-up."""
    route, stops = plan.routes[index], stops_of(plan, index)
    total, slope, curvature = _vehicle_cost(day, plan, index)
    least, last = NEVER, stops[-1]
    last.cost, last.slope, last.curvature, last.slack = 0.0, slope, curvature, least
    load_at = route.load_at if route.load_at != NONE else len(stops)
    for position in range(len(stops) - 2, -1, -1):
        stop = at(stops, position)
        slack = stop.due - stop.arrival
        case = pick(stop.loaded, pick(position > load_at, CARRIED_PAST_DEPOT, ON_THE_WAY), UNLOADED)
        stop.cost, rise, bend = order_cost(plan, slack, case)
        total, curvature = total + stop.cost, curvature + bend
        slope += rise + pick(position == load_at, plan.weights[0].next_load, 0.0)
        least = pick(slack >= 0, min(slack, least), least)
        stop.slope, stop.curvature, stop.slack = slope, curvature, least
    route.cost = total


@inlined
def _vehicle_cost(day: Day, plan: Plan, index: int) -> tuple[float, float, float]:
    """What the vehicle's time is worth to later orders, with two derivatives by its end."""
    route, stops = plan.routes[index], stops_of(plan, index)
    weights, now = plan.weights[0], day.clock[0].now
    last_call, end = at(stops, len(stops) - 2), at(stops, len(stops) - 1)
    busy = (last_call.arrival if last_call.at_depot else end.arrival) - now
    cost = (weights.end + weights.end_squared * busy) * busy
    slope = weights.end + 2 * weights.end_squared * busy

    load = end if route.load_at == NONE else at(stops, route.load_at)
    cost += weights.next_load * (load.arrival - now)
    cost += weights.remoteness * at(day.depots, load.place).remoteness
    if route.load_at == NONE:
        slope += weights.next_load
    if route.unloaded:
        cost += weights.load_planned
    else:  # the vehicle may be sent home, wherever that is
        home = at(day.depots, at(day.places, last_call.place).home)
        cost += weights.homeward * (travel(day, last_call, home) - last_call.leg)
    return cost, slope, 2 * weights.end_squared


@inlined
def hold_up(stop: Record, minutes: float) -> float:
    """About what it costs if this stop and all after it come so much later, or sooner."""
    smooth: float = minutes * (stop.slope + 0.5 * stop.curvature * minutes)
    return smooth + max(minutes - stop.slack, 0.0)

"""What a route costs: its delay, and terms that stand for the delay of orders yet to come.

Every term is convex in the arrivals. So a few sums along a route tell, without timing it again,
about what it would cost to hold up the rest of it.
"""

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.edits import home_after, stops_of, to_nearest, vehicle_of
from sdd_gym.engine.dynamics.records import NEVER, NONE, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.schedule import size_on_board
from sdd_gym.engine.dynamics.timing import turnaround, wait_at
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.planning.plan import Plan, notes_of
from sdd_gym.engine.planning.tactics import gathers_orders, minds_waiting
from sdd_gym.engine.rules import shifts
from sdd_gym.engine.rules.capacity import is_limited

# An order's tightness has weights of its own in each of these cases.
ON_THE_WAY, CARRIED_PAST_DEPOT, UNLOADED = range(3)
JOINING = 0.15  # under stock, the worth of each minute until a visit
JOINING_TRIPS = 1.5  # after so long, more of those minutes are worth nothing
WAITING = 0.15  # what each minute counts for a courier who comes before the goods are ready
RUNNING = 0.6  # what each minute on the road counts, for a vehicle whose premium is 1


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


@routine
def set_cost(day: Day, plan: Plan, route: int) -> None:
    """Set the cost of a scheduled route, and note at each stop how it responds to a hold-up."""
    noted, stops, notes = at(plan.routes, route), stops_of(day, route), notes_of(day, plan, route)
    load_at, visits, unloaded = len(stops), 0, 0
    for position in range(len(stops) - 2, -1, -1):
        stop = at(stops, position)
        load_at, visits = pick(stop.at_depot, position, load_at), visits + stop.at_depot
        unloaded += not (stop.loaded | stop.at_depot)
    noted.load_at, noted.visits, noted.unloaded = pick(visits > 0, load_at, NONE), visits, unloaded

    total, slope, curvature = _vehicle_cost(day, plan, route)
    least, last, wait, resumes = NEVER, notes[-1], np.inf, 0
    last.wait = wait
    last.cost, last.slope, last.curvature, last.slack = 0.0, slope, curvature, least
    for position in range(len(stops) - 2, -1, -1):
        stop, note = at(stops, position), at(notes, position)
        if wait_at(stop) > 0:
            wait, resumes = wait_at(stop), at(day.routes, route).start + position + 1
            waiting = WAITING * plan.weights[0].anticipation if minds_waiting(day) else 0.0
            total, slope, curvature, least = total + waiting * wait, -waiting, 0.0, NEVER
        slack, note.wait, note.resumes = stop.due - stop.arrival, wait, resumes
        case = pick(stop.loaded, pick(position > load_at, CARRIED_PAST_DEPOT, ON_THE_WAY), UNLOADED)
        note.cost, rise, bend = order_cost(plan, slack, case)
        total, curvature = total + note.cost, curvature + bend
        slope += rise + pick(position == load_at, plan.weights[0].next_load, 0.0)
        least = pick(slack >= 0, min(slack, least), least)
        note.slope, note.curvature, note.slack = slope, curvature, least
    noted.cost = total
    if is_limited(vehicle_of(day, route)):
        _note_room(vehicle_of(day, route).capacity, stops, notes)


@inlined
def _note_room(capacity: float, stops: Records, notes: Records) -> None:
    room, delivered, next_visit = capacity, 0.0, len(stops) - 1
    notes[-1].in_load = notes[-1].beside_loaded = capacity
    for position in range(len(stops) - 2, -1, -1):
        stop = at(stops, position)
        room, delivered = room - size_on_board(stop), delivered + stop.order_size
        at(notes, position).beside_loaded = room
        if stop.at_depot:
            for later in range(position + 1, next_visit + 1):
                at(notes, later).in_load = at(notes, next_visit).beside_loaded - delivered
            delivered, next_visit = 0.0, position


@inlined
def _vehicle_cost(day: Day, plan: Plan, route: int) -> tuple[float, float, float]:
    """What the vehicle's time is worth to later orders, with two derivatives by its end."""
    noted, stops = at(plan.routes, route), stops_of(day, route)
    weights, now = plan.weights[0], day.clock[0].now
    last_call, end = at(stops, len(stops) - 2), at(stops, len(stops) - 1)
    busy = (last_call.arrival if last_call.at_depot else end.arrival) - now
    vehicle = vehicle_of(day, route)
    running = RUNNING * weights.anticipation * vehicle.premium
    needed = shifts.time_of_use(vehicle, now, busy)
    cost = (weights.end + weights.end_squared * needed) * needed + running * busy
    slope = pick(needed < busy, 0.0, weights.end + 2 * weights.end_squared * busy) + running

    load = end if noted.load_at == NONE else at(stops, noted.load_at)
    cost += weights.next_load * (load.arrival - now)
    cost += weights.remoteness * at(day.depots, load.place).remoteness
    if gathers_orders(day):
        for position in range(len(stops) - 1):
            stop = at(stops, position)
            if stop.at_depot and stop.stay > 0:
                until_visit = min(stop.arrival - now, JOINING_TRIPS * day.rules[0].trip)
                cost -= JOINING * weights.anticipation * until_visit
    if noted.load_at == NONE:
        slope += weights.next_load
    if noted.unloaded:
        cost += weights.load_planned
    else:  # the vehicle may be sent home, wherever that is
        home = at(day.depots, home_after(day, vehicle, last_call.place))
        cost += weights.homeward * (travel(day, last_call, home) - last_call.leg)
    return cost, slope, 2 * weights.end_squared


@inlined
def hold_up(plan: Plan, note: Record, minutes: float) -> float:
    """About what it costs if the noted stop is reached so much later, or sooner."""
    cost = plain_hold_up(note, minutes)
    while minutes > note.wait:
        minutes, note = minutes - note.wait, at(plan.stops, note.resumes)
        cost += plain_hold_up(note, minutes)
    return cost


@inlined
def plain_hold_up(note: Record, minutes: float) -> float:
    """`hold_up` as far as the next visit that waits, which is all of it if none does."""
    smooth: float = minutes * (note.slope + 0.5 * note.curvature * minutes)
    return smooth + max(minutes - note.slack, 0.0)


@inlined
def fits_before(vehicle: Record, note: Record, order: Record) -> bool:
    """Whether the order fits beside the loaded ones, if it is delivered before the noted stop."""
    return not is_limited(vehicle) or bool(order.order_size <= note.beside_loaded + TOLERANCE)


@inlined
def overflow(day: Day, note: Record, order: Record) -> float:
    """About what one more visit takes, if the order does not fit into the noted stop's load."""
    minutes: float = turnaround(day) + to_nearest(day, order.place)
    return minutes if order.order_size > note.in_load + TOLERANCE else 0.0

"""What happens when a vehicle drives a sequence of stops. Only this file loads and times one.

A search may estimate in order to choose what to try, but `schedule` says what a route
takes, and `rules.judge` whether it is legal.
"""

from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.compiling.hints import at, pick
from sdd_gym.engine.dynamics.records import NONE, TOLERANCE, Day, Record, Records
from sdd_gym.engine.dynamics.travel import drive, part_at


class Schedule(NamedTuple):
    delay: float
    unloaded: int  # the first customer reached without the order, or NONE
    needless_visit: int  # a depot visit that the route could do without, or NONE


class Load(NamedTuple):
    """What one depot visit takes on board."""

    orders: int
    urgent: int  # those that no later visit could load in time
    room: float  # that it leaves
    spare: float  # by which the room could have been less, for the same load
    ready: float  # when the last of its orders is prepared


@routine
def schedule(day: Day, vehicle: Record, stops: Records, in_hindsight: bool) -> Schedule:
    """Load and time the stops, from the first one's arrival on.

    A visit waits until the orders that it loads are ready, and the vehicle is charged. In
    hindsight, times are the real ones, and every order is loaded at the last chance.
    """
    room = start_loading(vehicle, stops)
    position, _, needless_visit = follow_loads(day, stops, 0, room, in_hindsight)
    unloaded = position if position < len(stops) - 1 else NONE
    if neighbours_matter(day):
        _fit_to_neighbours(day, vehicle, stops, in_hindsight)
    delay = time_stops(day, vehicle, stops, in_hindsight)
    return Schedule(delay, unloaded, needless_visit)


@inlined
def reschedule(day: Day, vehicle: Record, stops: Records) -> Schedule:
    """A quicker `schedule`, for a route whose visits are known to load all its orders."""
    if day.clock[0].has_ready_times:  # it is still open which visit waits for which order
        return schedule(day, vehicle, stops, in_hindsight=False)
    if neighbours_matter(day):
        _fit_to_neighbours(day, vehicle, stops, in_hindsight=False)
    return Schedule(time_stops(day, vehicle, stops, in_hindsight=False), NONE, NONE)


@inlined
def neighbours_matter(day: Day) -> bool:
    """Whether the time that a stop takes can depend on the stop before or after it."""
    return bool(recharges(day) | day.rules[0].has_pickup_points)


@inlined
def recharges(day: Day) -> bool:
    return bool(day.rules[0].recharge_time > 0)


@inlined
def recharge_after(day: Day, stop: Record) -> float:
    """The minutes that a vehicle recharges at a depot which it reaches from this stop."""
    return float(pick(stop.at_depot, 0.0, day.rules[0].recharge_time))


@routine
def _fit_to_neighbours(day: Day, vehicle: Record, stops: Records, in_hindsight: bool) -> None:
    """Set each visit's recharge. Of a run of customers at one pickup point, the last is served."""
    if stops[0].at_depot and not in_hindsight:
        stops[0].ready = max(stops[0].ready, vehicle.charged_at)
    for position in range(len(stops) - 1):
        stop, following = at(stops, position), at(stops, position + 1)
        is_visit = following.at_depot and position + 1 < len(stops) - 1
        following.recharge = recharge_after(day, stop) if is_visit else 0.0
        if day.rules[0].has_pickup_points and not stop.at_depot:
            point = at(day.places, stop.place).pickup_point
            is_shared = point != NONE and point == at(day.places, following.place).pickup_point
            stop.stay = 0.0 if is_shared else day.rules[0].service_time


@inlined
def time_stops(day: Day, vehicle: Record, stops: Records, in_hindsight: bool) -> float:
    """Work out the arrivals that follow from the first one, and return the delay."""
    arrival, delay, pace = stops[0].arrival, 0.0, vehicle.pace
    part, may_wait = part_at(day, arrival), visits_may_wait(day, in_hindsight) | recharges(day)
    for position in range(len(stops) - 1):
        stop, following = at(stops, position), at(stops, position + 1)
        delay += delay_at(stop, arrival)
        stay, leg = stop.stay, stop.leg
        if may_wait:
            arrival = max(arrival + stop.recharge, stop.ready)
        if in_hindsight:
            stay, leg = as_it_turns_out(day, stop, following, stay, leg)
        arrival, part = drive(day, part, arrival, stay, leg * pace)
        following.arrival = arrival
    return delay


@inlined
def visits_may_wait(day: Day, in_hindsight: bool) -> bool:
    return bool(in_hindsight or day.clock[0].has_ready_times)


@inlined
def as_it_turns_out(
    day: Day, stop: Record, following: Record, stay: float, leg: float
) -> tuple[float, float]:
    """The real stay at a stop, and the real leg after it. A depot's factors are all 1."""
    if not day.clock[0].uncertain:
        return stay, leg
    here, there = at(day.places, stop.place), at(day.places, following.place)
    to_depot = following.place < day.rules[0].depots
    return stay * here.at_factor, leg * (here.from_factor if to_depot else there.to_factor)


@inlined
def delay_at(stop: Record, arrival: float) -> float:
    return float(max(arrival - stop.due, 0.0))


@inlined
def start_of(stop: Record) -> float:
    """The minute at which a stop's service or loading begins."""
    return float(max(stop.arrival + stop.recharge, stop.ready))


@inlined
def size_on_board(stop: Record) -> float:
    return float(pick(stop.loaded, stop.order_size, 0.0))


@inlined
def has_goods(day: Day, depot: int, stop: Record) -> bool:
    """Whether the depot has the order of a stop or a place."""
    if not day.rules[0].has_stock:
        return True
    store = at(day.places, stop.place).store
    return bool((store == NONE) | (store == depot))


@inlined
def start_loading(vehicle: Record, stops: Records) -> float:
    """Forget all planned loads, and return the room beside what is on board."""
    room: float = vehicle.capacity
    for position in range(len(stops)):
        stop = at(stops, position)
        stop.supplied = stop.loaded | stop.at_depot
        room -= size_on_board(stop)
    return room


@inlined
def follow_loads(
    day: Day, stops: Records, position: int, room: float, in_hindsight: bool
) -> tuple[int, float, int]:
    """Deliver and load from `position` on, up to the last stop or the first unloaded customer.

    Returns that position, the room on getting there, and any needless visit.
    """
    needless_visit, rules = NONE, day.rules[0]
    while position < len(stops) - 1 and at(stops, position).supplied:
        stop = at(stops, position)
        room += stop.order_size
        if stop.at_depot:
            taken = load(day, stop.place, stops, position + 1, room, in_hindsight, marks=True)
            room, stop.ready, stop.loads = taken.room, taken.ready, taken.orders > 0
            stop.stay = 0.0 if rules.has_stock and taken.orders == 0 else rules.loading_time
            if taken.urgent == 0 and position > 0:
                needless_visit = position
        position += 1
    return position, room, needless_visit


@inlined
def load(
    day: Day, depot: int, stops: Records, first: int, room: float, in_hindsight: bool, marks: bool
) -> Load:
    """A visit goes through the unloaded orders from `first` on, until one does not fit.

    It loads those that its depot has, and if `marks`, they count as supplied from then on. The
    others use up room too, so that they will fit when their turn comes. So does an order that is
    prepared, if a later visit can load it.
    """
    orders = urgent = 0
    free, spare, ready, has_stock = room, room, 0.0, day.rules[0].has_stock
    comes_back = calls_elsewhere = False
    for position in range(first, len(stops) - 1):
        stop = at(stops, position)
        comes_back |= stop.at_depot & ((stop.place == depot) | (not has_stock))
        calls_elsewhere |= stop.at_depot
        is_taken = (not stop.supplied) & has_goods(day, depot, stop)
        if day.rules[0].loads_when_empty and not (is_taken or stop.loaded):
            break
        can_wait = comes_back or (calls_elsewhere and has_goods(day, NONE, stop))
        if in_hindsight and comes_back:
            break
        if in_hindsight and (can_wait or not is_taken):
            continue
        size = pick(stop.supplied, 0.0, stop.order_size)
        if size > free + TOLERANCE:
            break
        if visits_may_wait(day, in_hindsight):
            order = at(day.places, stop.place)
            is_taken &= not (can_wait and order.ready > order.placed)
            ready = max(ready, pick(is_taken, order.ready, 0.0))
        free -= size
        room, spare = pick(is_taken, room - size, room), pick(is_taken, free, spare)
        orders, urgent = orders + is_taken, urgent + (is_taken & (not can_wait))
        stop.supplied |= is_taken & marks
    return Load(orders, urgent, room, spare, ready)

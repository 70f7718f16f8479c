"""What a request looks like. docs/offers.md defines each column. They are frozen with the id."""

from enum import IntEnum, auto

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import Day, is_over, new_order_place
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.insertion.algorithm_1 import comes_first
from sdd_gym.engine.insertion.candidates import is_available
from sdd_gym.engine.observations.features import COUNT_SCALE, LIMIT, TIGHT_TRIPS, tightness
from sdd_gym.engine.observations.outlines import tight_change
from sdd_gym.engine.rules import shifts
from sdd_gym.engine.rules.shifts import count_at_work
from sdd_gym.engine.rules.stock import store_of
from sdd_gym.support.arrays import Floats, Singles

FADE_TRIPS = 4.0


class Request(IntEnum):
    TIME_OF_DAY = 0
    TIME_LEFT = auto()
    WORKLOAD = auto()
    X = auto()
    Y = auto()
    FROM_CENTRE = auto()
    FROM_DEPOT = auto()
    SIZE = auto()
    PREPARATION = auto()
    FLEET_IDLE = auto()
    FLEET_STOPS = auto()
    FLEET_ENDS_IN = auto()


class Offer(IntEnum):
    """The columns that each deadline of the menu has."""

    DELAY_CHANGE = 0
    END_CHANGE = auto()
    TIGHT_CHANGE = auto()
    MYOPIC_END_CHANGE = auto()
    MYOPIC_TIGHT_CHANGE = auto()


REQUEST_COLUMNS, OFFER_COLUMNS = len(Request), len(Offer)


@routine
def observe(day: Day, menu: Floats, scratch: Floats, out: Singles) -> None:
    """The request has no deadline yet, so its candidates show only what it does to other orders."""
    for column in range(len(out)):
        out[column] = 0
    if is_over(day):
        out[Request.TIME_OF_DAY.value] = 1
        return
    _describe_request(day, out)
    for vehicle in range(day.rules[0].vehicles):
        scratch[vehicle] = tight_change(day, vehicle) if is_available(day, vehicle) else np.inf
    for offer in range(len(menu)):
        _describe_offer(day, menu[offer], scratch, out[REQUEST_COLUMNS + offer * OFFER_COLUMNS :])
    for column in range(len(out)):
        out[column] = min(max(out[column], -LIMIT), LIMIT)


@inlined
def _describe_request(day: Day, out: Singles) -> None:
    rules, now, order = day.rules[0], day.clock[0].now, day.places[new_order_place(day)]
    x, y = (order.x - rules.centre_x) / rules.radius, (order.y - rules.centre_y) / rules.radius
    out[Request.TIME_OF_DAY.value] = min(now / rules.horizon, 1.0)
    out[Request.TIME_LEFT.value] = 1 - np.exp(
        min(now - rules.horizon, 0.0) / (FADE_TRIPS * rules.trip)
    )
    out[Request.WORKLOAD.value] = COUNT_SCALE * order.rate * rules.trip / count_at_work(day)
    out[Request.X.value], out[Request.Y.value] = x, y
    out[Request.FROM_CENTRE.value] = np.sqrt(x * x + y * y)
    out[Request.FROM_DEPOT.value] = (
        travel(day, day.places[store_of(day, order)], order) / rules.trip
    )
    out[Request.SIZE.value] = order.order_size / rules.capacity
    out[Request.PREPARATION.value] = (order.ready - now) / rules.trip
    idle = stops = busy = 0.0
    for number in range(rules.vehicles):
        vehicle, route = day.vehicles[number], stops_of(day, number)
        if shifts.is_at_work(vehicle, now):
            idle += len(route) == 1
            stops, busy = stops + len(route) - 1, busy + route[-1].arrival - now
    out[Request.FLEET_IDLE.value] = idle / count_at_work(day)
    out[Request.FLEET_STOPS.value] = COUNT_SCALE**2 * stops / count_at_work(day)
    out[Request.FLEET_ENDS_IN.value] = COUNT_SCALE * busy / (rules.trip * count_at_work(day))


@inlined
def _describe_offer(day: Day, allowed: float, others_tight: Floats, row: Singles) -> None:
    trip, due = day.rules[0].trip, day.clock[0].now + allowed
    delay = least_end = least_tight = chosen_end = chosen_tight = np.inf
    for vehicle in range(day.rules[0].vehicles):
        candidate = day.candidates[vehicle]
        slack = due - candidate.order_arrival
        own = candidate.delay_change + max(-slack, 0.0)
        tight = others_tight[vehicle] + tightness(slack, 1 / (TIGHT_TRIPS * trip))
        least_end, least_tight = min(candidate.end_change, least_end), min(tight, least_tight)
        if comes_first(own, candidate.end_change, delay, chosen_end):
            delay, chosen_end, chosen_tight = own, candidate.end_change, tight
    row[Offer.DELAY_CHANGE.value], row[Offer.END_CHANGE.value] = delay / trip, least_end / trip
    row[Offer.TIGHT_CHANGE.value], row[Offer.MYOPIC_TIGHT_CHANGE.value] = least_tight, chosen_tight
    row[Offer.MYOPIC_END_CHANGE.value] = chosen_end / trip

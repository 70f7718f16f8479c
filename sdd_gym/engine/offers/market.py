"""A day of requests. Each stands as the new order, and one that leaves is replaced by the next.

A full buffer may break off a kernel here at any point. It can then be called again.
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import (
    NONE,
    Day,
    Records,
    day_at,
    is_over,
    new_order_place,
    record,
)
from sdd_gym.engine.dynamics.transition import set_orders
from sdd_gym.engine.insertion.candidates import myopic_choice
from sdd_gym.engine.insertion.decisions import decide, prepare
from sdd_gym.engine.offers.observation import Request, observe
from sdd_gym.support.arrays import Floats, Integers, Singles

NO_DEADLINE = 1e12  # minutes allowed, until a customer has chosen
ASKING, DISPATCHING, MOVING_ON = range(3)

TILL = record(("request", "i8"), ("stage", "i8"), ("revenue", "f8"), ("price_sensitivity", "f8"))


class Market(NamedTuple):
    till: Records  # (1,)
    menu: Floats
    worth: Floats
    scratch: Floats  # (vehicles,)
    # A row for each request.
    requests: Floats  # as orders
    rates: Floats
    tastes: Floats  # for leaving, and then for each deadline
    prices: Floats  # that were asked
    choices: Integers  # among the deadlines, or NONE


def market_for(
    requests: Floats, rates: Floats, tastes: Floats, menu: Floats, worth: Floats, vehicles: int
) -> Market:
    notes = np.zeros((len(requests), len(menu))), np.full(len(requests), NONE)
    till = np.zeros(1, TILL)
    till["stage"] = MOVING_ON
    return Market(till, menu, worth, np.zeros(vehicles), requests, rates, tastes, *notes)


def no_market() -> Market:
    row, rows = np.zeros(0), np.zeros((0, 0))
    return market_for(rows, row, rows, row, row, 1)


@kernel
def step(
    batch: Day, market: Market, action: Floats, by_myopic: bool, out: Singles
) -> tuple[int, float, float, bool]:
    """Returns the stage that it stopped at; the day's revenue and delay; and whether it is over."""
    day = day_at(batch, 0)
    _go_on(day, market, action, by_myopic, out)
    return market.till[0].stage, market.till[0].revenue, -day.clock[0].reward, is_over(day)


@kernel
def play(batch: Day, market: Market, weights: Floats, action: Floats, seen: Singles) -> None:
    """The rest of the day by myopic, with the prices of a `LinearPricing`."""
    day = day_at(batch, 0)
    while not is_over(day) or market.till[0].stage != ASKING:
        for offer in range(len(action)):
            now, later = weights[0, offer, -1], weights[1, offer, -1]
            for column in range(len(seen)):
                now += weights[0, offer, column] * seen[column]
                later += weights[1, offer, column] * seen[column]
            action[offer] = min(max(now + later * seen[Request.TIME_LEFT.value], -1.0), 1.0)
        _go_on(day, market, action, True, seen)


@routine
def _go_on(day: Day, market: Market, action: Floats, by_myopic: bool, out: Singles) -> None:
    """Up to the next request; or up to the dispatcher's turn, unless that is myopic."""
    till = market.till[0]
    if till.stage == ASKING and not is_over(day):
        _ask(day, market, action)
    if till.stage == DISPATCHING:
        if not by_myopic:
            return
        decide(day, day.clock[0].myopic)
        till.stage = MOVING_ON
    prepare(day)
    observe(day, market.menu, market.scratch, out)
    till.stage = ASKING


@inlined
def _ask(day: Day, market: Market, action: Floats) -> None:
    till, clock = market.till[0], day.clock[0]
    number, choice = till.request, NONE
    best = market.tastes[number, 0]
    for offer in range(len(market.menu)):
        price = market.prices[number, offer] = market.worth[offer] * (1 + action[offer])
        liking = till.price_sensitivity * (market.worth[offer] - price)
        if action[offer] < 1 and liking + market.tastes[number, 1 + offer] > best:
            choice, best = offer, liking + market.tastes[number, 1 + offer]
    market.choices[number], till.request = choice, number + 1
    if choice == NONE:
        _forget(day, new_order_place(day))
        till.stage, clock.prepared = MOVING_ON, False
    else:
        _set_deadline(day, market.menu[choice])
        till.stage, till.revenue = DISPATCHING, till.revenue + market.prices[number, choice]
    following = slice(number + 1, number + 2)
    set_orders(
        day, clock.order + (choice != NONE), market.requests[following], market.rates[following]
    )


@inlined
def _set_deadline(day: Day, allowed: float) -> None:
    """The candidates stay as they are, but for the order's own delay."""
    order = day.places[new_order_place(day)]
    order.due = order.placed + allowed
    for vehicle in range(day.rules[0].vehicles):
        candidate = day.candidates[vehicle]
        candidate.delay_change += max(candidate.order_arrival - order.due, 0.0)
    day.clock[0].myopic = myopic_choice(day)


@inlined
def _forget(day: Day, place: int) -> None:
    """The best depots on the way to this place, whose number the next request gets."""
    for depot in range(day.rules[0].depots):
        day.detours[depot].towards = NONE
    for vehicle in range(day.rules[0].vehicles):
        for stop in stops_of(day, vehicle):
            if day.detours[stop.place].towards == place:
                day.detours[stop.place].towards = NONE

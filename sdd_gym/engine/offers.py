"""A day of requests, whose customers each choose a deadline at its price, or leave.

A full buffer may break off a kernel here at any point. It can then be called again.
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, kernel, routine
from sdd_gym.engine.dynamics.records import (
    NONE,
    Day,
    Records,
    day_at,
    is_over,
    record,
    request_number,
)
from sdd_gym.engine.insertion.decisions import decide, prepare
from sdd_gym.engine.observations.request import Request, observe
from sdd_gym.engine.requests import decline, set_deadline
from sdd_gym.support.arrays import Floats, Integers, Singles

NO_DEADLINE = 1e12  # minutes allowed, until a customer has chosen
ASKING, DISPATCHING, MOVING_ON = range(3)

MARKET_STATE = record(("stage", "i8"), ("revenue", "f8"), ("price_sensitivity", "f8"))


class Market(NamedTuple):
    state: Records  # (1,)
    menu: Floats
    worth: Floats
    scratch: Floats  # (vehicles,)
    # A row for each request.
    tastes: Floats  # for leaving, and then for each deadline
    prices: Floats  # that were asked
    choices: Integers  # among the deadlines, or NONE


def market_for(
    tastes: Floats, menu: Floats, worth: Floats, price_sensitivity: float, vehicles: int
) -> Market:
    """The market before its first request."""
    state = np.zeros(1, MARKET_STATE)
    state["stage"], state["price_sensitivity"] = MOVING_ON, price_sensitivity
    prices, choices = np.zeros((len(tastes), len(menu))), np.full(len(tastes), NONE)
    return Market(state, menu, worth, np.zeros(vehicles), tastes, prices, choices)


def no_market() -> Market:
    return market_for(np.zeros((0, 0)), np.zeros(0), np.zeros(0), 0.0, 1)


@kernel
def step(
    batch: Day, market: Market, action: Floats, by_myopic: bool, out: Singles
) -> tuple[int, float, float, bool]:
    """Take an action. Returns the stage reached, the day's revenue and delay, and its end."""
    day = day_at(batch, 0)
    _go_on(day, market, action, by_myopic, out)
    return market.state[0].stage, market.state[0].revenue, -day.clock[0].reward, is_over(day)


@kernel
def play(batch: Day, market: Market, weights: Floats, action: Floats, seen: Singles) -> None:
    """Play the rest of the day by myopic, with the prices of a `LinearPricing`."""
    day = day_at(batch, 0)
    while not is_over(day) or market.state[0].stage != ASKING:
        for offer in range(len(action)):
            now, later = weights[0, offer, -1], weights[1, offer, -1]
            for column in range(len(seen)):
                now += weights[0, offer, column] * seen[column]
                later += weights[1, offer, column] * seen[column]
            action[offer] = min(max(now + later * seen[Request.TIME_LEFT.value], -1.0), 1.0)
        _go_on(day, market, action, True, seen)


@routine
def _go_on(day: Day, market: Market, action: Floats, by_myopic: bool, out: Singles) -> None:
    """Go on to the next request; or to the dispatcher's turn, unless that is myopic."""
    state = market.state[0]
    if state.stage == ASKING and not is_over(day):
        _ask(day, market, action)
    if state.stage == DISPATCHING:
        if not by_myopic:
            return
        decide(day, day.clock[0].myopic)
        state.stage = MOVING_ON
    prepare(day)
    observe(day, market.menu, market.scratch, out)
    state.stage = ASKING


@inlined
def _ask(day: Day, market: Market, action: Floats) -> None:
    """Let the customer take the offer with the greatest utility, or leave."""
    state, request = market.state[0], request_number(day)
    choice, best = NONE, market.tastes[request, 0]
    for offer in range(len(market.menu)):
        price = market.prices[request, offer] = market.worth[offer] * (1 + action[offer])
        utility = state.price_sensitivity * (market.worth[offer] - price)
        utility += market.tastes[request, 1 + offer]
        if action[offer] < 1 and utility > best:
            choice, best = offer, utility
    market.choices[request] = choice
    if choice == NONE:
        decline(day)
        state.stage = MOVING_ON
    else:
        set_deadline(day, market.menu[choice])
        state.stage, state.revenue = DISPATCHING, state.revenue + market.prices[request, choice]

"""The weights of the route cost, as a function of the situation. This is what is learned.

Each weight is a row of coefficients times the context, in units of a trip, so that one set of
coefficients means the same in any city. docs/planners.md defines the terms.
"""

from enum import IntEnum, auto

import numpy as np

from sdd_gym.engine.compiling.decorators import inlined, routine
from sdd_gym.engine.dynamics.records import Day, new_order_place
from sdd_gym.engine.planning.plan import Plan
from sdd_gym.engine.rules.shifts import count_at_work
from sdd_gym.support.arrays import Floats


class Term(IntEnum):
    """Rows of the coefficients. Those before END give the logarithm of a weight."""

    TIGHT_ON_THE_WAY = 0
    TIGHT_CARRIED = auto()
    TIGHT_UNLOADED = auto()
    SPAN_ON_THE_WAY = auto()
    SPAN_CARRIED = auto()
    SPAN_UNLOADED = auto()
    END_SQUARED = auto()
    FADE = auto()
    END = auto()
    NEXT_LOAD = auto()
    LOAD_PLANNED = auto()
    HOMEWARD = auto()
    REMOTENESS = auto()


class Context(IntEnum):
    """Columns of the coefficients. All but the first are near 0 in the default scenario."""

    CONSTANT = 0
    WINDOW = auto()
    WORKLOAD = auto()
    BACKLOG = auto()
    CLOSING = auto()
    DEPOT_SHARE = auto()


CONTEXTS = len(Context)
CONTEXT_LIMIT = 1.5  # far from what was trained on, the weights stay as they were at its edge
LOG_LIMIT = 10.0
LEAST_ANTICIPATION = 0.01  # after closing, short routes still break ties


@routine
def set_weights(day: Day, plan: Plan, coefficients: Floats) -> None:
    rules, weights = day.rules[0], plan.weights[0]
    context = _context(day)
    # Orders yet to come count less and less towards closing.
    fade = _positive(coefficients[Term.FADE.value], context) * rules.trip
    share = min(max((rules.horizon - day.clock[0].now) / fade, LEAST_ANTICIPATION), 1.0)
    weights.anticipation = share
    for case in range(len(weights.tight)):
        tight = _positive(coefficients[Term.TIGHT_ON_THE_WAY.value + case], context)
        span = _positive(coefficients[Term.SPAN_ON_THE_WAY.value + case], context)
        weights.tight[case] = share * tight * rules.trip
        weights.per_span[case] = 1 / (span * rules.trip)
    squared = _positive(coefficients[Term.END_SQUARED.value], context)
    weights.end_squared = share * squared / rules.trip
    weights.end = share * _signed(coefficients[Term.END.value], context)
    weights.next_load = share * _signed(coefficients[Term.NEXT_LOAD.value], context)
    planned = _signed(coefficients[Term.LOAD_PLANNED.value], context)
    weights.load_planned = share * planned * rules.trip
    weights.homeward = share * _signed(coefficients[Term.HOMEWARD.value], context)
    weights.remoteness = share * _signed(coefficients[Term.REMOTENESS.value], context)


@inlined
def _context(day: Day) -> tuple[float, ...]:
    rules, rate = day.rules[0], np.float64(day.places[new_order_place(day)].rate)
    stops = 0
    for vehicle in range(rules.vehicles):
        stops += day.routes[vehicle].stops - 1
    return (
        1.0,
        _log(rules.window / (3 * rules.trip)),
        _log(rate * rules.trip / (2 * count_at_work(day))),
        _log((stops + 1) / (rate * rules.window + 1)),
        min(max(1 - (rules.horizon - day.clock[0].now) / rules.window, 0.0), 1.0),
        1 / rules.depots - 1 / 3,
    )


@inlined
def _log(ratio: float) -> float:
    return float(min(max(np.log(max(ratio, 1e-9)), -CONTEXT_LIMIT), CONTEXT_LIMIT))


@inlined
def _signed(row: Floats, context: tuple[float, ...]) -> float:
    total = 0.0
    for column in range(CONTEXTS):
        total += row[column] * context[column]
    return total


@inlined
def _positive(row: Floats, context: tuple[float, ...]) -> float:
    return float(np.exp(min(max(_signed(row, context), -LOG_LIMIT), LOG_LIMIT)))

"""The built-in planners: best insertion, then local search, under a fixed or a learned cost."""

import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from sdd_gym.engine.planning import search
from sdd_gym.engine.planning.plan import plan_for
from sdd_gym.engine.planning.weights import Context, Term
from sdd_gym.errors import InputError, Settings
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import State, read_state, simulator_at
from sdd_gym.simulation.plans import Routes, Travel
from sdd_gym.support.arrays import Floats

# A call of the kernel makes about this many moves at most, so that Ctrl-C is heard.
MOVES_PER_CALL = 5_000_000
# Added to each `Term`: where each store takes a visit, it pays to hurry less and bundle more.
UNDER_STOCK = (-1.45, -0.75, -0.4, -0.2, 0.55, 0.1, 0.35, 0.3, 0.07, -0.12, 0.3, 0.0, 0.0)


class Effort(Settings):
    moves: int = Field(default=3000, ge=0, le=1_000_000, description="per vehicle and decision")
    rounds: int = Field(default=2, ge=0, le=10_000, description="of ruin and recreate")


class FixedCost(Effort):
    """The weights of `planner`, in trips. docs/planners.md defines them."""

    tight: PositiveFloat = 0.5
    span: PositiveFloat = 2.5
    end: float = 0.1
    end_squared: PositiveFloat = 0.07
    load_planned: float = -0.3
    homeward: float = 0.2
    fade: PositiveFloat = 2.0

    def coefficients(self) -> Floats:
        table = np.zeros((len(Term), len(Context)))
        constant, window = table[:, Context.CONSTANT], table[:, Context.WINDOW]
        spans = slice(Term.SPAN_ON_THE_WAY, Term.SPAN_UNLOADED + 1)
        constant[: spans.start] = math.log(self.tight)
        constant[spans], window[spans] = math.log(self.span), 0.5
        constant[Term.END_SQUARED], window[Term.END_SQUARED] = math.log(self.end_squared), -1.0
        constant[Term.FADE] = math.log(self.fade)
        constant[Term.END], constant[Term.HOMEWARD] = self.end, self.homeward
        constant[Term.LOAD_PLANNED] = self.load_planned
        return table


def checked_coefficients(arrays: Mapping[str, Any]) -> Floats:
    if list(arrays) != ["coefficients"]:
        raise InputError(f"a planner has the array 'coefficients', not {sorted(arrays)}")
    table, shape = np.array(arrays["coefficients"], float, order="C"), (len(Term), len(Context))
    if table.shape != shape:
        raise InputError(f"coefficients has shape {table.shape}; expected {shape}")
    if not (np.abs(table) < 1e6).all():
        raise InputError("coefficients holds values that are not finite, or beyond a million")
    return table


class SearchPlanner(Planner):
    """Compiled and deterministic. Its plan depends on the present state alone."""

    name = "planner"

    def __init__(self, coefficients: Any, /, **effort: Any) -> None:
        self.coefficients = checked_coefficients({"coefficients": coefficients})
        self.effort = Effort(**effort)

    def plan(self, state: State, travel: Travel) -> Routes:
        if state.order is None:
            return state.routes
        simulator = simulator_at(travel.instance, state)
        self._search(simulator, 1)
        return read_state(simulator).routes

    def decide(self, simulator: Simulator) -> Routes:
        self._search(simulator, 1)
        routes = read_state(simulator).routes
        simulator.prepare()
        return routes

    def advance(self, simulator: Simulator) -> None:
        """`decide`, without reading the routes."""
        self._search(simulator, 1)
        simulator.prepare()

    def play(self, simulator: Simulator) -> None:
        work = self.effort.moves * simulator.vehicles + 10 * simulator.orders
        while left := simulator.orders_left:
            self._search(simulator, min(max(MOVES_PER_CALL // max(work, 1), 1), left))
        simulator.prepare()

    def _search(self, simulator: Simulator, decisions: int) -> None:
        until, coefficients = simulator.order + decisions, np.array(self.coefficients)
        moves, rounds = self.effort.moves, self.effort.rounds
        if simulator.instances[0].scenario.stock != "everywhere":
            coefficients[:, Context.CONSTANT] += UNDER_STOCK
        simulator.run(
            lambda batch: search.play(batch, plan_for(batch), until, coefficients, moves, rounds)
        )

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.coefficients.tobytes()).hexdigest()
        return f"planner-{digest}-{self.effort.moves}-{self.effort.rounds}"

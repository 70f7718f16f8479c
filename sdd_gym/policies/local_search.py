"""The built-in planners: best insertion, then local search, under a fixed or a learned cost."""

import hashlib
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from sdd_gym.engine.insertion.decisions import decide_by_myopic
from sdd_gym.engine.planning import search
from sdd_gym.engine.planning.plan import plan_for
from sdd_gym.engine.planning.weights import Context, Term
from sdd_gym.errors import InputError, Settings, during, warn
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import State, read_state, simulator_at
from sdd_gym.simulation.plans import Routes, Travel
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

# A call of the kernel makes about this many moves at most, so that Ctrl-C is heard.
MOVES_PER_CALL = 5_000_000
UNDER_STOCK = "under_stock"
# Under hard deadlines the weights shrink by this factor, so that no gain outweighs any delay.
BESIDE_HARD_DEADLINES = 0.01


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


class StockOffsets(Settings):
    """What a planner adds to each `Term` under stock, where it pays to hurry less and bundle more.

    The first eight are added to the logarithm of their weight. docs/planners.md lists the results.
    """

    tight_on_the_way: float = -1.45
    tight_carried: float = -0.75
    tight_unloaded: float = -0.4
    span_on_the_way: float = -0.2
    span_carried: float = 0.55
    span_unloaded: float = 0.1
    end_squared: float = 0.35
    fade: float = 0.3
    end: float = 0.07
    next_load: float = -0.12
    load_planned: float = 0.3
    homeward: float = 0.0
    remoteness: float = 0.0

    @classmethod
    def take_from(cls, parameters: dict[str, Any]) -> "StockOffsets":
        """Take `under_stock` out of the parameters, and each `under_stock.TERM`."""
        whole = parameters.pop(UNDER_STOCK, True)
        if isinstance(whole, str):
            whole = {"true": True, "false": False}.get(whole.lower(), whole)
        if isinstance(whole, bool):
            whole = {} if whole else dict.fromkeys(cls.model_fields, 0.0)
        if not isinstance(whole, Mapping):
            raise InputError(
                f"{UNDER_STOCK}={whole!r}: must be true, false, or a dict of offsets. One offset "
                f"is set as {UNDER_STOCK}.tight_carried=0"
            )
        dotted = [name for name in parameters if name.startswith(f"{UNDER_STOCK}.")]
        single = {name.partition(".")[2]: parameters.pop(name) for name in dotted}
        with during(UNDER_STOCK):
            return cls(**{**whole, **single})

    def by_term(self) -> list[float]:
        return [getattr(self, term.name.lower()) for term in Term]


_USUAL_OFFSETS = StockOffsets().by_term()
_MOVED_UNDER_STOCK = ("tight", "span", "end", "end_squared", "load_planned", "fade")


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

    under_stock = StockOffsets()
    _own_weights: tuple[str, ...] = ()  # that a user set, perhaps unaware of `under_stock`

    def __init__(self, coefficients: Any, /, **parameters: Any) -> None:
        self.coefficients = checked_coefficients({"coefficients": coefficients})
        self.under_stock = StockOffsets.take_from(parameters)
        self.effort = Effort(**parameters)

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that make this planner again from its coefficients."""
        parameters = self.effort.model_dump()
        if self._has_own_offsets:
            parameters[UNDER_STOCK] = self.under_stock.model_dump()
        return parameters

    @property
    def _has_own_offsets(self) -> bool:
        return self.under_stock.by_term() != _USUAL_OFFSETS

    def warn_of_moved_weights(self, instance: Instance) -> None:
        """Say once that the weights which the user set are not those that count under stock."""
        if self._own_weights and instance.scenario.stock != "everywhere":
            warn(
                f"Under stock, {self.name} adds offsets to its weights, also to your "
                f"{', '.join(self._own_weights)}; docs/planners.md lists them. Say "
                f"{UNDER_STOCK}=false to use yours as they are, or {UNDER_STOCK}=true to keep the "
                "offsets."
            )
            self._own_weights = ()

    def plan(self, state: State, travel: Travel) -> Routes | None:
        if state.order is None:
            return state.routes
        return self._routes_after_one(simulator_at(travel.instance, state))

    def decide(self, simulator: Simulator) -> Routes | None:
        routes = self._routes_after_one(simulator)
        simulator.prepare()
        return routes

    def _routes_after_one(self, simulator: Simulator) -> Routes | None:
        order = simulator.order
        self._search(simulator, 1)
        return read_state(simulator).routes if simulator.order > order else None

    def advance(self, simulator: Simulator) -> None:
        """`decide`, without reading the routes."""
        self._search(simulator, 1)
        simulator.prepare()

    def play(self, simulator: Simulator) -> None:
        work = self.effort.moves * simulator.vehicles + 10 * simulator.orders
        while left := simulator.orders_left:
            self._search(simulator, min(max(MOVES_PER_CALL // max(work, 1), 1), left))
        simulator.prepare()

    def _search(self, simulator: Simulator, most_decisions: int) -> None:
        until, coefficients = simulator.order + most_decisions, np.array(self.coefficients)
        moves, rounds = self.effort.moves, self.effort.rounds
        if simulator.instances[0].scenario.stock != "everywhere":
            self.warn_of_moved_weights(simulator.instances[0])
            coefficients[:, Context.CONSTANT] += self.under_stock.by_term()
        if simulator.has_hard_deadlines:
            coefficients[: Term.SPAN_ON_THE_WAY, Context.CONSTANT] += math.log(
                BESIDE_HARD_DEADLINES
            )
            coefficients[Term.END_SQUARED, Context.CONSTANT] += math.log(BESIDE_HARD_DEADLINES)
            coefficients[Term.END :] *= BESIDE_HARD_DEADLINES
        simulator.run(
            lambda batch: search.play(batch, plan_for(batch), until, coefficients, moves, rounds)
        )
        if simulator.order < until:  # the search found no room, which Algorithm 1 still may
            simulator.prepare()
            simulator.run(decide_by_myopic)

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.coefficients.tobytes())
        if self._has_own_offsets:
            digest.update(np.array(self.under_stock.by_term()).tobytes())
        return f"planner-{digest.hexdigest()}-{self.effort.moves}-{self.effort.rounds}"


def fixed_planner(parameters: Mapping[str, Any], overridden: Collection[str]) -> SearchPlanner:
    """The planner with a `FixedCost`. `overridden` names the parameters that its caller gave."""
    offsets = {name: value for name, value in parameters.items() if name.startswith(UNDER_STOCK)}
    cost = FixedCost(**{name: parameters[name] for name in parameters if name not in offsets})
    planner = SearchPlanner(cost.coefficients(), moves=cost.moves, rounds=cost.rounds, **offsets)
    if not offsets:
        usual = FixedCost()
        planner._own_weights = tuple(
            name
            for name in _MOVED_UNDER_STOCK
            if name in overridden or getattr(cost, name) != getattr(usual, name)
        )
    return planner

"""A day's orders by column, kept up to date so that a view of them takes only a short copy."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.engine.dynamics.records import STOP, allocate
from sdd_gym.engine.observations import day_view
from sdd_gym.errors import unknown
from sdd_gym.simulation.settings.travel_models import NO_TABLES

if TYPE_CHECKING:
    from sdd_gym.simulation.days.simulator import Simulator

# The facts that an order has from the start, by their names in the engine's record of a place.
FACTS = {"placed": "placed", "x": "x", "y": "y", "due": "due", "size": "order_size"}
FACTS |= {"ready": "ready", "depot": "store"}
OUTCOMES = ("vehicle", "loaded", "arrival")


class Ledger:
    """Its columns run to the day's last order, so only a copy of their start may be handed out."""

    def __init__(self, simulator: "Simulator", slot: int) -> None:
        self._outcomes = np.zeros((len(OUTCOMES), simulator.batch.clock["orders"].item(slot)))
        self._arrivals, self._visits_read = self._outcomes[day_view.ARRIVAL], 0
        self._facts: dict[str, NDArray[Any]] = {}

    def column(self, simulator: "Simulator", slot: int, name: str) -> Any:
        if name in self._facts:
            return self._facts[name]
        if name not in OUTCOMES:
            column = _fact(simulator, slot, name, self._outcomes.shape[1])
            # Where requests may be declined, the later orders are not settled.
            if not (simulator.market or simulator.has_hard_deadlines):
                self._facts[name] = column
            return column
        batch, outcomes = simulator.batch, self._outcomes
        self._visits_read = _read_orders()(batch, slot, self._visits_read, outcomes)
        if name == "arrival":
            return self._arrivals
        if name == "vehicle":
            return outcomes[day_view.VEHICLE].astype(np.int64)
        day_view.read_planned_loads(batch, slot, np.empty(batch.stops.shape[1], STOP), outcomes)
        return outcomes[day_view.LOADED]


def column_names(simulator: "Simulator", slot: int) -> list[str]:
    names = [*FACTS, *OUTCOMES, *simulator.own_columns[slot]]
    return [*names, "price"] if simulator.market else names


def _fact(simulator: "Simulator", slot: int, name: str, count: int) -> Any:
    own, depots = simulator.own_columns[slot], len(simulator.instances[slot].depots)
    places = simulator.batch.places[slot, depots : depots + count]
    if name in own:
        return own[name][places["request"]]
    if name in FACTS:
        return places[FACTS[name]].copy()
    if name == "price" and (market := simulator.market):
        return market.prices[places["request"], market.choices[places["request"]]]
    raise AttributeError(unknown("column of the orders", name, column_names(simulator, slot)))


@cache
def _read_orders() -> Callable[..., int]:
    batch = allocate(1, 1, 1, NO_TABLES)
    return compiled_for(day_view.read_orders, batch, 0, 0, np.zeros((1, 2)))

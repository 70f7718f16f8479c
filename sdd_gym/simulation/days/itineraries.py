"""Each vehicle's stops with all their times: those that it has made, and those that it plans."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Order, read_order, read_orders, visit_rows

Point = tuple[float, float]


class TimedStop(NamedTuple):
    place: Point
    arrival: float
    start: float
    departure: float
    order: Order | None
    depot: int | None
    loaded_at: float  # the minute at which its order comes on board


@dataclass(frozen=True)
class Itineraries:
    """Each vehicle's stops so far and its plan, as they stand just before a decision."""

    tours: list[list[TimedStop]]
    new_order: Order | None

    @classmethod
    def of(cls, simulator: Simulator) -> "Itineraries":
        depots = [(x, y) for x, y in simulator.instances[0].depots.tolist()]
        orders, new_order = read_orders(simulator), None
        if simulator.orders_left:  # the plans are what happens if no order follows
            new_order, simulator = read_order(simulator.day, len(orders)), copy.deepcopy(simulator)
            simulator.close_early()
        tours: list[list[TimedStop]] = [[] for _ in range(simulator.vehicles)]
        for vehicle, place, arrival, start, departure, ready in visit_rows(simulator):
            order = orders[place - len(depots)] if place >= len(depots) else None
            point, depot = ((order.x, order.y), None) if order else (depots[place], place)
            tours[vehicle].append(TimedStop(point, arrival, start, departure, order, depot, ready))
        return cls(tours, new_order)


def waits_for_goods(tour: list[TimedStop]) -> list[tuple[float, float]]:
    """The spans of time in which the vehicle stands at a depot for goods that are not ready."""
    loads: dict[float, list[Order]] = {}
    for stop in tour:
        loads.setdefault(stop.loaded_at, []).extend([stop.order] if stop.order else [])
    spans = (
        (max(stop.arrival, min(order.placed for order in loads[stop.start])), stop.start)
        for stop in tour
        if not stop.order
        and any(o.placed < o.ready == stop.start for o in loads.get(stop.start, ()))
    )
    return [(start, end) for start, end in spans if start < end]

"""Each vehicle's stops with all their times: those that it has made, and those that it plans."""

from dataclasses import dataclass
from typing import NamedTuple

from sdd_gym.simulation.simulator import Simulator
from sdd_gym.simulation.state import Order, read_orders, read_state, read_visits

Point = tuple[float, float]


class Halt(NamedTuple):
    """A stop, made or planned."""

    place: Point
    arrival: float
    start: float
    departure: float
    order: Order | None
    depot: int | None
    loaded: bool = False  # of a planned stop


@dataclass(frozen=True)
class Itineraries:
    """Each vehicle's stops so far and its plan, as they stand just before a decision."""

    halts: list[list[Halt]]
    new_order: Order | None
    has_capacity: bool

    @classmethod
    def of(cls, simulator: Simulator) -> "Itineraries":
        instance, state, orders = (
            simulator.instances[0],
            read_state(simulator),
            read_orders(simulator),
        )
        scenario, depots = instance.scenario, [(x, y) for x, y in instance.depots.tolist()]

        def halt(arrival: float, start: float, order: Order | None, depot: int | None) -> Halt:
            if order is None:
                return Halt(
                    depots[depot or 0], arrival, start, start + scenario.loading_time, None, depot
                )
            return Halt(
                (order.x, order.y), arrival, start, start + scenario.service_time, order, None
            )

        halts: list[list[Halt]] = [[] for _ in state.routes]
        for visit in read_visits(simulator):
            order = None if visit.order is None else orders[visit.order]
            halts[visit.vehicle].append(halt(visit.arrival, visit.start, order, visit.depot))
        reached = simulator.day.routes["reached"].tolist()
        for vehicle, route in enumerate(state.routes if state.order else ()):
            for position, stop in enumerate(route):
                idled = position == 0 and stop.order is None
                arrival = reached[vehicle] if idled else stop.arrival
                planned = halt(arrival, stop.arrival, stop.order, stop.depot)
                halts[vehicle].append(planned._replace(loaded=stop.loaded))
        for tour in halts:  # nothing is loaded at the last return
            tour[-1] = tour[-1]._replace(departure=tour[-1].start)
        return cls(halts, state.order, scenario.capacity is not None)

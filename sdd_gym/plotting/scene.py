"""Where everything is at a moment of the day. No drawing here."""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from sdd_gym.engine.layout import TOLERANCE
from sdd_gym.envs.simulator import Simulator
from sdd_gym.envs.state import Order, read_orders, read_state, read_visits

Point = tuple[float, float]


class Halt(NamedTuple):
    """A stop, made or planned."""

    place: Point
    arrival: float
    start: float
    departure: float
    order: Order | None
    depot: int | None


@dataclass(frozen=True)
class Itineraries:
    """Each vehicle's stops so far and its plan, as they stand just before a decision."""

    halts: list[list[Halt]]
    new_order: Order | None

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
                halts[vehicle].append(halt(arrival, stop.arrival, stop.order, stop.depot))
        for tour in halts:  # nothing is loaded at the last return
            tour[-1] = tour[-1]._replace(departure=tour[-1].start)
        return cls(halts, state.order)


@dataclass
class Scene:
    time: float
    new_order: Point | None = None
    vehicles: list[Point] = field(default_factory=list)
    paths: list[list[Point]] = field(default_factory=list)
    waiting: list[Point] = field(default_factory=list)
    loaded: list[Point] = field(default_factory=list)
    late: list[Point] = field(default_factory=list)
    delay: float = 0.0  # minutes that have already passed beyond deadlines
    orders: int = 0


def scene_at(itineraries: Itineraries, time: float, new_order: Order | None = None) -> Scene:
    """The day at `time`, which lies between the last decision and the next."""
    scene = Scene(time, (new_order.x, new_order.y) if new_order else None)
    for tour in itineraries.halts:
        ahead = bisect.bisect_right(tour, time, key=lambda halt: halt.arrival)
        scene.vehicles.append(_position(tour, ahead, time))
        scene.paths.append([scene.vehicles[-1], *(halt.place for halt in tour[ahead:])])
        loaded_at = -1.0
        for halt in tour:
            if halt.order is None:
                loaded_at = halt.start if halt.start < time else loaded_at
                continue
            scene.orders += 1
            scene.delay += max(0.0, min(halt.arrival, time) - halt.order.due)
            if halt.arrival > time:
                on_board = halt.order.placed <= loaded_at + TOLERANCE
                group = scene.loaded if on_board else scene.waiting
                (scene.late if halt.arrival > halt.order.due + TOLERANCE else group).append(
                    halt.place
                )
    return scene


def _position(tour: list[Halt], ahead: int, time: float) -> Point:
    last = tour[max(ahead - 1, 0)]
    if ahead == len(tour) or time <= last.departure:
        return last.place
    share = (time - last.departure) / (tour[ahead].arrival - last.departure)
    (x, y), (to_x, to_y) = last.place, tour[ahead].place
    return x + share * (to_x - x), y + share * (to_y - y)

"""Where everything is at a moment of the day. No drawing here."""

import bisect
from dataclasses import dataclass, field

from sdd_gym.engine.layout import TOLERANCE
from sdd_gym.simulation.itineraries import Halt, Itineraries, Point
from sdd_gym.simulation.state import Order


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
            if halt.order.placed > time:  # known in hindsight only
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

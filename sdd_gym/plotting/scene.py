"""Where everything is at a moment of the day. No drawing here."""

import bisect
from dataclasses import dataclass, field

from sdd_gym.engine.layout import TOLERANCE
from sdd_gym.plotting.ways import Line, Way, rest_of, straight, through
from sdd_gym.simulation.itineraries import Halt, Itineraries, Point
from sdd_gym.simulation.state import Order


@dataclass
class Scene:
    time: float
    new_order: Point | None = None
    vehicles: list[Point] = field(default_factory=list)
    routes: list[Line] = field(default_factory=list)  # each up to its last call
    ways_home: list[Line] = field(default_factory=list)
    waiting: list[Point] = field(default_factory=list)
    loaded: list[Point] = field(default_factory=list)
    late: list[Point] = field(default_factory=list)
    delay: float = 0.0  # minutes that have already passed beyond deadlines
    orders: int = 0


def scene_at(
    itineraries: Itineraries, time: float, new_order: Order | None = None, way: Way = straight
) -> Scene:
    """The day at `time`, which lies between the last decision and the next."""
    scene = Scene(time, (new_order.x, new_order.y) if new_order else None)
    for tour in itineraries.halts:
        ahead = bisect.bisect_right(tour, time, key=lambda halt: halt.arrival)
        leg, places = _leg_ahead(tour, ahead, time, way), [halt.place for halt in tour[ahead:]]
        scene.vehicles.append(leg[0])
        if len(places) > 1:
            scene.routes.append([*leg[:-1], *through(way, places[:-1])])
        scene.ways_home.append(way(*places[-2:]) if len(places) > 1 else leg)
        loaded_at, is_later_trip = -1.0, False
        for halt in tour:
            if halt.order is None:
                is_later_trip = halt.start >= time
                loaded_at = loaded_at if is_later_trip else halt.start
                continue
            if halt.order.placed > time:  # known in hindsight only
                continue
            scene.orders += 1
            scene.delay += max(0.0, min(halt.arrival, time) - halt.order.due)
            if halt.arrival > time:
                is_left_behind = itineraries.has_capacity and is_later_trip and not halt.loaded
                on_board = halt.order.placed <= loaded_at + TOLERANCE and not is_left_behind
                group = scene.loaded if on_board else scene.waiting
                (scene.late if halt.arrival > halt.order.due + TOLERANCE else group).append(
                    halt.place
                )
    return scene


def _leg_ahead(tour: list[Halt], ahead: int, time: float, way: Way) -> Line:
    """From where the vehicle is to its next stop, if it has one."""
    last = tour[max(ahead - 1, 0)]
    if ahead == len(tour):
        return [last.place]
    line = way(last.place, tour[ahead].place)
    if time <= last.departure:
        return line
    return rest_of(line, (time - last.departure) / (tour[ahead].arrival - last.departure))

"""Where everything is at a moment of the day, and the ways between. Nothing is drawn here."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise, repeat
from typing import TYPE_CHECKING, cast

import numpy as np

from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.roads.table import TravelTable
from sdd_gym.simulation.days.state import Itineraries, Order, Point, TimedStop
from sdd_gym.simulation.settings.instance import Instance

if TYPE_CHECKING:
    from sdd_gym.roads.network import RoadNetwork

Line = list[Point]
Way = Callable[[Point, Point], Line]

CREDIT = "© OpenStreetMap contributors"
KEPT_WAYS = 4096  # a film shows the same legs in frame after frame


def streets_of(instance: Instance) -> "RoadNetwork | None":
    model = instance.travel_model
    return None if isinstance(model, TravelTable) else model


def straight(origin: Point, target: Point) -> Line:
    return [origin, target]


def way_in(instance: Instance) -> Way:
    if (roads := streets_of(instance)) is None:
        return straight

    @lru_cache(KEPT_WAYS)
    def along_streets(origin: Point, target: Point) -> Line:
        return [(x, y) for x, y in roads.way(origin, target).tolist()]

    return cast(Way, along_streets)


def ways_in(instance: Instance) -> list[Way]:
    """The way that each vehicle takes. One that flies goes straight."""
    by_road = way_in(instance)
    return [straight if vehicle.air_speed else by_road for vehicle in instance.fleet]


def through(way: Way, places: Sequence[Point]) -> Line:
    return [*places[:1], *(point for leg in pairwise(places) for point in way(*leg)[1:])]


def rest_of(line: Line, share: float) -> Line:
    """What is left after driving this share of its length."""
    km = np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
    x, y = (float(np.interp(share * km[-1], km, axis)) for axis in np.transpose(line))
    return [(x, y), *line[min(int(km.searchsorted(share * km[-1], "right")), len(line) - 1) :]]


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
    refused: list[Point] = field(default_factory=list)  # those that would not be due yet
    refusals: int = 0  # all so far


def scene_at(
    itineraries: Itineraries,
    time: float,
    new_order: Order | None = None,
    way: Way | Sequence[Way] = straight,
) -> Scene:
    """The day at `time`, which lies between the last decision and the next.

    `way` is the whole fleet's, or one for each vehicle.
    """
    scene = Scene(time, (new_order.x, new_order.y) if new_order else None)
    refused = [request for request in itineraries.refused if request.placed <= time]
    scene.refused = [(request.x, request.y) for request in refused if request.due > time]
    scene.refusals = len(refused)
    ways = repeat(way) if callable(way) else way
    for tour, own_way in zip(itineraries.tours, ways, strict=False):
        ahead = bisect.bisect_right(tour, time, key=lambda stop: stop.arrival)
        leg, places = _leg_ahead(tour, ahead, time, own_way), [stop.place for stop in tour[ahead:]]
        scene.vehicles.append(leg[0])
        if len(places) > 1:
            scene.routes.append([*leg[:-1], *through(own_way, places[:-1])])
        scene.ways_home.append(own_way(*places[-2:]) if len(places) > 1 else leg)
        for stop in tour:
            if stop.order is None or stop.order.placed > time:  # known in hindsight only
                continue
            scene.orders += 1
            scene.delay += max(0.0, min(stop.arrival, time) - stop.order.due)
            if stop.arrival > time:
                group = scene.loaded if stop.loaded_at < time else scene.waiting
                (scene.late if stop.arrival > stop.order.due + TOLERANCE else group).append(
                    stop.place
                )
    return scene


def _leg_ahead(tour: list[TimedStop], ahead: int, time: float, way: Way) -> Line:
    """The line from where the vehicle is to its next stop, if it has one."""
    last = tour[max(ahead - 1, 0)]
    if ahead == len(tour):
        return [last.place]
    line = way(last.place, tour[ahead].place)
    if time <= last.departure:
        return line
    return rest_of(line, (time - last.departure) / (tour[ahead].arrival - last.departure))

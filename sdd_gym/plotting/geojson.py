"""A day's driving as GeoJSON lines with times, which kepler.gl animates in its "trip" layer."""

import datetime
import zoneinfo
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.plotting.scene import Way, ways_in
from sdd_gym.simulation.days.state import TimedStop
from sdd_gym.simulation.settings.instance import Instance

SOME_DATE = datetime.date(2020, 1, 1)  # for a day that has none; kepler.gl needs ten digits


def check_has_degrees(instance: Instance) -> None:
    if instance.frame.origin is None:
        raise InputError(
            "GeoJSON is in longitude and latitude, and this city is in x and y. Give locations or "
            "a log in degrees, or roads; or write a .csv of the visits"
        )


def opening_moment(instance: Instance, seed: int) -> datetime.datetime:
    """Minute 0 of the day: in the scenario's `timezone`, or else as if it were in UTC."""
    scenario = instance.scenario
    try:
        date = datetime.date.fromisoformat(instance.logged.labels[seed] if instance.logged else "")
    except ValueError:
        date = SOME_DATE
    zone = zoneinfo.ZoneInfo(scenario.timezone or "UTC")
    return datetime.datetime.combine(date, scenario.opening_time or datetime.time(), zone)


def route_features(
    instance: Instance, agent: str, tours: list[list[TimedStop]], opening: datetime.datetime
) -> Iterator[dict[str, Any]]:
    """A line of [longitude, latitude, 0, unix time] for each vehicle that drove."""
    fleet = zip(instance.fleet, ways_in(instance), tours, strict=True)
    for number, (vehicle, way, tour) in enumerate(fleet):
        if len(tour) < 2:
            continue
        points = np.vstack([_leg(way, *ends) for ends in pairwise(tour)])
        degrees = instance.frame.from_km(points[:, :2]).round(6).tolist()
        seconds = np.round(opening.timestamp() + 60 * points[:, 2]).astype(np.int64).tolist()
        delays = [max(stop.arrival - stop.order.due, 0.0) for stop in tour if stop.order]
        facts = {"agent": agent, "vehicle": number, "kind": vehicle.kind or None}
        line = [[*place, 0, second] for place, second in zip(degrees, seconds, strict=True)]
        yield {
            "type": "Feature",
            "properties": facts | {"orders": len(delays), "total_delay": sum(delays)},
            "geometry": {"type": "LineString", "coordinates": line},
        }


def _leg(way: Way, here: TimedStop, there: TimedStop) -> Any:
    """Rows of x, y and minute: the stay at `here`, and the drive at an even pace."""
    line = np.array(way(here.place, there.place))
    km = np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
    shares = km / km[-1] if km[-1] else np.linspace(0, 1, len(km))
    minutes = here.departure + shares * (there.arrival - here.departure)
    return np.vstack([[*here.place, here.start], np.column_stack([line, minutes])])

"""A scenario as the engine's records, with the scales that make features comparable."""

from functools import lru_cache

import numpy as np

from sdd_gym.demand.cities import City
from sdd_gym.demand.fitting import kmeans, nearest_centre
from sdd_gym.engine.layout import DEPOT, RULES, ZONES, Floats, Records
from sdd_gym.scenario import Scenario

SCALE_POINTS = 4096
LEAST_TRIP = 1.0  # minutes
LEAST_RADIUS = 0.1  # km


@lru_cache(maxsize=64)
def site_depots(city: City, count: int) -> Floats:
    """The k-means centres of the city, the most central first."""
    return kmeans(city.sample, count, restarts=8 if count <= 20 else 1)


@lru_cache(maxsize=64)
def _survey(city: City) -> tuple[Floats, Floats, Floats]:
    """Typical customers, and the centres and demand shares of the city's zones."""
    points = city.draw(np.random.default_rng(0), SCALE_POINTS)
    zones = kmeans(points, ZONES, restarts=1, rounds=20)
    shares = np.bincount(nearest_centre(points, zones)[0], minlength=ZONES) / len(points)
    return points, zones, shares


def engine_records(scenario: Scenario, city: City, depots: Floats) -> tuple[Records, Records]:
    """The `rules` and `depots` arrays of a day."""
    points, zones, shares = _survey(city)
    minutes_per_km = 60 * scenario.detour_factor / scenario.speed
    drive = np.sqrt(nearest_centre(points, depots)[1]).mean() * minutes_per_km
    trip = max(scenario.loading_time + drive + scenario.service_time, LEAST_TRIP)
    allowed, weights = np.transpose(scenario.deadline_mix or [(scenario.deadline, 1.0)])

    rules = np.zeros(1, RULES)
    for name in ("vehicles", "service_time", "loading_time", "horizon", "deadline"):
        rules[name] = getattr(scenario, name)
    rules["depots"], rules["idle_at_nearest"] = len(depots), scenario.idle_at == "nearest"
    rules["minutes_per_km"], rules["trip"] = minutes_per_km, trip
    rules["window"] = max(np.average(allowed, weights=weights), trip)
    rules["centre_x"], rules["centre_y"] = points.mean(axis=0)
    rules["radius"] = max(np.sqrt(points.var(axis=0).sum()), LEAST_RADIUS)
    rules["zone_share"] = shares

    records = np.zeros(len(depots), DEPOT)
    records["x"], records["y"] = depots.T
    records["to_zone"] = np.linalg.norm(depots[:, None] - zones, axis=2) * minutes_per_km / trip
    records["remoteness"] = records["to_zone"] @ shares * trip
    return rules, records

"""A scenario as the engine's records, with the scales that make features comparable."""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.demand.cities import City
from sdd_gym.demand.fitting import nearest_centre
from sdd_gym.demand.geometry import survey
from sdd_gym.engine.layout import DEPOT, RULES, ZONES, Records
from sdd_gym.scenario import Problem

LEAST_TRIP = 1.0  # minutes
LEAST_RADIUS = 0.1  # km


def engine_records(scenario: Problem, city: City, depots: Floats) -> tuple[Records, Records]:
    """The `rules` and `depots` arrays of a day."""
    points, zones, shares = survey(city, ZONES)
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

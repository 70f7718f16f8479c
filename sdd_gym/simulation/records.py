"""A scenario as the engine's records, with the scales that make features comparable."""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.demand.cities import City
from sdd_gym.demand.fitting import nearest_centre
from sdd_gym.demand.geometry import survey
from sdd_gym.engine.dynamics.records import DEPOT, NONE, RULES, VEHICLE, ZONES, Records
from sdd_gym.scenario import Scenario
from sdd_gym.simulation.traffic import mean_pace, traffic_parts
from sdd_gym.simulation.travel_models import Model, drives, on_table

LEAST_TRIP = 1.0  # minutes
LEAST_RADIUS = 0.1  # km


def engine_records(
    scenario: Scenario, city: City, depots: Floats, model: Model
) -> tuple[Records, Records]:
    """The `rules` and `depots` arrays of a day."""
    rules, records = _rules(scenario, len(depots)), np.zeros(len(depots), DEPOT)
    minutes_per_km = rules["minutes_per_km"][0]
    records["x"], records["y"], records["place"] = *depots.T, np.arange(len(depots))
    records["point"], records["access"] = on_table(model, depots, minutes_per_km)

    points, zones, shares = survey(city, ZONES)
    straight_km = np.linalg.norm(depots[:, None] - zones, axis=2)
    if model is None:
        drive = np.sqrt(nearest_centre(points, depots)[1]).mean() * minutes_per_km
        to_zones = straight_km * minutes_per_km
    else:
        drive = drives(scenario, model, rules, depots, points).min(axis=0).mean()
        to_zones = drives(scenario, model, rules, depots, zones)
    pace = mean_pace(scenario)
    trip = max(scenario.loading_time + pace * drive + scenario.service_time, LEAST_TRIP)
    allowed, weights = np.transpose(scenario.deadline_mix or [(scenario.deadline, 1.0)])
    rules["trip"], rules["window"] = trip, max(np.average(allowed, weights=weights), trip)
    rules["centre_x"], rules["centre_y"] = points.mean(axis=0)
    rules["radius"] = max(np.sqrt(points.var(axis=0).sum()), LEAST_RADIUS)
    rules["zone_share"] = shares
    per_km = to_zones.sum() / straight_km.sum() if straight_km.any() else minutes_per_km
    rules["mean_minutes_per_km"] = pace * per_km
    records["to_zone"] = pace * to_zones / trip
    records["remoteness"] = records["to_zone"] @ shares * trip
    return rules, records


def _rules(scenario: Scenario, depots: int) -> Records:
    rules = np.zeros(1, RULES)
    for name in ("vehicles", "service_time", "loading_time", "horizon", "deadline"):
        rules[name] = getattr(scenario, name)
    rules["depots"], rules["idle_at_nearest"] = depots, scenario.idle_at == "nearest"
    rules["minutes_per_km"] = 60 * scenario.detour_factor / scenario.speed
    rules["km_per_minute"], rules["capacity"] = scenario.speed / 60, scenario.capacity or np.inf
    rules["traffic_parts"] = len(traffic_parts(scenario))
    return rules


def vehicle_records(scenario: Scenario, depots: int) -> Records:
    vehicles = np.zeros(scenario.vehicles, VEHICLE)
    vehicles["capacity"] = scenario.capacity or np.inf
    if scenario.idle_at == "nearest":
        vehicles["start"], vehicles["home"] = np.arange(len(vehicles)) % depots, NONE
    return vehicles

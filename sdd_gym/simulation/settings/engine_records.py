"""A scenario as the engine's records, with the scales that make features comparable."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sdd_gym.demand.cities import PointCity
from sdd_gym.demand.days import Demand
from sdd_gym.demand.fitting import nearest_centre, survey
from sdd_gym.engine.dynamics.records import (
    DEPOT,
    FORECAST_PARTS,
    NONE,
    RULES,
    VEHICLE,
    ZONES,
    Records,
)
from sdd_gym.scenario.keys import Scenario
from sdd_gym.simulation.settings.fleet import Vehicle
from sdd_gym.simulation.settings.travel_models import (
    Model,
    drives,
    mean_pace,
    on_table,
    traffic_parts,
)
from sdd_gym.support.arrays import Floats

LEAST_TRIP = 1.0  # minutes
LEAST_RADIUS = 0.1  # km
MANY_DEPOTS = 1000
SAMPLE_SIZE = 256  # customers, where all of them would take too long


def engine_records(
    scenario: Scenario, demand: Demand, depots: Floats, model: Model, fleet: Sequence[Vehicle]
) -> tuple[Records, Records]:
    """The `rules` and `depots` arrays of a day. The first has a row for each kind of vehicle."""
    rules, records = _rules(scenario, len(depots), fleet), np.zeros(len(depots), DEPOT)
    minutes_per_km = rules["minutes_per_km"][0]
    records["x"], records["y"], records["place"] = *depots.T, np.arange(len(depots))
    records["point"], records["access"] = on_table(model, depots, minutes_per_km)

    points, zones, shares = survey(demand.city, ZONES)
    straight_km = np.linalg.norm(depots[:, None] - zones, axis=2)
    legs = partial(drives, scenario, model, rules)
    drive = _typical_drive(scenario, demand, depots, points, legs, model is None and minutes_per_km)
    to_zones = straight_km * minutes_per_km if model is None else legs(depots, zones)
    pace = mean_pace(scenario)
    trip = max(scenario.loading_time + pace * drive + scenario.service_time, LEAST_TRIP)
    allowed, weights = np.transpose(scenario.deadline_mix or [(scenario.deadline, 1.0)])
    rules["trip"], rules["window"] = trip, max(np.average(allowed, weights=weights), trip)
    rules["centre_x"], rules["centre_y"] = points.mean(axis=0)
    rules["radius"] = max(np.sqrt(points.var(axis=0).sum()), LEAST_RADIUS)
    rules["zone_share"] = shares
    minutes = np.linspace(0, scenario.horizon, FORECAST_PARTS + 1)
    rules["to_come"] = np.maximum(demand.expected_orders - demand.expected_by(minutes), 0)
    per_km = to_zones.sum() / straight_km.sum() if straight_km.any() else minutes_per_km
    rules["mean_minutes_per_km"] = pace * per_km
    records["to_zone"] = pace * to_zones / trip
    records["remoteness"] = records["to_zone"] @ shares * trip
    return _for_each_kind(rules, fleet), records


class Kind(NamedTuple):
    """All that sets a vehicle's row of the rules apart. The defaults are the scenario's own."""

    air_speed: float | None = None
    loading_time: float | None = None
    service_time: float | None = None
    recharge_time: float = 0.0
    range: float = np.inf

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Kind":
        return cls._make(getattr(vehicle, name) for name in cls._fields)


def kind_numbers(fleet: Sequence[Vehicle]) -> dict[Kind, int]:
    kinds = dict.fromkeys([Kind(), *map(Kind.of, fleet)])
    return {kind: number for number, kind in enumerate(kinds)}


def _for_each_kind(usual: Records, fleet: Sequence[Vehicle]) -> Records:
    kinds = kind_numbers(fleet)
    rules = np.repeat(usual, len(kinds))
    rules["kind"], rules["kinds"] = np.arange(len(kinds)), len(kinds)
    for row, kind in zip(rules, kinds, strict=True):
        for name in ("loading_time", "service_time", "recharge_time", "range"):
            if getattr(kind, name) is not None:
                row[name] = getattr(kind, name)
        if kind.air_speed is not None:
            row["flies"], row["has_traffic"] = True, False
            row["minutes_per_km"] = row["mean_minutes_per_km"] = 60 / kind.air_speed
            row["km_per_minute"] = kind.air_speed / 60
    return rules


def _typical_drive(
    scenario: Scenario,
    demand: Demand,
    depots: Floats,
    points: Floats,
    legs: Callable[[Floats, Floats], Floats],
    straight_pace: float,
) -> float:
    """The mean drive from an order's depot to its customer. `straight_pace` is 0 on a table."""
    if demand.stores is not None and isinstance(demand.city, PointCity):
        rows = demand.city.draw_rows(np.random.default_rng(0), SAMPLE_SIZE)
        stores = depots[demand.stores[rows].astype(np.int64)]
        return float(legs(stores, demand.city.points[rows]).diagonal().mean())
    if scenario.stock == "random":
        return float(legs(depots, points[:SAMPLE_SIZE]).mean())
    points = points if len(depots) <= MANY_DEPOTS else points[:SAMPLE_SIZE]
    if straight_pace:
        return float(np.sqrt(nearest_centre(points, depots)[1]).mean() * straight_pace)
    return float(legs(depots, points).min(axis=0).mean())


def _rules(scenario: Scenario, depots: int, fleet: Sequence[Vehicle]) -> Records:
    rules = np.zeros(1, RULES)
    for name in ("vehicles", "service_time", "loading_time", "horizon", "deadline"):
        rules[name] = getattr(scenario, name)
    rules["depots"], rules["idle_at_nearest"] = depots, scenario.idle_at == "nearest"
    rules["minutes_per_km"] = 60 * scenario.detour_factor / scenario.speed
    rules["km_per_minute"], rules["capacity"] = scenario.speed / 60, max(v.capacity for v in fleet)
    rules["has_stock"], rules["has_shifts"] = (
        scenario.stock != "everywhere",
        scenario.fleet is not None,
    )
    rules["kinds"], rules["has_hard_deadlines"] = 1, scenario.hard_deadlines
    rules["has_pickup_points"] = scenario.pickup_points is not None
    rules["has_traffic"] = bool(scenario.traffic)
    rules["loads_when_empty"] = not scenario.preemptive_returns
    rules["traffic_parts"] = len(traffic_parts(scenario))
    return rules


def vehicle_records(fleet: Sequence[Vehicle], rules: Records, demand: Demand) -> Records:
    records = np.zeros(len(fleet), VEHICLE)
    records["capacity"] = [vehicle.capacity for vehicle in fleet]
    records["speed_factor"] = [vehicle.speed_factor for vehicle in fleet]
    records["pace"] = 1 / records["speed_factor"]
    records["shift_start"], records["shift_end"] = np.transpose([v.shift for v in fleet])
    records["latest_end"] = [np.inf if v.is_closing else v.shift[1] for v in fleet]
    records["start"] = [vehicle.start for vehicle in fleet]
    records["home"] = [NONE if vehicle.home is None else vehicle.home for vehicle in fleet]
    records["ends_by_load"] = [vehicle.shift_ends == "last_load" for vehicle in fleet]
    km_an_order = rules["trip"][0] * rules["km_per_minute"][0]
    running = np.array([v.cost_per_km * km_an_order + v.cost_per_delivery for v in fleet])
    records["premium"] = (running - running.min()) / (running.max() or 1)
    kinds = kind_numbers(fleet)
    records["kind"] = [kinds[Kind.of(vehicle)] for vehicle in fleet]
    records["order_time"] = _order_times(records, rules, demand)
    return records


def _order_times(vehicles: Records, rules: Records, demand: Demand) -> Floats:
    """About how many minutes an order takes each vehicle, when there is no lack of them.

    A tour grows with the root of its stops. Its orders are those that fit, and that come in for one
    vehicle within half a window.
    """
    usual, own = rules[0], rules[vehicles["kind"]]
    drive = max(usual["trip"] - usual["loading_time"] - usual["service_time"], 0.0)
    drives = drive * own["mean_minutes_per_km"] / (usual["mean_minutes_per_km"] or 1.0)
    round_trip = own["recharge_time"] + own["loading_time"] + 2 * drives * vehicles["pace"]
    waiting = demand.expected_orders / demand.horizon * usual["window"] / (2 * len(vehicles))
    size = 1.0 if demand.sizes is None else demand.sizes.mean() or 1.0
    orders = np.maximum(np.minimum(vehicles["capacity"] / size, waiting), 1.0)
    minutes: Floats = np.maximum(own["service_time"] + round_trip / np.sqrt(orders), LEAST_TRIP)
    return minutes

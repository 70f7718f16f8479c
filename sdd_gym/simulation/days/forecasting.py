"""A scenario's `Forecast`. It follows from the keys alone, and knows nothing of any one day."""

from weakref import WeakKeyDictionary

import numpy as np

from sdd_gym.demand.cities import PointCity
from sdd_gym.demand.fitting import nearest_centre, survey
from sdd_gym.engine.dynamics.records import Records
from sdd_gym.engine.observations.forecast import PROBE, PROBES, Forecast, OutlookColumn
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.simulation.settings.travel_models import mean_pace, on_table, traffic_parts
from sdd_gym.support.arrays import Floats

MOMENTS = 129
SPANS = (0, 0.5), (0.5, 1), (1, 2), (2, 4)  # windows from now, of the four workloads
FAR_AHEAD = 3.5  # windows

_KNOWN: WeakKeyDictionary[Instance, Forecast] = WeakKeyDictionary()


def forecast_of(instance: Instance) -> Forecast:
    if instance not in _KNOWN:
        _KNOWN[instance] = _forecast(instance)
    return _KNOWN[instance]


def _forecast(instance: Instance) -> Forecast:
    probes, shares = _probes(instance)
    rules, pace = instance.rules[0], mean_pace(instance.scenario)
    places = np.column_stack([probes["x"], probes["y"]])
    rows = np.column_stack([
        (places - (rules["centre_x"], rules["centre_y"])) / rules["radius"],
        shares,
        probes["from_depot"] * pace / rules["trip"],
        probes["allowed"] / rules["trip"],
    ])  # fmt: skip
    between = float(shares @ instance.drives(places, places) @ shares) * pace
    outlooks = _outlooks(instance, between, probes["allowed"].min())
    return Forecast(probes, rows.astype(np.float32), outlooks.astype(np.float32), pace)


def _probes(instance: Instance) -> tuple[Records, Floats]:
    """One for each part of the city, at its most central customer; and their shares of demand."""
    demand, scenario, probes = instance.demand, instance.scenario, np.zeros(PROBES, PROBE)
    points, centres, shares = survey(instance.city, PROBES)
    centres, shares = np.resize(centres, (PROBES, 2)), np.append(shares, [0] * PROBES)[:PROBES]
    places = points[nearest_centre(centres, points)[0]]
    from_depots = instance.drives(instance.depots, places)
    depots = from_depots.argmin(axis=0)
    if scenario.stock == "random":
        depots = np.arange(PROBES) * max(len(instance.depots) // PROBES, 1) % len(instance.depots)
    elif demand.stores is not None and isinstance(demand.city, PointCity):
        stores = demand.stores[nearest_centre(places, demand.city.points)[0]]
        depots = np.where(stores >= 0, stores, depots).astype(np.int64)
    probes["x"], probes["y"] = places.T
    per_km = instance.rules["minutes_per_km"][0]
    probes["point"], probes["access"] = on_table(instance.travel_model, places, per_km)
    probes["depot"], probes["from_depot"] = depots, from_depots[depots, np.arange(PROBES)]
    allowed, weights = np.transpose(sorted(scenario.deadline_mix or [(scenario.deadline, 1.0)]))
    quantiles = (np.arange(PROBES) + 0.5) / PROBES * weights.sum()
    probes["allowed"] = allowed[np.cumsum(weights).searchsorted(quantiles)]
    probes["order_size"] = 1.0 if demand.sizes is None else demand.sizes.mean()
    probes["preparation"] = instance.preparation.mean
    return probes, shares


def _outlooks(instance: Instance, between_customers: float, shortest_deadline: float) -> Floats:
    scenario, vehicles = instance.scenario, instance.vehicle_records
    trip, window = float(instance.rules["trip"][0]), instance.window
    now = np.linspace(0, scenario.horizon, MOMENTS)
    left = scenario.horizon - now

    def orders(start: float, end: float) -> Floats:
        """Expected per trip, between so many minutes from now."""
        expected = instance.demand.expected_by(now + end) - instance.demand.expected_by(now + start)
        return expected * trip / (end - start)

    def staff(start: float, end: float) -> Floats:
        """Vehicles at work, on average; at least one."""
        shifts = vehicles["shift_start"], vehicles["latest_end"]
        worked = np.clip((now + end)[:, None], *shifts) - np.clip((now + start)[:, None], *shifts)
        return np.asarray(np.maximum(worked.sum(axis=1) / (end - start), 1))

    def traffic(start: float, end: float) -> Floats:
        factors, until = np.transpose(traffic_parts(scenario))
        parts = np.append(0, until[:-1]), until
        spent = np.clip((now + end)[:, None], *parts) - np.clip((now + start)[:, None], *parts)
        return np.asarray(spent @ factors / (end - start) / mean_pace(scenario))

    spans = [(start * window, end * window) for start, end in SPANS]
    stock = {"everywhere": 0.0, "nearest": 0.5}.get(scenario.stock, 1.0)
    columns: list[Floats | float] = [
        np.minimum(left / (1.5 * trip), 1),
        np.minimum(left / (2 * window), 1),
        1 - np.exp(-left / (FAR_AHEAD * window)),
        *(orders(*span) / staff(*span) for span in spans),
        np.log(staff(*spans[2]) / staff(*spans[0])),
        traffic(0, 2 * trip),
        traffic(2 * trip, 5 * trip),
        orders(*spans[0]) / 10,
        1 / staff(*spans[0]),
        window / trip,
        shortest_deadline / window,
        scenario.loading_time / trip,
        scenario.service_time / trip,
        between_customers / trip,
        1 / len(instance.depots),
        stock if len(instance.depots) > 1 else 0.0,
        scenario.travel_spread,
        scenario.service_spread,
    ]
    assert len(columns) == len(OutlookColumn)
    return np.column_stack(np.broadcast_arrays(*columns))

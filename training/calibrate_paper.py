"""Fit the `paper-calibrated` scenario to the 400-order rows of Tables A1 and A2.

Only speed, service time, loading time and `idle_at` move. The other rows play no part, and
nor do the test days. It prints the values of configs/scenarios/paper-calibrated.toml.
"""

from statistics import fmean
from typing import Any

import numpy as np
from scipy.optimize import minimize

import sdd_gym
from sdd_gym.seeds import SELECTION_SEED
from sdd_gym.studies import published
from sdd_gym.studies.sizing.search import ServiceLevel, least_fleet

DAYS = range(SELECTION_SEED, SELECTION_SEED + 12)
LEVEL = ServiceLevel(shortest_shift=published.SHORTEST_SHIFT)
ROWS = [row for row in published.fleet_table() if row["expected_orders"] == 400]
KEYS = ("speed", "service_time", "loading_time")
# A start for each way of being slower than printed: on the road, at the door, at the depot.
STARTS = [(15, 2, 10), (25, 8, 10), (22, 3, 18)]
MYOPIC = sdd_gym.load_agent("myopic")


def row_error(instance: sdd_gym.Instance, row: dict[str, Any]) -> float:
    """The mean relative error in fleet and working time; 1 if only one side is feasible."""
    cell = instance.vary(depots=row["depots"], deadline=row["deadline"])
    vehicles, played = least_fleet(cell, MYOPIC, DAYS, LEVEL, row["vehicles"] or LEVEL.cap)
    if row["vehicles"] is None or not 1 < vehicles <= LEVEL.cap:
        return float((row["vehicles"] is None) != (vehicles > LEVEL.cap))
    # Whole fleets would make the error a staircase, so interpolate where the level is crossed.
    fewer, enough = (
        np.log(played[n].delay_per_order.value + 1e-6) for n in (vehicles - 1, vehicles)
    )
    smooth = vehicles - 0.5 + fewer / (fewer - enough)
    time = played[vehicles].shift_time.mean() * smooth / vehicles
    errors = abs(smooth / row["vehicles"] - 1), abs(time / row["working_time"] - 1)
    return min(fmean(errors), 1.0)


def error(values: Any, idle_at: str) -> float:
    changes = dict(zip(KEYS, np.round(values, 1).tolist(), strict=True))
    instance = sdd_gym.Instance.load("paper", idle_at=idle_at, **changes)
    return fmean(row_error(instance, row) for row in ROWS)


fits = []
for idle_at in ("nearest", "first"):
    for start in STARTS:
        simplex = np.vstack([start, start + np.diag([-3.0, 1.5, -3.0])])
        options: Any = {"initial_simplex": simplex, "maxfev": 60, "xatol": 0.2, "fatol": 0.001}
        bounds = [(5, 60), (0, 30), (0, 40)]
        fit = minimize(error, start, (idle_at,), "Nelder-Mead", bounds=bounds, options=options)
        fits.append((fit.fun, idle_at, np.round(fit.x, 1).tolist()))
        print(f"# error {fit.fun:.1%} with {fits[-1][1:]}", flush=True)

_, idle_at, values = min(fits)
print(*(f"{key} = {value}" for key, value in zip(KEYS, values, strict=True)), sep="\n")
print(f'idle_at = "{idle_at}"')

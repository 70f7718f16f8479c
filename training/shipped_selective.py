"""The recipe of the shipped `selective`: two runs on Chen's cells and on 120 other scenarios."""

import runpy
from pathlib import Path
from typing import Any

import sdd_gym
from sdd_gym.learning import train

chen = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "chen.py"))

VANS = {"name": "van", "count": 3}
DRONES = {"name": "drone", "count": 5, "air_speed": 50, "capacity": 1, "recharge_time": 10}
BICYCLES = {"name": "bicycle", "count": 4, "capacity": 3, "speed_factor": 0.7, "loading_time": 3}
CITIES: dict[str, list[Any]] = {
    "locations": ["iowa-city", *(f"synthetic:{number}" for number in range(1000, 1012))],
    "depots": [1, 1, 2, 3, 5],
    "idle_at": ["first", "nearest"],
    "expected_orders": [200, 300, 400, 500],
    "deadline": [40, 60, 60, 90, 120, 240],
    "loading_time": [3, 10, 10],
    "service_time": [1, 2, 4],
    "preemptive_returns": [True, True, False],
    "demand_profile": [None, None, [1, 3, 1, 1, 3, 2, 1], [1, 2, 3, 4], [4, 3, 2, 1]],
}
FLEETS = [
    [VANS, DRONES],
    [VANS | {"count": 2}, DRONES | {"count": 8, "range": 14, "loading_time": 2}],
    [VANS, BICYCLES],
    [VANS | {"shift": [0, 240]}, VANS | {"shift": [180, 480]}],
    [VANS | {"count": 5, "shift": [0, 450]}],
]
FURTHER_RULES: dict[str, list[Any]] = {
    "vehicles": [4, 6, 9],
    "capacity": [None, 2, 4, 8],
    "stock": ["everywhere", "nearest", "random"],
    "preparation_time": [0, 0, 12],
    "travel_spread": [0, 0, 0.2],
    "traffic": [None, None, [1, 1.5, 1, 1.4]],
}
# As printed, the cells leave the least room for error, so they count three times.
READINGS = ["as printed"] * 3 + ["calibrated"]
CELLS = [{"scenario": cell.keys(reading)} for reading in READINGS for cell in chen["published"]()]
OTHERS = [
    {"grid": {"vehicles": [3, 4, 5, 5, 5, 6, 7]}, "draws": 14},
    {"grid": CITIES | {"vehicles": [2, 3, 4, 5, 7, 10]}, "draws": 56},
    {"grid": CITIES | {"fleet": FLEETS}, "draws": 25},
    {"grid": CITIES | FURTHER_RULES, "draws": 25},
]

if __name__ == "__main__":
    settings: dict[str, Any] = {
        "steps": 320_000_000,
        "generation_days": 32,
        "learning_rate": 0.007,
        "validations": 16,
        "validation_days": 1400,
    }
    first = train(
        "selective", "runs/selective-first", mix=CELLS + OTHERS, progress=True, **settings
    )
    # The second run looks closer, and mostly at the cells.
    settings |= {"steps": 240_000_000, "learning_rate": 0.006, "sigma": 0.02, "seed": 1}
    settings |= {
        "mix": 4 * CELLS + OTHERS,
        "start_from": str(first.folder),
        "validation_days": 3300,
    }
    settings["validations"] = 8
    run = train("selective", "runs/selective", progress=True, **settings)
    print(sdd_gym.evaluate(run.folder, hard_deadlines=True, jobs=-1))

"""Made-up scenarios to train `attention` on, each with a fleet that is somewhat too small."""

from typing import Any

import numpy as np

import sdd_gym
from sdd_gym.evaluation.playing import play_days
from sdd_gym.seeds import SELECTION_SEED

CITIES = 100  # synthetic:100 and up stay unseen
MOST_VEHICLES = 30
# Of values that are listed more than once, more are drawn.
CHOICES: dict[str, list[Any]] = {
    "expected_orders": [60, 100, 150, 200, 200, 300, 300, 400, 400, 600, 1000, 1600],
    "deadline": [30, 45, 60, 60, 60, 90, 90, 120, 180, 240],
    "depots": [1, 2, 3, 3, 5],
    "speed": [12, 18, 25, 25, 25, 35],
    "loading_time": [0, 5, 10, 10, 10, 19],
    "service_time": [1, 2, 2, 3.5, 6],
    "idle_at": ["first", "first", "nearest"],
    "demand_profile": [None, None, None, [1, 3, 1], [2, 1, 1, 3, 1]],
    "deadline_mix": [None, None, None, None, [[45, 1], [180, 3]], [[60, 1], [120, 1]]],
    "capacity": [None, None, None, None, 3, 8, 12],
    "traffic": [None, None, None, None, [1, 1.2, 1.6, 1.2, 1]],
}


def made_up_scenario(rng: np.random.Generator) -> sdd_gym.Instance:
    keys = {key: values[rng.integers(len(values))] for key, values in CHOICES.items()}
    if keys["deadline_mix"]:
        del keys["deadline"]
    city = "iowa-city" if rng.random() < 0.25 else f"synthetic:{rng.integers(CITIES)}"
    instance = sdd_gym.Instance.load(locations=city, **keys)
    # The least fleet that keeps myopic's delay per order below a share of the window.
    allowed = instance.window * np.exp(rng.uniform(np.log(0.03), np.log(0.5)))
    myopic, days = sdd_gym.load_agent("myopic"), range(SELECTION_SEED, SELECTION_SEED + 2)
    too_few, enough = 1, MOST_VEHICLES
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        delay = play_days(instance.vary(vehicles=middle), myopic, days).delay_per_order.value
        too_few, enough = (too_few, middle) if delay < allowed else (middle, enough)
    # Where no fleet is enough, any size shows what overload is like.
    vehicles = enough if enough < MOST_VEHICLES else int(rng.integers(8, MOST_VEHICLES))
    return instance.vary(vehicles=vehicles)

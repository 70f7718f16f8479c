"""Decisions per second on one core, as ratios within this run. Run it on a quiet machine.

Give an OpenStreetMap extract as an argument to time days on its roads as well. Each round times
every path once, so a slow spell of the machine hits both sides of a ratio.
"""

import sys
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
from paths import MYOPIC, cart_pole, played, seconds_per_step, single, vector, whole_days

import sdd_gym
from sdd_gym.support.console import table

ROUNDS = 11
LARGE = {"expected_orders": 4000, "vehicles": 100}
LONG_ROUTES = {"vehicles": 6, "deadline": 120}
STORES = {"stock": "random", "idle_at": "nearest", "vehicles": 13}
SITES = sdd_gym.Instance.load().city.sample[:300].tolist()
PRICES = np.array([1 / 3, 5 / 8, 5 / 12], np.float32)


def late(day: Any) -> Any:
    return (day.orders.arrival > day.orders.due).sum()


PATHS = {
    "CartPole-v1": cart_pole(random=False),
    "random CartPole-v1": cart_pole(random=True),
    "env": single(gym.make("SDDPSD-v0"), MYOPIC.act),
    "offers": single(gym.make("SDDPSD-Offers-v0"), lambda _: PRICES, 5000),
    "vector env": vector(),
    "env, objective": single(gym.make("SDDPSD-v0", objective=late), MYOPIC.act, 10_000),
    "vector env, objective": vector(steps=400, objective=late),
    "whole days": whole_days(500),
    "ten times larger": whole_days(10, **LARGE),
    "ppo": played("ppo", 150),
    "anticipatory": played("anticipatory", 150),
    "attention": played("attention", 10),
    "generalist": played("generalist", 20),
    "generalist, ten times larger": played("generalist", 1, **LARGE),
    "myopic": played("myopic", 300),
    "planner": played("planner", 20),
    "planner-learned": played("planner-learned", 20),
    "myopic, long routes": played("myopic", 300, **LONG_ROUTES),
    "planner, long routes": played("planner", 10, **LONG_ROUTES),
    "planner-learned, long routes": played("planner-learned", 10, **LONG_ROUTES),
    "planner, ten times larger": played("planner", 1, **LARGE),
    "myopic, 3 stores": played("myopic", 100, **STORES),
    "myopic, 300 stores": played("myopic", 50, **STORES, depots=SITES),
    "planner, any depot": played("planner", 10, **STORES | {"stock": "everywhere"}),
    "planner, 3 stores": played("planner", 10, **STORES),
    "myopic, vans and drones": played("myopic", 50, config="vans-and-drones"),
    "selective": played("selective", 50, hard_deadlines=True),
}
# A path, what it is measured against, and the least ratio of their speeds that we aim for.
TARGETS: list[tuple[str, str, float | None]] = [
    ("env", "CartPole-v1", 0.6),
    ("offers", "env", 1 / 5),
    ("vector env", "CartPole-v1", 5),
    ("vector env", "random CartPole-v1", 5),
    ("env, objective", "env", 1 / 4),
    ("vector env, objective", "env", 1 / 4),
    ("whole days", "CartPole-v1", 8),
    ("ten times larger", "whole days", 0.1),
    ("ppo", "whole days", 0.2),
    ("anticipatory", "whole days", 0.2),
    ("attention", "myopic", None),
    ("generalist", "attention", 2),
    ("generalist, ten times larger", "generalist", 1 / 15),
    ("planner", "myopic", 1 / 70),
    ("planner-learned", "myopic", 1 / 70),
    ("planner, long routes", "myopic, long routes", 1 / 400),
    ("planner-learned, long routes", "myopic, long routes", 1 / 400),
    ("planner, ten times larger", "planner", 1 / 15),
    ("myopic, 300 stores", "myopic, 3 stores", 1 / 3),
    ("planner, 3 stores", "planner, any depot", 1 / 3),
    ("myopic, vans and drones", "myopic", 1 / 8),  # for each order taken: 314 a day, against 400
    ("selective", "myopic", None),
]
for roads in sys.argv[1:2]:
    RUSH_HOUR = [1, 1, 1.2, 1.5, 1.5, 1.2, 1]
    PATHS["roads"] = played("myopic", 200, roads=roads)
    PATHS["roads, traffic, capacity"] = played(
        "myopic", 100, roads=roads, traffic=RUSH_HOUR, capacity=8
    )
    TARGETS += [("roads", "myopic", 1 / 2), ("roads, traffic, capacity", "myopic", 1 / 3)]

for warm_up in PATHS.values():
    warm_up()
rounds = [{name: seconds_per_step(path) for name, path in PATHS.items()} for _ in range(ROUNDS)]

rows = [["CartPole-v1", "", f"{median(r['CartPole-v1'] for r in rounds) * 1e6:.2f}", "", "", ""]]
for name, reference, target in TARGETS:
    ratios = [times[reference] / times[name] for times in rounds]
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    micros = median(times[name] for times in rounds) * 1e6
    spread = f"{low:.3g} to {high:.3g}"
    rows.append(
        [
            name,
            reference,
            f"{micros:.2f}",
            f"{middle:.3g}",
            spread,
            f"{target:.2g}" if target else "",
        ]
    )
print(table(["path", "against", "µs a step", "speed ratio", "quartiles", "target"], rows, left=2))

"""This checkout's time over that of another, such as the last release. Run it on a quiet machine.

    python benchmarks/against.py OTHER_CHECKOUT [--roads FILE] [--only TEXT]

A process for each takes turns at every path, so a slow spell hits both sides of a ratio.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import paths
from paths import played, vector

ROUNDS = 15
PRICES = np.array([0.3, 0.6, 0.4])
RUSH_HOUR = [1, 1, 1.2, 1.5, 1.5, 1.2, 1]

parser = argparse.ArgumentParser()
parser.add_argument("other", help="the other checkout")
parser.add_argument("--roads")
parser.add_argument("--only", action="append", help="paths whose names start so")
parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
given = parser.parse_args()

PATHS: dict[str, Callable[[], paths.Path]] = {
    "env": lambda: paths.single(gym.make("SDDPSD-v0"), paths.MYOPIC.act, 10_000),
    "vector env": lambda: vector(steps=200),
    "vector env of routes": lambda: vector(steps=200, env="SDDPSD-Routes-v0"),
    "vector env of routes v1": lambda: vector(steps=30, env="SDDPSD-Routes-v1"),
    "env of routes": lambda: paths.single(gym.make("SDDPSD-Routes-v0"), paths.marked, 3000),
    "offers": lambda: paths.single(gym.make("SDDPSD-Offers-v0"), lambda _: PRICES, 10_000),
    "whole days": lambda: paths.whole_days(200),
    "whole days, nearest depot": lambda: played("myopic", 200, idle_at="nearest"),
    "whole days, ten times larger": lambda: played("myopic", 4, expected_orders=4000, vehicles=100),
    "ppo": lambda: played("ppo", 60),
    "attention": lambda: played("attention", 3),
    "generalist": lambda: played("generalist", 6),
    "planner": lambda: played("planner", 6),
    "planner-learned, 8 vehicles": lambda: played("planner-learned", 2, vehicles=8),
    "planner, capacity": lambda: played("planner", 2, capacity=4),
    "planner, stores": lambda: played("planner", 3, config="stores"),
    "planner, meals": lambda: played("planner", 2, config="meals"),
    "hindsight": lambda: played("hindsight:moves=30000000", 1, vehicles=8),
    "traffic": lambda: played("myopic", 100, traffic=RUSH_HOUR),
    "shifts": lambda: played("myopic", 100, config="shifts"),
    "stores": lambda: played("myopic", 30, config="stores"),
    "meals": lambda: played("myopic", 30, config="meals"),
    "capacity of 4": lambda: played("myopic", 100, capacity=4),
    "capacity of 8": lambda: played("myopic", 100, capacity=8),
}
if given.roads:
    PATHS["roads"] = lambda: played("myopic", 100, roads=given.roads)
    PATHS["roads, traffic, capacity"] = lambda: played(
        "myopic", 100, roads=given.roads, traffic=RUSH_HOUR, capacity=8
    )

if given.serve:
    built = cache(lambda name: PATHS[name]())
    for line in sys.stdin:
        print(paths.seconds_per_step(built(line.strip())), flush=True)
    sys.exit()


def start(checkout: Path) -> Callable[[str], float]:
    process = subprocess.Popen(
        [sys.executable, *sys.argv, "--serve"],
        env=os.environ | {"PYTHONPATH": str(checkout.absolute())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )

    def timed(name: str) -> float:
        assert process.stdout is not None
        print(name, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    return timed


from sdd_gym.support.console import table  # noqa: E402 (an earlier release has it elsewhere)

sides = start(Path(__file__).parents[1]), start(Path(given.other))
rows = []
for name in (name for name in PATHS if name.startswith(tuple(given.only or [""]))):
    ours, theirs = np.array([[side(name) for side in sides] for _ in range(1 + ROUNDS)])[1:].T
    low, middle, high = np.quantile(ours / theirs, [0.25, 0.5, 0.75])
    micros = (f"{np.median(side) * 1e6:.2f}" for side in (ours, theirs))
    rows.append([name, *micros, f"{middle:.2f}", f"{low:.2f} to {high:.2f}"])
print(table(["path", "µs a step", "the other's", "time ratio", "quartiles"], rows))

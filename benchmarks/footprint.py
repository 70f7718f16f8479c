"""What a fresh process costs: compiling, starting, memory, and reading a large file.

Give an OpenStreetMap extract as an argument to time its roads as well.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sdd_gym.support.console import table

FIRST_STEP = """
import gymnasium as gym, sdd_gym
env = gym.make("SDDPSD-v0")
env.step(sdd_gym.load_agent("myopic").act(env.reset(seed=0)[0]))
"""
EVERY_AGENT = "import sdd_gym; sdd_gym.evaluate(['random', 'ppo', 'rollout', 'planner'], days=1)"
DAYS = "import sdd_gym; sdd_gym.evaluate('myopic', days={})"
PLACES = "import sdd_gym; sdd_gym.Instance.load(locations={!r})"
ORDERS = "import sdd_gym; sdd_gym.Instance.load(orders={!r})"
ROADS = "import sdd_gym; sdd_gym.Instance.load(roads={!r})"
CROWD = """
import numpy as np, sdd_gym
city = sdd_gym.Instance.load(roads={0!r})
km = city.city.draw(np.random.default_rng(0), 1_000_000)
customers = city.frame.from_km(km + np.random.default_rng(1).normal(0, 0.03, km.shape))
sdd_gym.evaluate("myopic", 10, roads={0!r}, locations=customers, units="degrees")
"""
ROWS = 1_000_000


def measure(title: str, code: str, cache: Path, target: str = "") -> list[str]:
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "SDD_GYM_CACHE": str(cache)}
    process = subprocess.Popen([sys.executable, "-c", code], env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"{title} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return [title, f"{seconds:.1f}", f"{megabytes:.0f}", target]


def write_log(path: Path) -> None:
    """A year of orders with date-times and degrees, in small pieces to keep this process lean."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,latitude,longitude\n")
        for _ in range(100):
            days, seconds = rng.integers((365, 8 * 3600), size=(ROWS // 100, 2)).T
            times = np.datetime64("2026-01-01T08:00:00") + days * 86_400 + seconds
            places = rng.normal((52.5, 13.4), 0.02, (len(times), 2))
            file.writelines(
                f"{at},{north:.6f},{east:.6f}\n"
                for at, (north, east) in zip(times, places, strict=True)
            )


with tempfile.TemporaryDirectory() as scratch:
    cache, log = Path(scratch, "cache"), Path(scratch, "orders.csv")
    write_log(log)
    rows = [
        measure("first step, compiling", FIRST_STEP, cache, "30 s"),
        measure("first step, compiled before", FIRST_STEP, cache, "2 s"),
        measure("every kind of agent, compiling", EVERY_AGENT, Path(scratch, "other"), "30 s"),
        measure("1,000 days, compiling", DAYS.format(1000), Path(scratch, "third"), "400 MB"),
        measure("1,000 days", DAYS.format(1000), Path(scratch, "third"), "400 MB"),
        measure("20,000 days", DAYS.format(20_000), Path(scratch, "third"), "the same memory"),
        measure("a million places", PLACES.format(str(log)), cache, "seconds"),
        measure("a million orders", ORDERS.format(str(log)), cache, "3 s"),
    ]
    for roads in sys.argv[1:2]:
        rows += [
            measure("roads, the first time", ROADS.format(roads), cache, "30 s"),
            measure("roads, from the cache", ROADS.format(roads), cache, "2 s"),
            measure("a million customers on roads", CROWD.format(roads), cache, "1,500 MB"),
        ]
print(table(["fresh process", "seconds", "peak MB", "target"], rows))

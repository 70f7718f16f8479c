"""Large batches, threads, the routes observation and batched evaluation, as ratios within this run.

Run it on a quiet machine with two free cores. Only `step` is timed, under myopic's actions.
"""

import importlib.util
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.support.console import table

ROUNDS = 11
STEPS = 160_000  # a round, over all the days of a batch
MYOPIC = sdd_gym.load_agent("myopic")

Path = Callable[[], float]  # does some work, and returns its seconds per step


def myopic(observations: Any) -> Any:
    if isinstance(observations, dict):
        return sdd_gym.view(observations).candidates.myopic.argmax(axis=1)
    return MYOPIC.act(observations)


def vector(days: int, name: str = "SDDPSD-v0", **keys: Any) -> Path:
    """A vector env with its days at all times of day, so that every round has the same work."""
    envs, turns = gym.make_vec(name, days, **keys), np.arange(days) * 40 // days
    observations, _ = envs.reset(seed=VALIDATION_SEED)
    for turn in range(40):
        for _step in range(10):
            observations = envs.step(myopic(observations))[0]
        observations, _ = envs.reset(options={"reset_mask": turns == turn})

    def run() -> float:
        nonlocal observations
        seconds, steps = 0.0, STEPS // days
        for _step in range(steps):
            actions, started = myopic(observations), time.perf_counter()
            observations = envs.step(actions)[0]
            seconds += time.perf_counter() - started
        return seconds / (steps * days)

    return run


def evaluated(days: int, batched: bool) -> Path:
    import torch
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    model = PPO("MlpPolicy", "SDDPSD-v0", seed=VALIDATION_SEED)
    return lambda: float(
        sdd_gym.evaluate(model, days, VALIDATION_SEED, batched=batched).seconds_per_decision
    )


PATHS = {
    "256 days": vector(256),
    "1,024 days": vector(1024),
    "4,096 days": vector(4096),
    "4,096 days, 2 threads": vector(4096, threads=2),
    "256 days of routes": vector(256, "SDDPSD-Routes-v0"),
    "of v1": vector(256, "SDDPSD-Routes-v1"),
    "of v1 without outlines": vector(256, "SDDPSD-Routes-v1", outlines=False),
}
PAIRS = [
    ("1,024 days", "256 days"),
    ("4,096 days", "256 days"),
    ("4,096 days, 2 threads", "4,096 days"),
    ("256 days of routes", "256 days"),
    ("of v1", "256 days"),
    ("of v1 without outlines", "256 days"),
]
if importlib.util.find_spec("stable_baselines3"):
    PATHS |= {"MlpPolicy, batched": evaluated(125, True), "day by day": evaluated(4, False)}
    PAIRS.append(("MlpPolicy, batched", "day by day"))

rounds = [{name: path() for name, path in PATHS.items()} for _ in range(ROUNDS + 1)][1:]
rows = []
for name, reference in PAIRS:
    ratios = [times[reference] / times[name] for times in rounds]
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    micros = np.median([times[name] for times in rounds]) * 1e6
    rows.append([name, reference, f"{micros:.2f}", f"{middle:.3g}", f"{low:.3g} to {high:.3g}"])
print(table(["path", "against", "µs a step", "speed ratio", "quartiles"], rows, left=2))

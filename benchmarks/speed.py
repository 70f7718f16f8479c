"""Decisions per second on one core, as ratios within this run. Run it on a quiet machine.

Give an OpenStreetMap extract as an argument to time days on its roads as well. Each round times
every path once, so a slow spell of the machine hits both sides of a ratio.
"""

import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np

import sdd_gym
from sdd_gym.console import table
from sdd_gym.engine.measures import ORDERS
from sdd_gym.evaluation.playing import play_days
from sdd_gym.seeds import VALIDATION_SEED

ROUNDS = 11
MYOPIC = sdd_gym.load_agent("myopic")

Path = Callable[[], int]  # does some work, and returns the number of steps in it


def single(env: gym.Env[Any, Any], act: Callable[[Any], Any], steps: int = 20_000) -> Path:
    def run() -> int:
        observation, _ = env.reset(seed=VALIDATION_SEED)
        for _step in range(steps):
            observation, _, terminated, truncated, _ = env.step(act(observation))
            if terminated or truncated:
                observation, _ = env.reset()
        return steps

    return run


def cart_pole(random: bool) -> Path:
    """Balanced by a simple rule, it resets as rarely as ours, and is at its fastest.

    Random actions are how Gymnasium's own `benchmark_step` times an env.
    """
    env = gym.make("CartPole-v1")
    if random:
        return single(env, lambda _: env.action_space.sample())
    return single(env, lambda state: int(state[2] + state[3] > 0))


def vector(days: int = 256, steps: int = 800) -> Path:
    """Goes on from round to round, so that days end and start at their natural rate."""
    envs = gym.make_vec("SDDPSD-v0", num_envs=days)
    observations, _ = envs.reset(seed=VALIDATION_SEED)

    def run() -> int:
        nonlocal observations
        for _step in range(steps):
            observations = envs.step(MYOPIC.act(observations))[0]
        return days * steps

    return run


def whole_days(days: int, **scenario: Any) -> Path:
    """All of `evaluate`: drawing the days, playing them, and the statistics."""
    return lambda: int(sdd_gym.evaluate(MYOPIC, days, VALIDATION_SEED, **scenario).orders)


def played(name: str, days: int, **scenario: Any) -> Path:
    """`evaluate` would play myopic as well, so this calls its inner loop."""
    instance, agent = sdd_gym.Instance.load(**scenario), sdd_gym.load_agent(name)
    seeds = range(VALIDATION_SEED, VALIDATION_SEED + days)
    return lambda: int(play_days(instance, agent, seeds).measures[:, ORDERS].sum())


def seconds_per_step(path: Path) -> float:
    started = time.perf_counter()
    steps = path()
    return (time.perf_counter() - started) / steps


LARGE = {"expected_orders": 4000, "vehicles": 100}
LONG_ROUTES = {"vehicles": 6, "deadline": 120}
PATHS = {
    "CartPole-v1": cart_pole(random=False),
    "random CartPole-v1": cart_pole(random=True),
    "env": single(gym.make("SDDPSD-v0"), MYOPIC.act),
    "vector env": vector(),
    "whole days": whole_days(500),
    "ten times larger": whole_days(10, **LARGE),
    "ppo": played("ppo", 150),
    "anticipatory": played("anticipatory", 150),
    "attention": played("attention", 10),
    "myopic": played("myopic", 300),
    "planner": played("planner", 20),
    "planner-learned": played("planner-learned", 20),
    "myopic, long routes": played("myopic", 300, **LONG_ROUTES),
    "planner, long routes": played("planner", 10, **LONG_ROUTES),
    "planner-learned, long routes": played("planner-learned", 10, **LONG_ROUTES),
    "planner, ten times larger": played("planner", 1, **LARGE),
}
# A path, what it is measured against, and the least ratio of their speeds that we aim for.
TARGETS: list[tuple[str, str, float | None]] = [
    ("env", "CartPole-v1", 0.6),
    ("vector env", "CartPole-v1", 5),
    ("vector env", "random CartPole-v1", 5),
    ("whole days", "CartPole-v1", 8),
    ("ten times larger", "whole days", 0.1),
    ("ppo", "whole days", 0.2),
    ("anticipatory", "whole days", 0.2),
    ("attention", "myopic", None),
    ("planner", "myopic", 1 / 70),
    ("planner-learned", "myopic", 1 / 70),
    ("planner, long routes", "myopic, long routes", 1 / 400),
    ("planner-learned, long routes", "myopic, long routes", 1 / 400),
    ("planner, ten times larger", "planner", 1 / 15),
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

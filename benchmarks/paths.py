"""Ways to use the engine, to be timed. They run on earlier releases too."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym

import sdd_gym
from sdd_gym.evaluation.playing import play_days
from sdd_gym.seeds import VALIDATION_SEED

ORDERS = 0  # the column of a day's measures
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


def marked(routes: Any) -> Any:
    """Myopic's choice, as an observation of the routes marks it."""
    return routes["candidates"][..., 2].argmax(-1)


def vector(days: int = 256, steps: int = 800, env: str = "SDDPSD-v0", **scenario: Any) -> Path:
    """Goes on from round to round, so that days end and start at their natural rate."""
    envs = gym.make_vec(env, num_envs=days, **scenario)
    observations, _ = envs.reset(seed=VALIDATION_SEED)
    act = MYOPIC.act if env == "SDDPSD-v0" else marked

    def run() -> int:
        nonlocal observations
        for _step in range(steps):
            observations = envs.step(act(observations))[0]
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

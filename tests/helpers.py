"""What many tests share."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym

ROOT = Path(__file__).parents[1]
ACCEPT = "SDDPSD-Accept-v0"
SMALL = {"vehicles": 3, "expected_orders": 30, "horizon": 100}


def make(**keys):
    return gym.make(ACCEPT if keys.get("hard_deadlines") else "SDDPSD-v0", **keys).unwrapped


def play(env, policy="myopic", seed=0, **options):
    """Play a day; return its observations, its rewards and the last info."""
    act = sdd_gym.load_agent(policy) if isinstance(policy, str) else policy
    observations, rewards, over = [env.reset(seed=seed, options=options)[0]], [], False
    while not over:
        observation, reward, over, truncated, info = env.step(act(observations[-1]))
        assert not truncated
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), rewards, info


def python(code, **variables):
    """Run code in a fresh interpreter, and return the finished process."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def code_blocks(page):
    """Of a page of the docs, each with its language."""
    return re.findall(
        r"^```(python|bash|toml|text(?=\n# ))\n(.*?)^```", page.read_text(), re.M | re.S
    )


def start_command(*arguments, **options):
    def allow_ctrl_c():  # a shell's background jobs inherit an order to ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-m", "sdd_gym", *arguments]
    return subprocess.Popen(command, preexec_fn=allow_ctrl_c, **options)


def wait_until(condition, process, seconds=120):
    """Wait for something that a running process brings about."""
    for _ in range(seconds * 50):
        if condition():
            return
        try:
            process.wait(0.02)
        except subprocess.TimeoutExpired:
            continue
        raise AssertionError(f"the process ended first, with status {process.returncode}")
    raise AssertionError("waited in vain")


def without_timing(result):
    """A benchmark's figures that must repeat to the last digit."""
    return {
        name: (agent.to_dict() | {"seconds_per_decision": None}, agent.days.tolist())
        for name, agent in result.agents.items()
    }


def own_loop(env, act, seeds=range(4), reset=lambda seed: None):
    """Each day's total delay, as a user would work it out."""
    delays = []
    for seed in seeds:
        observation, over = env.reset(seed=seed)[0], False
        reset(seed)
        while not over:
            observation, _, over, _, info = env.step(act(observation))
        delays.append(info["total_delay"])
    return delays


def delays_of(result):
    return result.days[:, 1].tolist()


def assert_holds(new, stored, where=""):
    """Everything that was stored is still given, under its name. More may be."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"seconds_per_decision", "version"}:
            assert_holds(new[key], stored[key], f"{where}/{key}")
    elif isinstance(stored, list):
        assert len(new) == len(stored), where
        for ours, theirs in zip(new, stored, strict=True):
            assert_holds(ours, theirs, where)
    else:
        expected = pytest.approx(stored) if isinstance(stored, float) else stored
        assert new == expected, where

"""SDDPSD-v0 plays as it was released: the same decisions, and values to rounding.

frozen.npz holds what `record` gave at that release. It is never regenerated.
"""

from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import make, play

GRID = [[x, y] for x in range(4) for y in range(4)]
SHORT = {"expected_orders": 120, "horizon": 150}
SCENARIOS = {
    "default": {},
    "calibrated": SHORT | {"config": "paper-calibrated", "vehicles": 12},
    "one depot": SHORT | {"depots": 1, "vehicles": 6},
    "many depots": SHORT | {"depots": 9, "idle_at": "nearest", "vehicles": 5},
    "overloaded": {"vehicles": 2, "expected_orders": 250, "deadline": 30},
    "one vehicle": {"vehicles": 1, "expected_orders": 40},
    "long deadline": {"vehicles": 4, "deadline": 240, "expected_orders": 250},
    "idle fleet": {"vehicles": 14, "expected_orders": 40},
    "classes and peaks": SHORT
    | {"vehicles": 6, "deadline_mix": [[45, 1], [180, 3]], "demand_profile": [1, 4, 0, 2]},
    "other city": SHORT | {"locations": "synthetic:7", "vehicles": 7, "speed": 35},
    "ties": SHORT
    | {"locations": GRID, "depots": [[0, 0], [3, 3], [0, 3]], "vehicles": 5}
    | {"speed": 30, "detour_factor": 1, "deadline": 20},
    "no stays": SHORT
    | {"locations": GRID, "depots": [[1, 1], [2, 2]], "vehicles": 3, "idle_at": "nearest"}
    | {"service_time": 0, "loading_time": 0, "deadline": 10},
}
AGENTS = ["myopic", "random", "anticipatory", "rollout:futures=4,caution=0"]


def record(scenario, agent):
    env, actions = make(**SCENARIOS[scenario]), []
    player = sdd_gym.load_agent(agent).bind(env)
    played = play(
        env, lambda seen: actions.append(player.act(seen)) or actions[-1], VALIDATION_SEED
    )
    return summary_of(actions, *played)


def summary_of(actions, observations, rewards, info):
    values = observations.astype(float)
    # Every value enters a sum over its step and a sum over the day, under irregular weights.
    by_step, by_column = (np.sin(np.arange(size) ** 2 + 1.0) for size in values.shape)
    return {
        "actions": np.array(actions, np.int8),
        "rewards": np.array(rewards),
        "measures": np.array(list(info.values())),
        "steps": (values @ by_column).astype(np.float32),
        "columns": (by_step @ values).astype(np.float32),
    }


def assert_as_frozen(summary, path, day):
    with np.load(path) as frozen:
        for name, ours in summary.items():
            rounding = {"actions": 0, "rewards": 1e-8, "measures": 1e-7}.get(name, 2e-5)
            relative = 1e-6 if ours.dtype == np.float32 else 0
            np.testing.assert_allclose(
                ours, frozen[f"{day}/{name}"], relative, rounding, err_msg=name
            )


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_released_days_play_as_they_did(scenario, agent):
    path = Path(__file__).with_name("frozen.npz")
    assert_as_frozen(record(scenario, agent), path, f"{scenario}/{agent}")

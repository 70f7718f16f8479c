"""The envs play as they were released, also with a travel table, traffic and capacity.

frozen_routes.npz holds what `record` gave at the release of SDDPSD-Routes-v0, and
frozen_routes_v1.npz at that of v1. They are never regenerated.
"""

from pathlib import Path

import gymnasium as gym
import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_frozen import GRID, SHORT, assert_as_frozen, summary_of
from tests.envs.test_routes_v1 import ALL_RULES
from tests.helpers import play

POINTS = [[x, y] for x in range(1, 15, 3) for y in range(1, 12, 3)]
# One-sided, and without the triangle inequality.
MINUTES = [
    [0 if a == b else 3 * abs(a[0] - b[0]) + 2 * abs(a[1] - b[1]) + (7 * i + 3 * j) % 11
     for j, b in enumerate(POINTS)]
    for i, a in enumerate(POINTS)
]  # fmt: skip
TABLE = {"travel_times": {"points": POINTS, "minutes": MINUTES}, "locations": "iowa-city"}
TRAFFIC = {"traffic": [1, 1.8, 0.7, 1.3]}
TIES = {"locations": GRID, "depots": [[0, 0], [3, 3], [0, 3]], "speed": 30, "detour_factor": 1}
SCENARIOS = {
    "plain": SHORT | {"vehicles": 7},
    "nearest": SHORT | {"vehicles": 4, "depots": 5, "idle_at": "nearest"},
    "table": SHORT | TABLE | {"vehicles": 6},
    "traffic": SHORT | TRAFFIC | {"vehicles": 6, "idle_at": "nearest"},
    "capacity": SHORT | {"vehicles": 7, "capacity": 4},
    "single loads": {"vehicles": 2, "capacity": 1, "expected_orders": 50},
    "all three": SHORT | TABLE | TRAFFIC | {"vehicles": 5, "capacity": 6, "idle_at": "nearest"},
    "ties": SHORT | TIES | TRAFFIC | {"vehicles": 4, "capacity": 3, "deadline": 20},
}
SCENARIOS_OF_V1 = SCENARIOS | {
    "all rules": ALL_RULES | TABLE | TRAFFIC,
    "shifts": {"config": "shifts", "expected_orders": 150},
    "stores": SHORT | {"vehicles": 6, "depots": 20, "stock": "nearest", "idle_at": "nearest"},
}
PLAYERS = {
    "SDDPSD-v0": ["myopic", "random", "anticipatory", "rollout:base=ppo,futures=4"],
    "SDDPSD-Routes-v0": ["attention", "in turn"],
}


def record(scenario, env_id, agent):
    env, actions = gym.make(env_id, **SCENARIOS_OF_V1[scenario]), []
    flat, act = gym.wrappers.FlattenObservation(env), lambda _: len(actions) ** 2 // 7 % 2
    if agent != "in turn":
        act = sdd_gym.load_agent(agent).bind(env).act

    def choose(row):
        actions.append(act(gym.spaces.unflatten(env.observation_space, row)))
        return actions[-1]

    return summary_of(actions, *play(flat, choose, VALIDATION_SEED))


@pytest.mark.filterwarnings("ignore:A route has outgrown")
@pytest.mark.parametrize(("env_id", "agent"), [(i, a) for i in PLAYERS for a in PLAYERS[i]])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_released_days_play_as_they_did(scenario, env_id, agent):
    path = Path(__file__).with_name("frozen_routes.npz")
    assert_as_frozen(record(scenario, env_id, agent), path, f"{scenario}/{agent}")


@pytest.mark.filterwarnings("ignore:A route has outgrown")
@pytest.mark.parametrize("agent", ["generalist", "in turn"])
@pytest.mark.parametrize("scenario", SCENARIOS_OF_V1)
def test_the_days_of_v1_play_as_they_did(scenario, agent):
    path = Path(__file__).with_name("frozen_routes_v1.npz")
    assert_as_frozen(record(scenario, "SDDPSD-Routes-v1", agent), path, f"{scenario}/{agent}")

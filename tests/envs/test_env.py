import dataclasses
import re

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import sdd_gym
from sdd_gym import InputError
from tests.helpers import SMALL, make, play, python

MYOPIC = sdd_gym.load_agent("myopic")


def finish(env, observation):
    rewards, over = [], False
    while not over:
        observation, reward, over, _, _ = env.step(MYOPIC.act(observation))
        rewards.append(reward)
    return rewards


def midday(env, steps=10, **reset):
    observation, _ = env.reset(**reset or {"seed": 1})
    for _ in range(steps):
        observation = env.step(MYOPIC.act(observation))[0]
    return observation


def test_the_seeded_days_and_observations_of_v0_are_frozen():
    observations, rewards, info = play(make())
    weights = np.sin(np.arange(observations.shape[1]))
    assert observations.shape == (351, 336)
    assert (observations @ weights).sum() == pytest.approx(209.99884, rel=1e-6)
    assert info["total_delay"] == pytest.approx(1020.1291224, abs=1e-6)
    assert sum(rewards) == pytest.approx(-info["total_delay"])


def test_observations_and_infos_share_no_memory():
    env = make(**SMALL)
    first, _ = env.reset(seed=0)
    kept = first.copy()
    second, _, _, _, info = env.step(0)
    assert env.step(0)[4] is not info
    env.reset(seed=1)
    assert not np.shares_memory(first, second)
    assert (first == kept).all()


def test_a_day_depends_on_the_demand_alone():
    def orders(policy, **keys):
        env = make(**SMALL | keys)
        play(env, policy, seed=7)
        return [(order.placed, order.x, order.y) for order in env.day_log().orders]

    assert orders("myopic") == orders("random", vehicles=5, depots=1, deadline=5, speed=9)


@pytest.mark.slow
def test_a_fresh_process_needs_no_import_and_gets_the_same_day():
    code = """
import sys, gymnasium as gym
env = gym.make("sdd_gym:SDDPSD-v0", render_mode="rgb_array")
print(env.reset(seed=5)[0].tolist())
env.step(0)
assert "matplotlib" not in sys.modules  # the renderer costs nothing until it is used
"""
    assert python(code, PYTHONHASHSEED="1").stdout.strip() == str(make().reset(seed=5)[0].tolist())


@pytest.mark.parametrize(
    "keys",
    [
        {"vehicles": 1, "deadline": 0, "expected_orders": 600},
        {"speed": 0.1, "detour_factor": 100, "loading_time": 1e5},
        {"locations": [[1, 1]], "service_time": 0, "loading_time": 0, "deadline": 0},
        {"horizon": 0.001, "deadline": 1e5},
        {"demand_profile": [0, 1, 0], "deadline_mix": [[0, 1], [1e5, 1]]},
    ],
)
def test_observations_keep_their_bounds_at_the_extremes(keys):
    env = make(**SMALL | keys)
    assert all(row in env.observation_space for row in play(env, "random")[0])


def test_a_day_without_orders_is_one_step():
    _, rewards, info = play(make(expected_orders=0))
    assert (rewards, info["orders"], info["working_time"]) == ([0], 0, 4200)
    assert play(make(), orders=[])[1] == [0]


def test_the_promised_sizes_work():
    env = make(vehicles=1000, expected_orders=100_000)
    assert midday(env, 3) in env.observation_space


@pytest.mark.parametrize("action", [-1, 3, 1.0, 0.5, "1", None, True, [0], np.array([0, 1]), 2**70])
def test_a_bad_action_is_named_and_changes_nothing(action):
    env = make(**SMALL)
    observation, state = midday(env), env.state
    with pytest.raises(InputError, match=re.escape(repr(action)) + ".*0 to 2"):
        env.step(action)
    assert env.state == state
    assert len(finish(env, observation)) > 5


@pytest.mark.parametrize("action", [np.int8(1), np.uint64(1), np.array(1)])
def test_numpy_integers_are_actions(action):
    env = make(**SMALL)
    env.reset(seed=0)
    env.step(action)
    assert len(env.state.routes[1]) > 1


def test_a_step_outside_a_day_asks_for_a_reset():
    env = make(**SMALL)
    with pytest.raises(ResetNeeded, match="before the first reset"):
        env.step(0)
    rewards = play(env)[1]
    with pytest.raises(ResetNeeded, match="after the day's last order"):
        env.step(0)
    assert play(env)[1] == rewards


@pytest.mark.parametrize(
    ("reset", "message"),
    [
        ({"seed": -1}, "seed=-1"),
        ({"options": {"order": []}}, "Did you mean 'orders'"),
        ({"options": {"day": 1}}, "needs an order file"),
        ({"options": {"orders": [[1, 2]]}}, r"row 1: \[1, 2\]"),
        ({"options": {"orders": [[1, 2, 3], [-1, 2, 3]]}}, "row 2.*negative"),
        ({"options": {"orders": [[1, np.nan, 3]]}}, "row 1.*not a finite number"),
        ({"options": {"orders": "missing.csv"}}, "cannot read missing.csv"),
    ],
)
def test_a_bad_reset_leaves_the_day_running(reset, message):
    env = make(**SMALL)
    midday(env)
    state = env.state
    with pytest.raises(InputError, match=message):
        env.reset(**reset)
    assert env.state == state


def test_resets_walk_through_the_days_of_a_log(write):
    log = write("log.csv", "time,x,y\n2026-03-03 09:40,5,5\n2026-03-02 08:10,6,6\n")
    env = make()
    infos = [env.reset(options={"orders": log})[1] for _ in range(3)]
    assert [info["day"] for info in infos] == ["2026-03-02", "2026-03-03", "2026-03-02"]
    assert infos[0]["opening_time"] == "08:00"
    env.reset(options={"orders": log, "day": "2026-03-03"})
    assert env.state.time == 100


def test_the_state_is_read_only():
    env = make(**SMALL)
    midday(env)
    with pytest.raises(dataclasses.FrozenInstanceError):
        env.state.routes[0][0].arrival = 0


def test_neither_state_nor_fork_reveals_the_real_future():
    day = make(**SMALL).instance.day(1)[:, :3]
    envs = make(**SMALL), make(**SMALL)
    seen = [
        midday(env, options={"orders": orders})
        for env, orders in zip(envs, (day, day[:11]), strict=True)
    ]
    assert (seen[0] == seen[1]).all()
    assert envs[0].state == envs[1].state
    assert finish(envs[0].fork(4), seen[0]) == finish(envs[1].fork(4), seen[1])


def test_a_fork_keeps_the_present_and_draws_a_new_future():
    env = make(**SMALL)
    observation, state = midday(env), env.state
    forks = [env.fork(seed) for seed in (1, 1, 2)]
    assert all(fork.state == state for fork in forks)
    futures = []
    for one in (*forks, env):
        finish(one, observation)
        assert sdd_gym.audit(one.day_log()) == []
        futures.append(one.day_log().orders[11:])
    assert futures[0] == futures[1]
    assert len({futures[0], futures[2], futures[3]}) == 3

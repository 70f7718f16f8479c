import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics

import sdd_gym
from sdd_gym import InputError
from sdd_gym.envs.vector import SddpsdVectorEnv
from tests.helpers import SMALL


def test_the_default_resets_on_the_next_step_and_works_under_wrappers():
    envs = RecordEpisodeStatistics(gym.make_vec("SDDPSD-v0", 2, **SMALL))
    assert envs.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    agent, (observations, info) = sdd_gym.load_agent("myopic"), envs.reset(seed=0)
    while "episode" not in info:
        observations, _, over, _, info = envs.step(agent.act(observations))
    assert info["episode"]["r"][over] == pytest.approx(-info["total_delay"][over])


@pytest.mark.parametrize("actions", [[0, 3], [-1, 0], [0], [0.0, 1.0], [[0, 1]], [True, False]])
def test_bad_actions_step_no_env(actions):
    envs = gym.make_vec("SDDPSD-v0", 2, **SMALL)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    untouched = copy.deepcopy(envs)
    with pytest.raises(InputError, match="action"):
        envs.step(actions)
    assert (envs.step([1, 2])[0] == untouched.step([1, 2])[0]).all()


def test_a_long_day_in_one_slot_leaves_the_others_as_they_are():
    envs, alone = (gym.make_vec("SDDPSD-v0", 2, **SMALL) for _ in range(2))
    for one in (envs, alone):
        one.reset(seed=0)
    envs.reset(options={"orders": [[1, 5, 5]] * 900, "reset_mask": np.array([True, False])})
    assert (envs.step([0, 0])[0][1] == alone.step([0, 0])[0][1]).all()


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="num_envs=0"):
        SddpsdVectorEnv(0)
    with pytest.raises(InputError, match="autoreset_mode 'soon'"):
        SddpsdVectorEnv(autoreset_mode="soon")
    with pytest.raises(InputError, match="threads=0"):
        SddpsdVectorEnv(threads=0)
    with pytest.raises(InputError, match="max_episode_steps=0"):
        SddpsdVectorEnv(max_episode_steps=0)


def test_the_days_of_a_log_are_dealt_out_in_turn(write):
    rows = [f"2026-03-0{day} 09:{minute}0,5,5" for day in range(2, 7) for minute in range(day - 1)]
    log = write("log.csv", "\n".join(["time,x,y", *rows]))
    envs = gym.make_vec("SDDPSD-v0", 2, config=sdd_gym.Instance.load(orders=log, depots=1))
    assert envs.reset(seed=0)[1]["day"].tolist() == ["2026-03-02", "2026-03-03"]
    envs.step([0, 0])
    assert envs.step([0, 0])[4]["day"].tolist() == ["2026-03-04", None]

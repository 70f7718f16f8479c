import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics

import sdd_gym
from sdd_gym import InputError
from sdd_gym.envs.vector import SddpsdVectorEnv
from tests.helpers import SMALL


@pytest.mark.parametrize("orders", [1, 12])
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_it_equals_the_sync_vector_env(mode, orders):
    keys = SMALL | {"expected_orders": orders}
    native = gym.make_vec("SDDPSD-v0", 4, autoreset_mode=mode, **keys)
    sync = gym.make_vec("SDDPSD-v0", 4, "sync", vector_kwargs={"autoreset_mode": mode}, **keys)
    assert isinstance(native, SddpsdVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    assert native.observation_space == sync.observation_space
    assert native.action_space == sync.action_space

    results = [(native.reset(seed=9), sync.reset(seed=9))]
    for actions in np.random.default_rng(0).integers(3, size=(80, 4)):
        results.append((native.step(actions), sync.step(actions)))
        over = results[-1][0][2]
        if mode is AutoresetMode.DISABLED and over.any():
            results.append([envs.reset(options={"reset_mask": over}) for envs in (native, sync)])
    # Compared at the end, so that memory shared between steps would show.
    assert all(data_equivalence(ours, theirs, exact=True) for ours, theirs in results)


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

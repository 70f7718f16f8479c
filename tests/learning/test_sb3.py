"""Stock Stable-Baselines3 on the plain env, and our VecEnv against its own."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

import sdd_gym
from sdd_gym.learning import FleetVecEnv
from tests.helpers import SMALL, make, play

ALGORITHMS = {
    PPO: {"n_steps": 32, "batch_size": 32, "n_epochs": 1},
    A2C: {},
    DQN: {"learning_starts": 20, "buffer_size": 200},
}


def test_the_checker_passes_without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make("SDDPSD-v0"))


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("kind", [DummyVecEnv, pytest.param(SubprocVecEnv, marks=pytest.mark.slow)])
def test_stock_algorithms_train_and_can_be_evaluated(kind, normalized):
    envs = make_vec_env("sdd_gym:SDDPSD-v0", 2, env_kwargs=SMALL, vec_env_cls=kind)
    envs = VecNormalize(envs) if normalized else envs
    prepare = envs.normalize_obs if normalized else np.asarray
    for algorithm, options in ALGORITHMS.items():
        model = algorithm("MlpPolicy", envs, **options).learn(128)

        def act(observation, model=model):
            return model.predict(prepare(observation), deterministic=True)[0]

        delay = play(make(**SMALL), act)[2]["total_delay"]
        assert sdd_gym.evaluate(model, days=1, **SMALL).days[0, 1] == delay
    envs.close()


@pytest.mark.slow
def test_a_normalized_model_can_be_evaluated_in_other_processes():
    envs = VecNormalize(FleetVecEnv(2, **SMALL))
    model = PPO("MlpPolicy", envs, **ALGORITHMS[PPO]).learn(64)
    one, two = (sdd_gym.evaluate(model, days=2, jobs=jobs, **SMALL) for jobs in (1, 2))
    assert (one.days == two.days).all()


def test_the_native_vec_env_equals_the_dummy_one():
    native = FleetVecEnv(3, **SMALL)
    dummy = DummyVecEnv([lambda: gym.make("SDDPSD-v0", **SMALL)] * 3)
    native.seed(5)
    dummy.seed(5)
    assert (native.reset() == dummy.reset()).all()
    actions = np.random.default_rng(0).integers(3, size=(90, 3))
    ours, theirs = ([envs.step(row) for row in actions] for envs in (native, dummy))
    assert data_equivalence(ours, theirs, exact=True)
    assert any("terminal_observation" in info for step in ours for info in step[3])


def test_sb3s_wrappers_take_the_native_vec_env():
    model = A2C("MlpPolicy", VecNormalize(VecMonitor(FleetVecEnv(2, **SMALL)))).learn(200)
    assert model.ep_info_buffer[0]["l"] > 10

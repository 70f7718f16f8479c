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
    dummy = make_vec_env("SDDPSD-v0", 3, env_kwargs=SMALL | {"render_mode": None})
    native.seed(5)
    dummy.seed(5)
    assert (native.reset() == dummy.reset()).all()
    actions = np.random.default_rng(0).integers(3, size=(90, 3))
    ours, theirs = ([envs.step(row) for row in actions] for envs in (native, dummy))
    for info in (info for step in ours + theirs for info in step[3] if "episode" in info):
        assert info["episode"].pop("t") > 0
    assert data_equivalence(ours, theirs, exact=True)
    assert any("terminal_observation" in info for step in ours for info in step[3])


def test_sb3s_wrappers_take_the_native_vec_env():
    model = A2C("MlpPolicy", VecNormalize(VecMonitor(FleetVecEnv(2, **SMALL)))).learn(200)
    assert model.ep_info_buffer[0]["l"] > 10


def test_episodes_are_logged_in_minutes_but_not_after_a_head_start():
    envs = FleetVecEnv(2, reward_scale=0.1, stagger=True, **SMALL)
    envs.seed(0)
    envs.reset()
    steps = [envs.step(np.zeros(2, int))[3] for _ in range(80)]
    first, second = ([step[i] for step in steps if "orders" in step[i]] for i in (0, 1))
    assert "episode" not in second[0]
    for info in (first[0], second[1]):
        assert info["episode"]["r"] == pytest.approx(-info["total_delay"])
        assert info["episode"]["l"] == info["orders"]


def test_a_padded_mix_masks_shows_and_draws_each_days_own_fleet():
    small = sdd_gym.Instance.load(**SMALL)
    envs = FleetVecEnv(4, mix=[small, small.vary(vehicles=5)], render_mode="rgb_array", threads=2)
    envs.seed(1)
    envs.reset()
    envs.step(np.zeros(4, int))
    fleets = [len(state.routes) for state in envs.get_attr("state")]
    assert set(fleets) == {3, 5}
    masks = np.array(envs.env_method("action_masks"))
    assert (masks == (np.arange(5) < np.array(fleets)[:, None])).all()
    assert envs.render().ndim == 3


def test_a_mix_of_travel_models_plays_each_day_by_its_own():
    table = {"points": [[5, 5], [9, 4], [6, 9]], "minutes": [[0, 9, 30], [7, 0, 4], [15, 22, 0]]}
    other = table | {"minutes": (np.array(table["minutes"]).T * 2).tolist()}
    changes = (
        {},
        {"travel_times": table},
        {"travel_times": other, "traffic": [1, 2]},
        {"capacity": 2},
    )
    mix = [sdd_gym.Instance.load(**SMALL | keys) for keys in changes]
    envs, myopic = FleetVecEnv(16, mix=mix), sdd_gym.load_agent("myopic")
    orders = mix[0].day(3)[:, :3]
    envs.seed(0)
    envs.set_options({"orders": orders})
    observations, instances = envs.reset(), envs.get_attr("instance")
    for _ in orders:
        observations, _, _, infos = envs.step(myopic.act(observations))
    alone = {one: play(make(config=one), orders=orders)[2]["total_delay"] for one in mix}
    assert len({alone[one] for one in instances}) == len(mix)
    assert [info["total_delay"] for info in infos] == [alone[one] for one in instances]

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import sdd_gym
from sdd_gym import InputError, Shortlist
from tests.helpers import SMALL, play


def shortlist(size=3, **keys):
    return Shortlist(gym.make("SDDPSD-v0", **keys), size)


@pytest.mark.parametrize("keys", [{}, {"vehicles": 1, "expected_orders": 40}, {"config": "shifts"}])
def test_rank_zero_is_the_weighted_rule_and_rewards_are_scaled(keys):
    observations, rewards, info = play(env := shortlist(**keys), lambda _: 0)
    _, minutes, expected = play(gym.make("SDDPSD-v0", **keys), "weighted")
    assert info == expected
    assert np.multiply(rewards, 50) == pytest.approx(minutes)
    assert all(one in env.observation_space for one in observations)
    assert (env.observation_space, env.action_space) == (
        shortlist().observation_space,
        gym.spaces.Discrete(3),
    )


def test_a_rank_is_the_vehicle_with_that_cost_and_never_an_absent_one():
    env, bare = shortlist(config="shifts", size=5), gym.make("SDDPSD-v0", config="shifts").unwrapped
    env.reset(seed=0)
    seen, over, step = bare.reset(seed=0)[0], False, 0
    while not over:
        rows, rank = sdd_gym.view(seen).vehicles, (step := step + 1) % 5
        costs = rows.delay_change + np.float32(0.3) * rows.end_change
        ranking = sorted(np.flatnonzero(bare.action_masks()), key=costs.__getitem__)
        seen, reward, over, _, info = bare.step(ranking[rank if rank < len(ranking) else 0])
        assert env.step(rank)[1] == reward / 50
    assert info["overruled"] == 0


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_form_equals_many_single_ones(mode):
    native = Shortlist(gym.make_vec("SDDPSD-v0", 3, autoreset_mode=mode, **SMALL))
    sync = gym.vector.SyncVectorEnv([lambda: shortlist(**SMALL)] * 3, autoreset_mode=mode)
    assert isinstance(native, sdd_gym.VectorShortlist)
    assert data_equivalence(native.reset(seed=4), sync.reset(seed=4))
    for actions in np.random.default_rng(0).integers(3, size=(80, 3)):
        assert data_equivalence(native.step(actions), sync.step(actions))


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_the_checker_and_can_be_copied_and_made_again():
    check_env(env := shortlist(2, **SMALL), skip_render_check=True)
    assert gym.make(env.spec).action_space.n == pickle.loads(pickle.dumps(env)).action_space.n == 2


def test_misuse_is_refused():
    with pytest.raises(InputError, match="SDDPSD-v0 as they are"):
        Shortlist(gym.make("SDDPSD-Routes-v1"))
    (env := shortlist()).reset()
    with pytest.raises(InputError, match="from 0 to 2"):
        env.step(-1)


@pytest.mark.slow
def test_a_model_trained_under_it_is_scored_on_any_fleet_and_from_its_file():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", shortlist(**SMALL), n_steps=64, seed=10**8).learn(64)
    model.save("model.zip")
    keys = SMALL | {"vehicles": 5}
    own = play(shortlist(**keys), lambda seen: model.predict(seen, deterministic=True)[0])[2]
    for given, more in ((model, {}), ("model.zip", {}), (model, {"env": model.get_env()})):
        assert sdd_gym.evaluate(given, 1, **keys, **more).days[0, 1] == own["total_delay"]

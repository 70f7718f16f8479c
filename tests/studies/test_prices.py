import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import RescaleAction

from sdd_gym import InputError, studies
from sdd_gym.errors import Notice
from sdd_gym.studies.pricing import policies
from tests.helpers import play

SMALL = {"vehicles": 2, "expected_orders": 150, "horizon": 200}


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(
        policies,
        "WITH_MYOPIC",
        [one._replace(generations=8, days=3) for one in policies.WITH_MYOPIC],
    )
    monkeypatch.setattr(policies, "WITH_ANOTHER", policies.WITH_ANOTHER._replace(generations=1))


def own_loop(policy, days, **keys):
    env = gym.make("SDDPSD-Offers-v0", **SMALL, **keys)
    return np.mean([play(env, policy, seed)[2]["profit"] for seed in range(days)])


@pytest.mark.usefixtures("brief")
def test_the_command_compares_the_policies_as_a_users_loop_would(cli, write):
    write("mine.py", "def dear(observation):\n    return [0.5, 0.5, 0.5]\n")
    sets = " ".join(f"--set {key}={value}" for key, value in SMALL.items())
    found = cli(f"study prices {sets} --days 20 --agent mine.py:dear --out out --json").json
    fixed, plus, learned, dear = found["cells"]
    assert [cell["policy"] for cell in found["cells"]] == ["fixed", "cost-plus", "learned", "dear"]
    assert min(plus["difference_interval"][0], learned["difference_interval"][0]) > 0
    assert dear["profit"] == pytest.approx(own_loop(lambda _: [0.5] * 3, 20))
    action = [
        1 if price is None else price / worth - 1
        for price, worth in zip(fixed["prices"], (12, 8, 6), strict=True)
    ]
    assert fixed["profit"] == pytest.approx(own_loop(lambda _: action, 20))
    assert found["selection_seed"] >= 1000
    assert json.loads(Path("out/prices.json").read_text()) == found
    assert Path("out/prices.png").stat().st_size > 20_000


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize("dispatcher", ["myopic", "planner"])
def test_a_tuned_policy_is_a_function_of_the_observation(dispatcher):
    study = studies.prices(days=3, dispatcher=dispatcher, **SMALL)
    profit = own_loop(study.policies["learned"], 3, dispatcher=dispatcher)
    assert study.cells[2]["profit"] == pytest.approx(profit)
    assert "no forecast" in str(study)


def test_with_nothing_to_lose_by_delay_the_price_is_the_monopolists(monkeypatch):
    """With one offer, p = (1 + exp(s (w - p))) / s, which is 8 for w = 8 + 2 ln 3 and s = 0.5."""
    first, *later = policies.WITH_MYOPIC
    monkeypatch.setattr(
        policies, "WITH_MYOPIC", [first, *(one._replace(generations=0) for one in later)]
    )
    study = studies.prices(
        days=2, menu=60, worth=8 + 2 * np.log(3), delay_cost=0, expected_orders=300, vehicles=8
    )
    assert study.cells[0]["prices"] == pytest.approx([8], abs=0.5)


@pytest.mark.slow
@pytest.mark.usefixtures("brief")
def test_a_stable_baselines_model_is_scored_beside_them():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gym.make("SDDPSD-Offers-v0", **SMALL), seed=10**8)
    model.save("model.zip")
    *_, given, saved = studies.prices([model, "model.zip"], days=3, **SMALL).cells
    expected = own_loop(lambda seen: model.predict(seen, deterministic=True)[0], 3)
    assert [given["profit"], saved["profit"]] == pytest.approx([expected] * 2, rel=1e-5)


def test_an_agent_is_no_policy_for_prices():
    with pytest.raises(InputError, match="goes in dispatcher"):
        studies.prices("planner")


@pytest.mark.usefixtures("brief")
def test_users_own_policies_get_the_wrappers_and_the_batches_of_the_common_loop():
    expected = own_loop(lambda _: [0.5] * 3, 3)
    wrappers = [lambda env: RescaleAction(env, np.float32(0.1), np.float32(0.9))]
    *_, wrapped = studies.prices(lambda _: [0.7] * 3, days=3, wrappers=wrappers, **SMALL).cells
    in_batches = studies.prices(
        lambda seen: np.full((len(seen), 3), 0.5), days=3, batched=True, **SMALL
    )
    assert [wrapped["profit"], in_batches.cells[-1]["profit"]] == pytest.approx([expected] * 2)
    assert "150 requests a day" in str(in_batches)


@pytest.mark.slow
@pytest.mark.usefixtures("brief")
def test_a_model_is_scored_under_what_it_was_trained_with_or_refused():
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    def rescaled():
        return RescaleAction(gym.make("SDDPSD-Offers-v0", **SMALL), np.float32(0), np.float32(4))

    model = PPO("MlpPolicy", rescaled(), seed=10**8)
    model.save("rescaled.zip")
    infos = [
        play(rescaled(), lambda seen: model.predict(seen, deterministic=True)[0], day)[2]
        for day in range(3)
    ]
    for given in (model, "rescaled.zip"):
        with pytest.warns(Notice, match="scored under RescaleAction"):
            *_, cell = studies.prices(given, days=3, **SMALL).cells
        assert cell["profit"] == pytest.approx(np.mean([one["profit"] for one in infos]), rel=1e-4)

    envs = VecNormalize(DummyVecEnv([lambda: gym.make("SDDPSD-Offers-v0", **SMALL)]))
    model = PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=10**8)
    for _ in range(25):
        model.learn(64, reset_num_timesteps=False).save("normalised.zip")
        with pytest.raises(InputError, match="observations that a wrapper had changed"):
            studies.prices("normalised.zip", days=3, **SMALL)
    expected = own_loop(
        lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0], 3
    )
    *_, cell = studies.prices("normalised.zip", days=3, env=envs).cells
    assert cell["profit"] == pytest.approx(expected, rel=1e-4)

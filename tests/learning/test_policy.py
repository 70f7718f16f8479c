import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import sdd_gym
from sdd_gym.engine.observations.features import ORDER_FEATURES, VEHICLE_FEATURES
from sdd_gym.learning import FleetPolicy, FleetVecEnv
from tests.helpers import SMALL, make, play


def model_for(envs=None, **design):
    envs = envs or FleetVecEnv(4)
    return PPO(FleetPolicy, envs, n_steps=16, batch_size=32, seed=0, policy_kwargs=design)


def shaken(model):
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.3 * torch.randn_like(weights)
    return model


def logits(model, observations):
    with torch.no_grad():
        return model.policy.mlp_extractor.forward_actor(torch.tensor(observations)).numpy()


@pytest.fixture(scope="module")
def day():
    return play(make(), "weighted")[0][:-1]


@pytest.mark.parametrize("hidden", [(32, 32), (64, 96)])
@pytest.mark.parametrize("vehicles", [1, 10, 23])
def test_the_engine_chooses_as_the_torch_network_does(day, hidden, vehicles):
    model = shaken(model_for(hidden=hidden, sample=day))
    scorer, observations = model.policy.scorer(), play(make(vehicles=vehicles))[0][:-1]
    expected = logits(model, observations)
    scores = np.array([scorer.scores(row) for row in observations])
    np.testing.assert_allclose(scores, expected, rtol=1e-3, atol=2e-2)
    # Idle vehicles at one depot tie, so compare what the choices are worth.
    chosen = expected[np.arange(len(expected)), scorer.act(observations)]
    np.testing.assert_allclose(chosen, expected.max(axis=1), rtol=1e-5, atol=1e-3)


def test_starting_from_a_shipped_agent_keeps_its_choices(day):
    agent = sdd_gym.load_agent("ppo")
    chosen = model_for(start=agent, sample=day).predict(day, deterministic=True)[0]
    rows = sdd_gym.view(day).vehicles
    assert (rows[np.arange(len(day)), chosen] == rows[np.arange(len(day)), agent.act(day)]).all()


def test_the_padding_of_a_mix_changes_no_score():
    small = sdd_gym.Instance.load(**SMALL)
    envs = FleetVecEnv(16, mix=[small, small.vary(vehicles=6)], stagger=True)
    model = shaken(model_for(envs))
    observations = envs.reset()
    padded = ~observations[:, -VEHICLE_FEATURES:].any(axis=1)
    assert 0 < padded.sum() < 16
    scores = logits(model, observations)[padded]
    alone = logits(model, observations[padded, : ORDER_FEATURES + 3 * VEHICLE_FEATURES])
    np.testing.assert_allclose(scores[:, :3], alone, atol=1e-3)
    assert (scores[:, 3:] < -1e8).all()


def test_a_hidden_feature_plays_no_part(day):
    scorer = shaken(model_for(without=["tight", "x"], sample=day)).policy.scorer()
    changed = day[100].copy()
    seen = sdd_gym.view(changed)
    seen.vehicles.tight, seen.order.x = np.arange(10), 3
    assert (scorer.scores(changed) == scorer.scores(day[100])).all()
    seen.vehicles.stops = 0
    assert (scorer.scores(changed) != scorer.scores(day[100])).any()


def test_a_model_survives_sb3s_save_and_ours(day):
    model = shaken(model_for(sample=day)).learn(64)
    model.save("model.zip")
    expected = model.policy.scorer().fingerprint
    assert PPO.load("model.zip").policy.scorer().fingerprint == expected
    assert sdd_gym.load_agent(sdd_gym.save_agent(model, "agent")).fingerprint == expected


def test_the_policy_never_picks_a_vehicle_that_is_not_available():
    envs = FleetVecEnv(16, fleet=[{"count": 2}, {"count": 4, "shift": [0, 150]}], stagger=True)
    model = PPO(FleetPolicy, envs, n_steps=8, batch_size=32, seed=5000).learn(256)
    observations = envs.reset()
    masks = envs.action_masks()
    assert not masks.all()
    for _ in range(20):
        assert masks[np.arange(16), model.predict(observations)[0]].all()
    greedy = model.predict(observations, deterministic=True)[0]
    assert greedy.tolist() == model.policy.scorer().act(observations).tolist()

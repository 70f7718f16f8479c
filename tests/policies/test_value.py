"""`generalist`, and with it every agent of `train --algo value`."""

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from tests.envs.test_routes_v1 import ALL_RULES
from tests.helpers import SMALL, delays_of, make, own_loop

AGENT = sdd_gym.load_agent("generalist")
KEYS = [SMALL, ALL_RULES, SMALL | {"vehicles": 1}, {"expected_orders": 0}, {"horizon": 30}]


@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.filterwarnings("ignore:A route has outgrown", "ignore:.*to one vehicle")
def test_it_acts_as_it_plays(keys):
    expected = delays_of(sdd_gym.evaluate(AGENT, 4, **keys))
    assert own_loop(gym.make("SDDPSD-Routes-v1", max_stops=2, **keys), AGENT.act) == expected
    many = sdd_gym.evaluate(AGENT.act, 4, env="SDDPSD-Routes-v1", batched=True, **keys)
    assert delays_of(many) == expected
    for name in ("SDDPSD-v0", "SDDPSD-Routes-v0"):
        env = gym.make(name, **keys)
        assert own_loop(env, sdd_gym.load_agent("generalist").bind(env).act) == expected


def test_it_comes_back_as_it_was_saved():
    assert sdd_gym.load_agent(sdd_gym.save_agent(AGENT, "mine")).fingerprint == AGENT.fingerprint


def test_it_says_what_it_needs():
    for env in (make(), gym.make("SDDPSD-Routes-v1", outlines=False)):
        with pytest.raises(InputError, match=r"SDDPSD-Routes-v1.*bind\(env\)"):
            AGENT.act(env.reset()[0])
    observation = gym.make("SDDPSD-Routes-v1").reset(seed=0)[0]
    for part, changed in (("trials", np.zeros((10, 2, 12, 5))), ("changes", np.zeros((9, 4)))):
        with pytest.raises(InputError, match="no observation of SDDPSD-Routes-v1"):
            AGENT.act(observation | {part: changed})


def test_attention_plays_in_v1_once_it_is_bound():
    env, agent = gym.make("SDDPSD-Routes-v1", **SMALL), sdd_gym.load_agent("attention")
    with pytest.raises(InputError, match=r"SDDPSD-Routes-v0.*bind\(env\)"):
        agent.act(env.reset()[0])
    assert own_loop(env, agent.bind(env).act) == delays_of(
        sdd_gym.evaluate("attention", 4, **SMALL)
    )

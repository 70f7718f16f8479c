import copy

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.engine.networks.attention.network import choose_each, workspace_for
from sdd_gym.envs.observation import checked_routes
from tests.helpers import SMALL, delays_of, make, own_loop

AGENT = sdd_gym.load_agent("attention")


@pytest.mark.parametrize("keys", [SMALL, SMALL | {"vehicles": 1}, {"expected_orders": 0}])
def test_it_acts_on_the_routes_observation_as_it_plays(keys):
    expected = delays_of(sdd_gym.evaluate(AGENT, 4, **keys))
    assert own_loop(gym.make("SDDPSD-Routes-v0", **keys), AGENT.act) == expected
    many = sdd_gym.evaluate(AGENT.act, 4, env="SDDPSD-Routes-v0", batched=True, **keys)
    assert delays_of(many) == expected


def test_a_candidate_is_outlined_as_the_route_that_it_becomes():
    def outlines(observation):
        work = workspace_for(3, 32)
        choose_each(AGENT.weights, checked_routes(observation), work, np.zeros(1, int))
        return work.options.routes, work.options.shortlist

    env = gym.make("SDDPSD-Routes-v0", **SMALL).unwrapped
    observation, over = env.reset(seed=3)[0], False
    while not over:
        rows, shortlist = outlines(observation)
        for rank, vehicle in enumerate(shortlist):
            trial = copy.deepcopy(env)
            trial._simulator.replace_future(np.array([[env.state.time, 5, 5, np.nan]]))
            after = outlines(trial.step(vehicle)[0])[0][vehicle]
            assert rows[3 + rank] == pytest.approx(after, abs=2e-3)
        observation, _, over, _, _ = env.step(AGENT.act(observation))


@pytest.mark.filterwarnings("ignore:A route has outgrown")
@pytest.mark.parametrize("stops", [1, 2, 3])
def test_it_copes_with_routes_that_are_cut(stops):
    assert len(own_loop(gym.make("SDDPSD-Routes-v0", max_stops=stops, **SMALL), AGENT.act)) == 4


def test_it_comes_back_as_it_was_saved():
    assert sdd_gym.load_agent(sdd_gym.save_agent(AGENT, "mine")).fingerprint == AGENT.fingerprint


def test_it_says_what_it_needs():
    with pytest.raises(InputError, match=r"SDDPSD-Routes-v0.*bind\(env\)"):
        AGENT.act(make().reset()[0])
    observation = gym.make("SDDPSD-Routes-v0").reset(seed=0)[0]
    for part, changed in (("stops", np.zeros((10, 32, 7))), ("candidates", np.full((10, 10), 9))):
        with pytest.raises(InputError, match="no observation of SDDPSD-Routes-v0"):
            AGENT.act(observation | {part: changed})

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.policies.loading import as_agents, shipped_agents
from tests.helpers import SMALL, make, play

REPLANNING = ("planner", "planner-learned", "hindsight")  # test_planners.py has these


@pytest.mark.parametrize("name", sorted({*shipped_agents()} - {*REPLANNING}))
def test_acting_in_the_env_equals_playing_inside_the_engine(name):
    env = make(**SMALL)
    agent = sdd_gym.load_agent(name).bind(env)
    agent.reset(4)
    info = play(env, agent, seed=4)[2]
    assert list(info.values()) == sdd_gym.evaluate(name, 1, 4, **SMALL).days[0].tolist()


@pytest.mark.parametrize("name", ["myopic", "nearest", "weighted", "ppo"])
def test_a_batch_gets_the_choices_of_its_rows(name):
    agent, batch = sdd_gym.load_agent(name), play(make(**SMALL))[0]
    assert agent.act(batch).tolist() == [agent.act(row) for row in batch]
    with pytest.raises(InputError, match="shape"):
        agent.act(batch[:, 1:])


def test_the_simple_rules_are_what_they_say():
    batch = play(make(), "random")[0][:-1]
    seen = sdd_gym.view(batch).vehicles
    costs = {
        "nearest": seen.distance,
        "weighted": seen.delay_change + 0.3 * seen.end_change,
        "weighted:weight=2": seen.delay_change + 2 * seen.end_change,
    }
    for name, cost in costs.items():
        chosen = cost[np.arange(len(batch)), sdd_gym.load_agent(name).act(batch)]
        assert chosen == pytest.approx(cost.min(axis=1), abs=1e-4)
    assert set(sdd_gym.load_agent("random").act(batch)) == set(range(10))


def test_a_function_in_a_file_is_an_agent(write):
    write("rules.py", "def second(observation):\n    return 1\n")
    assert sdd_gym.load_agent("rules.py:second").act(None) == 1


def test_agents_of_one_name_are_kept_apart():
    agents = as_agents([lambda _: 0, lambda _: 1, "myopic", "myopic"])
    assert list(agents) == ["lambda", "lambda-2", "myopic"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("miopic", "Did you mean 'myopic'"),
        (".", "no manifest.json"),
        ("myopic:x=1", "takes no parameters"),
        ("weighted:weight=much", "weight='much'"),
        ("rollout:futures=1", "futures='1'"),
        ("rollout:base=random", "cannot build on 'random'"),
        ("rollout:margin=1", "myopic only ranks"),
        ("missing.py:rule", "no such file"),
    ],
)
def test_a_bad_agent_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        sdd_gym.load_agent(name)

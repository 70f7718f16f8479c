import numpy as np
import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import make, play

BUSY = {"vehicles": 4, "expected_orders": 60, "horizon": 150, "deadline": 45}


@pytest.mark.parametrize("base", ["myopic", "anticipatory"])
def test_its_choices_do_not_change_when_the_real_future_does(base):
    def choices(orders):
        env, made = make(**BUSY), []
        agent = sdd_gym.load_agent("rollout", base=base, caution=0).bind(env)
        seen = play(env, lambda obs: made.append(agent.act(obs)) or made[-1], orders=orders)[0]
        return made[:30], sdd_gym.load_agent(base).act(seen[:30]).tolist()

    day = make(**BUSY).instance.day(2)[:, :3]
    rush = np.vstack([day[:30], [[day[29, 0] + 0.1, 14, 2]] * 20])
    ours, bases = choices(day)
    assert ours != bases
    assert ours == choices(day[:30])[0] == choices(rush)[0]


def test_it_beats_myopic():
    result = sdd_gym.evaluate("rollout", days=30, seed=VALIDATION_SEED, **BUSY)
    assert result.difference_interval[1] < 0


def test_with_one_candidate_it_is_its_base():
    result = sdd_gym.evaluate("rollout:candidates=1", days=2, **BUSY)
    assert (result.days == result["myopic"].days).all()


def test_without_an_env_it_says_what_it_needs():
    with pytest.raises(sdd_gym.InputError, match=r"bind\(env\)"):
        sdd_gym.load_agent("rollout").act(make().reset()[0])

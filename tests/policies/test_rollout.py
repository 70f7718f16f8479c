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


def futures_per_decision(monkeypatch, name):
    agent, counts, env = sdd_gym.load_agent(name), [], make(**BUSY)
    simulate = agent._simulate

    def counting(simulator, vehicles, rng, count):
        counts[-1] += count
        return simulate(simulator, vehicles, rng, count)

    monkeypatch.setattr(agent.bind(env), "_simulate", counting)
    play(env, lambda observation: counts.append(0) or agent.act(observation))
    return set(counts)


def test_a_learned_base_gets_futures_for_close_calls_until_they_are_settled(monkeypatch):
    assert futures_per_decision(monkeypatch, "rollout") == {32}
    assert futures_per_decision(monkeypatch, "rollout:base=ppo") > {0, 12, 24, 96}
    assert futures_per_decision(monkeypatch, "rollout:base=ppo,margin=none,certainty=none") == {96}


@pytest.mark.parametrize("base", ["ppo", "attention", "generalist"])
def test_without_close_calls_it_is_its_base(base):
    result = sdd_gym.evaluate([f"rollout:base={base},candidates=1", base], days=2, **BUSY)
    assert (result.days == result[base].days).all()


def test_its_futures_are_played_by_attention_if_that_is_its_base():
    env, base = make(**BUSY), sdd_gym.load_agent("attention")
    env.reset(seed=1)
    agent = sdd_gym.load_agent("rollout", base=base, minutes=150)
    found = agent._simulate(env._simulator, np.array([2]), np.random.default_rng(0), 1)
    now = env.state.time
    (future,) = env.instance.demand.draw_many(np.random.default_rng(0), 1, now, now + 150)
    orders, first = np.vstack([env.instance.day(1)[:1], future])[:, :3], iter([2])
    base.bind(env)
    info = play(env, lambda observation: next(first, base.act(observation)), orders=orders)[2]
    assert found[0, 0] == pytest.approx(info["total_delay"])

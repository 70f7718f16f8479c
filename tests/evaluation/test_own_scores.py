"""`evaluate` gives the score of the user's own loop, a warning, or an error; and pairs any two."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym.errors import Notice
from tests.helpers import SMALL, delays_of, make, own_loop

SHIFTS = {"expected_orders": 60, "fleet": [{"shift": [0, 100]}, {"count": 2}, {"shift": [0, 200]}]}


def last_available(observation, action_masks=None):
    return 3 if action_masks is None else int(np.flatnonzero(action_masks)[-1])


class Masked(sdd_gym.Agent):
    def act(self, observation, action_masks=None):
        return last_available(observation, action_masks)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "agent",
    [
        last_available,
        Masked(),
        SimpleNamespace(act=last_available),
        SimpleNamespace(
            predict=lambda seen, **kw: (last_available(seen, kw.get("action_masks")), None)
        ),
    ],
)
def test_whatever_takes_masks_gets_them(agent):
    env = make(**SHIFTS)
    expected = own_loop(env, lambda seen: last_available(seen, env.action_masks()))
    assert delays_of(sdd_gym.evaluate(agent, 4, **SHIFTS)) == expected


def test_keywords_that_are_passed_on_to_a_model_without_masks_do_no_harm():
    def plain(observation, deterministic):
        return 1, None

    agent = SimpleNamespace(predict=lambda seen, **kw: plain(seen, **kw))
    with pytest.warns(Notice, match="one vehicle"):
        assert delays_of(sdd_gym.evaluate(agent, 4, **SMALL)) == own_loop(
            make(**SMALL), lambda _: 1
        )


@pytest.mark.parametrize(
    "score",
    [
        lambda agent: sdd_gym.evaluate(agent, 2, **SHIFTS),
        lambda agent: sdd_gym.replay(agent, **SHIFTS),
        lambda agent: sdd_gym.studies.delay(agent, days=2, grid={"deadline": [60]}, **SHIFTS),
    ],
)
def test_an_agent_that_is_often_overruled_gets_a_warning(score):
    with pytest.warns(Notice, match="overruled"):
        score(lambda _: 0)


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("name", ["myopic", "anticipatory", "generalist", "rollout"])
def test_a_shipped_agent_whose_act_was_replaced_plays_by_that(name):
    agent = sdd_gym.load_agent(name)
    agent.act = lambda _: 1
    assert delays_of(sdd_gym.evaluate({"mine": agent}, 4, **SMALL)) == own_loop(
        make(**SMALL), agent.act
    )


def test_a_shipped_planner_whose_plan_was_replaced_plays_by_that():
    planner, quick = sdd_gym.load_agent("planner"), sdd_gym.load_agent("planner:moves=0,rounds=0")
    planner.plan = quick.plan
    result = sdd_gym.evaluate({"mine": planner, "quick": quick, "usual": "planner"}, 3, **SMALL)
    assert delays_of(result["mine"]) == pytest.approx(delays_of(result["quick"]))
    assert delays_of(result["mine"]) != pytest.approx(delays_of(result["usual"]))


@pytest.mark.parametrize("steps", [10, 40])
def test_a_wrapper_may_take_steps_in_its_reset(steps):
    class WarmUp(gym.Wrapper):
        def reset(self, **arguments):
            observation, info = self.env.reset(**arguments)
            for _ in range(steps):
                observation = self.env.step(0)[0]
            return observation, info

    act, keys = sdd_gym.load_agent("myopic").act, SMALL | {"expected_orders": 80}
    result = sdd_gym.evaluate(lambda seen: act(seen), 4, wrappers=[WarmUp], **keys)
    assert delays_of(result) == own_loop(WarmUp(make(**keys)), act)


@pytest.mark.slow
def test_a_vec_env_of_different_scenarios_gets_a_warning():
    from stable_baselines3.common.vec_env import DummyVecEnv

    from sdd_gym.learning import FleetVecEnv

    makers = [lambda n=n: gym.make("SDDPSD-v0", **SMALL, deadline=n) for n in (30, 90)]
    for envs in (
        DummyVecEnv(makers),
        FleetVecEnv(2, mix=[one().unwrapped.instance for one in makers]),
    ):
        with pytest.warns(Notice, match="envs of env= differ"):
            sdd_gym.evaluate("myopic", 1, env=envs)


def test_any_agent_can_be_the_baseline(cli):
    result = sdd_gym.evaluate(["ppo", "weighted:weight=0.3"], 30, baseline="weighted", **SMALL)
    ours, theirs = (np.array(delays_of(result[name])) for name in ("ppo", "weighted"))
    assert result.difference_from_baseline == pytest.approx((ours - theirs).sum() / result.orders)
    assert result.change_from_baseline == pytest.approx(ours.sum() / theirs.sum() - 1)
    assert result["myopic"].baseline_difference_interval == pytest.approx(
        np.negative(result["weighted"].difference_interval)[::-1]
    )
    assert "from weighted" in str(result)
    assert "+0.00 ± 0.00 (tie)" in str(result)
    line = "benchmark --task peaks --days 2 --agent ppo --baseline weighted"
    assert "Difference from weighted" in cli(line).out
    assert cli(f"{line} --json").json["tasks"]["peaks"]["baseline"] == "weighted"

"""Users' own agents get the score of the users' own loops. tests/clients has real models."""

import threading
from typing import Generic, TypeVar

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.wrappers import (
    FrameStackObservation,
    NormalizeObservation,
    RecordEpisodeStatistics,
    TimeLimit,
    TransformAction,
    TransformObservation,
)

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from tests.helpers import SMALL, delays_of, own_loop

pytestmark = pytest.mark.filterwarnings("error::sdd_gym.errors.Notice")


def score(agent, days=4, **keys):
    return delays_of(sdd_gym.evaluate(agent, days, **SMALL | keys))


def small(name="SDDPSD-v0", **keys):
    return gym.make(name, **SMALL | keys)


def chaotic(observation):
    """Depends on every value, and takes a batch as well."""
    return (np.abs(observation) * 1000).astype(int).sum(axis=-1) % 3


def stacked(env):
    return FrameStackObservation(env, 3)


def on_stack(frames):
    return chaotic(frames).sum(axis=-1) % 3


class Looker(sdd_gym.Agent):
    def bind(self, env):
        self.env = env.unwrapped
        return self

    def reset(self, seed):
        self.first_order = self.env.state.time

    def act(self, observation):
        fork = self.env.fork(seed=1)
        fork.step(0)
        return int(fork.state.time + self.env.state.routes[0][-1].arrival + self.first_order) % 3


def test_an_agent_is_bound_wherever_it_plays():
    env, agent = small(), Looker()
    expected = own_loop(env, agent.bind(env).act, reset=agent.reset)
    assert score(agent) == expected
    with pytest.raises(ResetNeeded, match=r"bind\(env\) the agent anew"):
        agent.act(None)
    log = sdd_gym.replay({"mine": agent}, 1, **SMALL).day_log("mine")
    assert -log.total_reward == pytest.approx(expected[1])


def test_evaluation_plays_with_the_agent_that_bind_returns():
    class Unbound(sdd_gym.Agent):
        def bind(self, env):
            return Looker().bind(env)

        def act(self, observation):
            raise AssertionError

    assert score(Unbound()) == score(Looker())


def test_a_subclass_of_a_shipped_agent_is_scored_by_its_own_act():
    class Mine(type(sdd_gym.load_agent("myopic"))):
        def act(self, observation):
            return chaotic(observation)

    assert score({"mine": Mine()}) == score(chaotic)
    assert Mine().fingerprint is None


def test_any_object_with_act_and_reset_starts_each_day_afresh():
    class Rotation:
        def reset(self):
            self.turn = 0

        def act(self, observation):
            self.turn += 1
            return self.turn % 3

    agent = Rotation()
    assert score(agent) == own_loop(small(), agent.act, reset=lambda _: agent.reset())
    with pytest.raises(InputError, match="follows one day at a time"):
        score(agent, batched=True)


@pytest.mark.parametrize("batched", [False, True])
def test_wrappers_apply_to_the_users_agent_alone(batched):
    def two_only(env):
        return TransformAction(env, lambda action: min(action, 1), env.action_space)

    expected = own_loop(two_only(stacked(small())), on_stack)
    result = sdd_gym.evaluate(
        [on_stack, "ppo"], 4, wrappers=[stacked, two_only], batched=batched, **SMALL
    )
    assert delays_of(result) == expected
    assert (result["ppo"].days == sdd_gym.evaluate("ppo", 4, **SMALL).days).all()


def test_an_env_gives_its_scenario_and_its_wrappers_with_their_statistics():
    env = NormalizeObservation(RecordEpisodeStatistics(small(deadline=30)))
    own_loop(env, chaotic, seeds=[50, 51])
    count = env.obs_rms.count
    with pytest.warns(Notice, match="frozen"):
        result = sdd_gym.evaluate(chaotic, 4, env=env)
    assert (env.obs_rms.count, env.update_running_mean, env.env.episode_count) == (count, True, 2)
    env.update_running_mean = False
    assert delays_of(result) == own_loop(env, chaotic)
    with pytest.raises(InputError, match="made for another number of vehicles"):
        sdd_gym.evaluate(chaotic, 1, env=env, vehicles=4)


def test_a_wrapper_that_reads_its_env_reads_the_day_being_scored():
    inner = small()
    space = gym.spaces.Box(0, 1e6, (1,), np.float64)
    env = TransformObservation(inner, lambda _: np.array([inner.unwrapped.state.time]), space)
    assert delays_of(sdd_gym.evaluate(chaotic, 4, env=env)) == own_loop(env, chaotic)


@pytest.mark.parametrize("keys", [{}, {"expected_orders": 1}])
def test_a_batch_holds_many_days_and_scores_as_one_by_one(keys):
    sizes = set()

    def many(observations):
        assert np.isfinite(observations).all()
        sizes.add(len(observations))
        actions = chaotic(observations)
        observations[:] = np.nan
        return actions

    assert score(many, 130, batched=True, **keys) == score(chaotic, 130, **keys)
    assert sizes == {125, 5}


@pytest.mark.parametrize("batched", [False, True])
def test_the_routes_observation_is_scored_too(batched):
    def rule(observation):
        return (sdd_gym.view(observation).stops.slack * observation["stop_mask"]).sum(-1).argmin(-1)

    expected = own_loop(small("SDDPSD-Routes-v0"), rule)
    assert score(rule, env="SDDPSD-Routes-v0", batched=batched) == expected


@pytest.mark.parametrize("keys", [{"batched": True}, {"wrappers": stacked}])
def test_the_days_of_a_log_are_played_as_well(write, keys):
    rows = [
        f"2026-03-0{day} 09:{n:02},{n % 7},{n % 5 + day}" for day in (2, 3, 4) for n in range(30)
    ]
    log = write("log.csv", "\n".join(["time,x,y", *rows]))
    rule = chaotic if "batched" in keys else lambda frames: chaotic(frames[-1])
    assert score(rule, orders=log, **keys) == score(chaotic, orders=log)


@pytest.mark.slow
def test_an_adapted_agent_goes_to_workers_and_into_studies():
    agent = sdd_gym.as_agent(on_stack, env=stacked(small()), batched=True)
    assert score(agent, 130, jobs=2)[:4] == own_loop(stacked(small()), on_stack)
    study = sdd_gym.studies.delay(agent, days=4, **SMALL).to_dict()
    assert str(sdd_gym.evaluate(agent, 4, **SMALL).delay_per_order) in str(study)


class Counting(gym.ObservationWrapper):
    seen = 0

    def observation(self, observation):
        self.seen += 1
        return observation + self.seen


class SameDay(gym.Wrapper):
    def reset(self, **_):
        return self.env.reset(seed=77)


def locked():
    env = stacked(small())
    env.lock = threading.Lock()
    return env


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wrappers": NormalizeObservation}, "none of the statistics"),
        ({"wrappers": Counting}, "differently the second time"),
        ({"wrappers": SameDay}, "starts another day"),
        ({"wrappers": lambda env: TimeLimit(env, 5)}, "ends the day before its last order"),
        ({"env": small(max_episode_steps=5)}, "ends the day before its last order"),
        ({"wrappers": lambda env: small()}, "must return the env it is given"),
        ({"wrappers": small()}, "goes in env="),
        ({"env": locked()}, "cannot copy the wrappers"),
        ({"env": "SDDPSD-v1"}, "unknown env 'SDDPSD-v1'"),
        ({"env": gym.make("CartPole-v1")}, "under its wrappers must be SDDPSD-v0"),
        ({"env": gym.make_vec("SDDPSD-v0")}, "one env with its wrappers"),
        ({"batched": True}, r"an action for each of the 4 observations; got shape \(\)"),
        ({"batched": "yes"}, "must be True or False"),
    ],
)
def test_what_cannot_be_scored_rightly_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        score(lambda _: 0, **keys)


def test_wrappers_that_apply_to_no_agent_are_mentioned():
    with pytest.warns(Notice, match="wrappers= applies to your own"):
        score("ppo", wrappers=stacked)


def test_an_agent_class_may_be_generic():
    class Mine(sdd_gym.Agent, Generic[TypeVar("Memory")]):
        def act(self, observation):
            return chaotic(observation)

    assert score(Mine[int]()) == score(chaotic)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("look", ["state", "fork", "attention", "rollout"])
def test_a_look_at_an_env_that_stands_still_is_refused(look, given):
    env = small()
    env.reset(seed=0)
    bound = sdd_gym.load_agent(look).bind(env) if look in ("attention", "rollout") else None

    def act(observation):
        if bound:
            return bound.act(observation)
        return len((env.unwrapped.fork() if look == "fork" else env.unwrapped).state.routes[0]) % 3

    with pytest.raises(InputError, match=r"stands still.*bind\(env\)"):
        score(act, **{"env": env} if given else {})
    assert own_loop(env, act)


def test_an_agent_may_play_in_an_env_of_its_own():
    helper = small()

    def act(observation):
        helper.reset(seed=5000)
        return (chaotic(observation) + len(helper.unwrapped.state.routes)) % 3

    assert score(act) == score(chaotic)


@pytest.mark.parametrize("style", ["predict", "plain predict", "act and predict"])
def test_an_object_with_predict_is_reset_too(style):
    class Rotation:
        def reset(self):
            self.turn = 0

        def choose(self, observation):
            self.turn += 1
            return self.turn % 3

    agent = Rotation()
    agent.predict = {
        "predict": lambda observation, deterministic=False: (agent.choose(observation), None),
        "plain predict": agent.choose,
        "act and predict": lambda minutes, vehicle: 1 / 0,
    }[style]
    if "act" in style:
        agent.act = agent.choose
    assert score(agent) == own_loop(small(), agent.choose, reset=lambda _: agent.reset())


@pytest.mark.parametrize("days", [1, 50])
def test_a_wrapper_that_changes_as_days_end_is_refused(days):
    class Curriculum(gym.Wrapper):
        ended = 0

        def step(self, action):
            result = self.env.step(action if self.ended < days else 0)
            self.ended += result[2]
            return result

    with pytest.raises(InputError, match="differently the second time"):
        score(chaotic, wrappers=Curriculum, expected_orders=60)


@pytest.mark.parametrize("batched", [False, True])
def test_an_agent_that_remembers_other_days_gets_a_warning(batched):
    turns = iter(range(10**6))
    with pytest.warns(Notice, match="first day differently the second time"):
        score(lambda seen: (chaotic(seen) + next(turns) // 7) % 3, batched=batched)


def test_an_agent_that_never_changes_its_vehicle_gets_a_warning():
    with pytest.warns(Notice, match="each whole day to one vehicle"):
        score(lambda _: 2)

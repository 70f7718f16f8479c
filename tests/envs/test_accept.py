"""SDDPSD-Accept-v0: hard deadlines, and refusals."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import IllegalPlanError, InputError
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import ACCEPT, make, play

BUSY = {"vehicles": 2, "expected_orders": 60, "horizon": 100, "hard_deadlines": True}
LINE = {"depots": [[0, 0]], "speed": 60, "detour_factor": 1, "hard_deadlines": True}


def test_by_default_it_has_five_vehicles_and_one_more_action():
    env = gym.make(ACCEPT)
    assert (env.action_space.n, env.unwrapped.scenario.hard_deadlines) == (6, True)
    assert (
        sdd_gym.Instance.load(hard_deadlines=True).fingerprint == env.unwrapped.instance.fingerprint
    )
    assert gym.make(ACCEPT, config="vans-and-drones").action_space.n == 14
    env.reset(seed=VALIDATION_SEED)
    with pytest.raises(InputError, match="0 to 4, and 5 to refuse"):
        env.step(6)


@pytest.mark.parametrize("maker", [gym.make, gym.make_vec])
def test_each_id_refuses_the_other_kind_of_deadline(maker):
    for name in {name for name in gym.registry if name.startswith("SDDPSD")} - {ACCEPT}:
        for keys in ({"hard_deadlines": True}, {"config": "vans-and-drones"}):
            with pytest.raises(InputError, match=ACCEPT):
                maker(name, **keys)
    with pytest.raises(InputError, match="SDDPSD-v0 has soft ones"):
        maker(ACCEPT, hard_deadlines=False)


def test_a_day_worked_out_by_hand():
    env = make(vehicles=1, **LINE)
    requests = [[0, 5, 0, 15], [0, 0, 5, 15], [0, 1, 0, 60], [1, 2, 0, 60], [2, 40, 0, 30]]
    env.reset(options={"orders": requests})
    masks, rewards = [], []
    for action in (0, 0, 0, 1, 1):
        masks.append(env.action_masks().tolist())
        _, reward, over, _, info = env.step(action)
        rewards.append(reward)
    assert masks == [[is_available, True] for is_available in (True, False, True, True, False)]
    assert (rewards, over) == ([1, 0, 1, 0, 0], True)
    assert [info[name] for name in ("requests", "served", "overruled")] == [5, 2, 1]
    assert "cost" not in info
    log = env.day_log()
    assert [(request.number, request.x) for request in log.refused] == [(1, 0), (3, 2), (4, 40)]
    assert sdd_gym.audit(log) == []
    late = replace(log.orders[0], due=14)
    assert "but had to by 14" in sdd_gym.audit(replace(log, orders=(late, log.orders[1])))[0]


def test_a_position_that_adds_more_travel_is_taken_if_the_cheapest_is_late():
    env = make(vehicles=1, **LINE)
    play(env, orders=[[0, 9, 0, 60], [0, 0, 1, 11]])
    assert [visit.order for visit in env.day_log().visits] == [None, 1, 0, None]


@pytest.mark.parametrize(("group", "served"), [({}, 1), ({"shift": [0, 420]}, 0)])
def test_a_shift_that_is_given_ends_when_it_says(group, served):
    assert play(make(fleet=[group], **LINE), orders=[[415, 1, 0]])[2]["served"] == served


def test_a_request_that_fits_no_vehicle_is_refused():
    env = make(fleet=[{"capacity": 2}], **LINE)
    assert play(env, orders=[[0, 1, 0, 60, 3], [1, 1, 0, 60, 2]])[1] == [0, 1]


def test_the_observation_begins_with_that_of_v0():
    soft, hard = (make(vehicles=2, hard_deadlines=is_hard) for is_hard in (False, True))
    (plain, _), (observation, _) = (env.reset(seed=VALIDATION_SEED) for env in (soft, hard))
    np.testing.assert_allclose(observation[: len(plain)], plain, atol=1e-6)
    seen = sdd_gym.view(observation)
    assert seen.candidates.end_change == pytest.approx(seen.vehicles.end_change)
    assert (seen.request.taken_share, seen.candidates.idle.tolist()) == (1, [1, 1])


def test_a_fork_keeps_the_past_and_knows_no_future():
    env, myopic = make(**BUSY), sdd_gym.load_agent("myopic")
    observation, _ = env.reset(seed=VALIDATION_SEED)
    for _ in range(35):
        observation = env.step(myopic(observation))[0]
    past, fork, over, steps = env.day.refused.placed.tolist(), env.fork(1), False, 35
    while not over:
        observation, _, over, _, info = fork.step(myopic(observation))
        steps += 1
    log, real = fork.day_log(), env.instance.day(VALIDATION_SEED)[:, 0]
    assert len(past) > 0
    assert [request.placed for request in log.refused[: len(past)]] == past
    minutes = sorted(request.placed for request in (*log.orders, *log.refused))
    assert minutes[:36] == real[:36].tolist()
    assert not set(minutes[36:]) & set(real)
    assert (info["requests"], sdd_gym.audit(log)) == (steps, [])


def test_an_objective_and_a_constraint_see_the_orders_and_the_refusals():
    def worth(day):
        return 0.1 * len(day.refused) - day.orders.x.sum()

    def only_in_the_west(day):
        return np.array([day.order.x < 7] * 2)

    keys = BUSY | {"objective": worth, "allowed": only_in_the_west}
    env = make(**keys)
    _, rewards, info = play(env, seed=VALIDATION_SEED)
    log = env.day_log()
    assert 0 < max(order.x for order in log.orders) < 7
    expected = sum(order.x for order in log.orders) - 0.1 * len(log.refused)
    assert sum(rewards) == pytest.approx(expected) == -info["objective"]
    for name in ("myopic", "selective", "random", "generalist-2"):
        log = sdd_gym.replay(name, VALIDATION_SEED, **keys).day_log()
        assert max(order.x for order in log.orders) < 7
    scored = sdd_gym.evaluate("myopic", 1, VALIDATION_SEED, **keys)
    assert scored.measures["objective"].mean == pytest.approx(-expected)


def test_a_measure_may_be_called_served_only_under_soft_deadlines():
    measures = {"served": lambda day: len(day.orders)}
    assert sdd_gym.evaluate("myopic", 1, expected_orders=9, measures=measures).served is None
    with pytest.raises(InputError, match="the name 'served' is taken"):
        gym.make(ACCEPT, measures=measures)


def test_a_plan_takes_a_request_only_in_time():
    env = make(vehicles=1, **LINE)
    env.reset(options={"orders": [[0, 5, 0, 15], *[[0, 0, 5, 30]] * 5, [1, 1, 1, 60]]})
    env.step(0)
    before = env.state.routes
    ((depot, first, home),) = before
    with pytest.raises(IllegalPlanError, match="order 0, so far vehicle 0's, is in none"):
        env.replan([[depot, env.state.order, home]])
    for plan in (lambda _: None, lambda _: {}, lambda new: [[depot, new, first, home]]):
        assert env.replan(plan(env.state.order))[1] == 0
        assert env.state.routes == before
    assert env.replan([[depot, first, env.state.order, home]])[1] == 1
    env.step(1)
    assert env.step(1)[4]["overruled"] == 1


def test_a_shortlist_has_the_refusal_as_its_last_choice():
    env, weighted = sdd_gym.Shortlist(make(**BUSY)), sdd_gym.load_agent("weighted")
    assert env.action_space.n == 4
    env.reset(seed=VALIDATION_SEED)
    assert env.step(3)[1] == 0
    over, forced = False, 0
    while not over:
        is_possible = env.unwrapped.action_masks()[:-1].any()
        assert env.action_masks().tolist() == [is_possible] * 3 + [True]
        assert env.vehicles[0] == weighted(env.unwrapped._simulator.observe())
        observation, reward, over, _, info = env.step(1)
        assert (reward > 0, observation in env.observation_space) == (is_possible, True)
        forced += not is_possible
    assert (forced > 0, info["overruled"]) == (True, 0)


def test_a_shortlist_ranks_drones_beside_vans():
    env, ranked = sdd_gym.Shortlist(gym.make(ACCEPT, config="vans-and-drones")), set()
    env.reset(seed=VALIDATION_SEED)
    for _ in range(60):
        if env.unwrapped.action_masks()[:3].all():
            ranked |= set(env.vehicles[:3])
        env.step(0)
    assert max(ranked) >= 3


def test_the_shortlists_of_one_env_and_of_many_agree():
    from sdd_gym.learning import ShortlistVecEnv

    own = {"vehicle_features": lambda day: day.vehicles.km}
    single = sdd_gym.Shortlist(make(**BUSY), **own)
    native = sdd_gym.Shortlist(gym.make_vec(ACCEPT, 1, **BUSY), **own)
    stable = ShortlistVecEnv(1, **BUSY | own)
    stable.seed(VALIDATION_SEED)
    seen = (
        single.reset(seed=VALIDATION_SEED)[0],
        native.reset(seed=VALIDATION_SEED)[0],
        stable.reset(),
    )
    for step in range(40):
        assert seen[0].tolist() == seen[1][0].tolist() == seen[2][0].tolist()
        assert single.action_masks().tolist() == stable.action_masks()[0].tolist()
        action = np.array([step % 4])
        seen = single.step(action[0])[0], native.step(action)[0], stable.step(action)[0]


def test_a_frame_shows_the_refusals():
    envs = [gym.make(ACCEPT, render_mode="rgb_array", **BUSY) for _ in range(2)]
    for env, x in zip(envs, (5, 9), strict=True):
        env.reset(options={"orders": [[0, x, 5], [1, 7, 7]]})
        env.step(2)
    assert (envs[0].render() != envs[1].render()).any()

"""Random times: how they are drawn, and that nobody sees them early."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from tests.helpers import SMALL, make, play

SPREADS = {"travel_spread": 0.25, "service_spread": 0.5}


def finished(seed=0, **keys):
    env = make(**keys)
    play(env, seed=seed)
    return env.day_log()


def test_factors_have_mean_one_and_the_spread():
    factors = np.array(finished(expected_orders=20_000, vehicles=300, **SPREADS).factors)
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.012)
    assert factors.std(axis=0) == pytest.approx([0.25, 0.5, 0.25], abs=0.015)
    assert np.corrcoef(factors.T) == pytest.approx(np.eye(3), abs=0.03)


def test_factors_depend_on_the_seed_alone_and_leave_the_orders_be():
    log = finished(**SMALL, **SPREADS)
    assert log.factors == finished(**SMALL | {"vehicles": 5, "deadline": 9}, **SPREADS).factors
    assert log.factors[0] != finished(1, **SMALL, **SPREADS).factors[0]
    assert log == sdd_gym.replay(**SMALL, **SPREADS).day_log()
    plain, random = make(**SMALL), make(**SMALL, **SPREADS, stock="random")
    for seed in (3, None, None):
        for env in (plain, random):
            play(env, seed=seed)
        assert plain.day_log().orders == tuple(
            replace(o, depot=None) for o in random.day_log().orders
        )
    assert np.array_equal(Instance.load(**SPREADS).day(1), Instance.load().day(1), equal_nan=True)


def test_each_row_of_factors_follows_its_order():
    env, rows = make(), [[9, 1, 1], [2, 5, 5], [5, 3, 3]]
    play(env, orders=rows, factors=[[minute, 1, 1] for minute, *_ in rows])
    assert [to for to, _, _ in env.day_log().factors] == [2, 5, 9]
    assert sdd_gym.audit(replace(env.day_log(), factors=())) != []


@pytest.mark.parametrize("factors", [[[1, 1, 1]], [[1, 1]] * 2, [[1, -1, 1]] * 2, "many"])
def test_bad_factors_are_refused(factors):
    with pytest.raises(InputError, match="for each of the 2 orders"):
        make().reset(options={"orders": [[0, 1, 1], [1, 2, 2]], "factors": factors})
    with pytest.raises(InputError, match="needs 'orders'"):
        make().reset(options={"factors": factors})


AGENTS = ["myopic", "ppo", "attention", "rollout:futures=4", "planner", "planner-learned"]
AGENTS += ["generalist"]


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize("env_id", ["SDDPSD-v0", "SDDPSD-Routes-v0", "SDDPSD-Routes-v1"])
def test_nothing_online_depends_on_a_factor_before_it_is_known(name, env_id):
    """Two days differ in every factor that is still unknown at one order, and agree up to it."""
    agent, rng, last = sdd_gym.load_agent(name), np.random.default_rng(0), 17
    keys = SMALL | SPREADS | {"deadline": 30}
    orders = Instance.load(**keys).day(1)

    def seen_up_to_last(factors):
        lead, env = make(**keys), gym.make(env_id, render_mode="rgb_array", **keys).unwrapped
        options = {"orders": orders, "factors": factors}
        features, seen = lead.reset(options=options)[0], [env.reset(options=options)[0]]
        agent.bind(lead)
        for number in range(last + 1):
            replans = name.startswith("planner")
            choice = agent.plan(lead.state, lead.travel) if replans else agent.act(features)
            seen.append(choice)
            if number < last:
                features = (lead.replan if replans else lead.step)(choice)[0]
                seen.append((env.replan if replans else env.step)(choice))
        fork = env.fork(seed=5)
        seen += [fork.step(0) for _ in range(len(fork._simulator.day.places)) if fork._running]
        return [*seen, env.state, env.render() if name == "myopic" else None], env.state

    factors = rng.uniform(0.5, 2, (len(orders), 3))
    seen, state = seen_up_to_last(factors)
    unknown = np.arange(len(orders))[:, None] >= [last] * 3
    for route in state.routes:
        for position, stop in enumerate(route):
            if stop.order:
                unknown[stop.order.number] = position > 0, True, True
    assert unknown[:last].sum() > 10
    np.testing.assert_equal(seen_up_to_last(np.where(unknown, 3, factors))[0], seen)
    assert seen_up_to_last(np.where(unknown, factors, 3))[1] != state


@pytest.mark.parametrize("slow", [0, 1])
def test_hindsight_knows_the_factors(slow):
    """Two orders alike but for the door, where one takes an hour. The other must come first."""
    keys = {"depots": [[0, 0]], "vehicles": 1, "deadline": 45, "service_spread": 0.5}
    factors = np.ones((2, 3))
    factors[slow, 1] = 30
    env = make(**keys)
    env.reset(options={"orders": [[0, 2, 0], [0, -2, 0]], "factors": factors})
    sdd_gym.load_agent("hindsight:moves=20000").play(env._simulator)
    assert env._simulator.summary()["total_delay"] == 0


def test_a_day_in_hindsight_passes_the_audit():
    agents = ["planner", "hindsight:moves=3000000"]
    day = sdd_gym.replay(agents, **SMALL, **SPREADS, deadline=40)
    online, hindsight = map(day.day_log, agents)
    assert sdd_gym.audit(hindsight) == []
    assert hindsight.total_reward > online.total_reward

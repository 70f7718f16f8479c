"""Whatever grows a buffer checks its room. `.ci/run` runs this with every array access checked."""

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.simulation.days import simulator
from tests.engine.test_frozen_routes import TABLE, TRAFFIC
from tests.helpers import ROOT, make, play

SHIPPED = sorted(path.name for path in (ROOT / "agents").iterdir())
QUICK = {"hindsight": "hindsight:moves=200000", "rollout": "rollout:futures=2,minutes=5"}
AGENTS = [QUICK.get(name, name) for name in SHIPPED]
PICKERS = [name for name in AGENTS if not name.startswith(("planner", "hindsight"))]


def extreme_scenario(seed):
    rng = np.random.default_rng(seed)
    keys = {
        "vehicles": int(rng.choice([1, 1, 2, 30])),
        "capacity": [1, 2, None][seed % 3],
        "expected_orders": float(rng.choice([3, 150])),
        "horizon": float(rng.choice([1, 60, 420])),
        "idle_at": str(rng.choice(["first", "nearest"])),
    }
    if seed == 0:  # each decision adds two stops, to one route
        keys |= {"vehicles": 1, "expected_orders": 400, "horizon": 420}
    if seed >= 12:
        keys |= {"stock": ["random", "nearest", "everywhere"][seed // 3 % 3]}
        keys |= {"travel_spread": seed % 2, "service_spread": 2 * (seed % 2)}
        end, small = keys["horizon"], {"capacity": 1, "speed_factor": 0.5, "home": 2}
        shifts = [{"shift": [0, end / 2 + 40], "count": 2}, {"shift": [end / 3, end + 40]} | small]
        keys |= {"fleet": [{"count": keys.pop("vehicles"), "shift": [end / 2, end]}, *shifts]}
    if seed >= 24:
        keys |= {"preparation_time": [8, 0, 40][seed % 5 % 3], "preparation_spread": 1}
        keys |= {"preemptive_returns": seed % 5 % 3 != 1 and seed % 7 < 4}
        for group in shifts:
            group |= {"origin": 1, "shift_ends": "last_load"}
    if seed >= 42:
        drones = {"count": 2, "air_speed": 45, "capacity": 1 + seed % 4, "recharge_time": seed % 9}
        keys["fleet"] += [
            drones | {"range": 9, "loading_time": 1},
            {"range": 14, "service_time": 0},
        ]
        keys |= {"hard_deadlines": seed % 5 > 1, "pickup_points": [None, 6][seed // 2 % 2]}
        keys |= {"expected_orders": 80} if keys["expected_orders"] > 3 else {}
    return keys | [{}, TABLE, TRAFFIC, TABLE | TRAFFIC][seed % 4]


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("seed", range(62))
def test_every_agent_plays_extreme_days_alike_by_every_way(seed):
    keys = extreme_scenario(seed)
    scored = sdd_gym.evaluate(AGENTS, 2, VALIDATION_SEED, **keys)
    day = sdd_gym.replay(AGENTS, VALIDATION_SEED + 1, **keys)
    for name in AGENTS:
        delay, log = scored[name].days[1, 1], day.day_log(name)
        assert sdd_gym.audit(log) == [], name
        assert scored[name].overruled == 0, name
        reward = scored[name].days[1, 0] if keys.get("hard_deadlines") else -delay
        assert log.total_reward == pytest.approx(reward), name
        if name in PICKERS:
            env = make(**keys)
            agent = sdd_gym.load_agent(name).bind(env)
            agent.reset(VALIDATION_SEED + 1)
            info = play(env, agent, VALIDATION_SEED + 1)[2]
            assert list(info.values()) == scored[name].days[1].tolist(), name


@pytest.mark.filterwarnings("ignore:A route has outgrown")
@pytest.mark.parametrize("env_id", ["SDDPSD-v0", "SDDPSD-Routes-v0", "SDDPSD-Routes-v1"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_vector_env_goes_on_where_a_buffer_was_full(monkeypatch, env_id, threads):
    keys = {"vehicles": 2, "capacity": 1, "expected_orders": 60}
    ours = gym.make_vec(env_id, 5, threads=threads, **keys)
    theirs = gym.make_vec(env_id, 5, "sync", **keys)
    monkeypatch.setattr(simulator, "LEAST_GROWTH", 1)
    ours.reset(seed=3)
    theirs.reset(seed=3)
    for step in range(150):
        actions = np.array([0, 1, step % 2, 0, 0])
        np.testing.assert_equal(ours.step(actions)[:3], theirs.step(actions)[:3])


@pytest.mark.parametrize("is_hard", [False, True])
@pytest.mark.parametrize("name", AGENTS)
def test_results_do_not_depend_on_when_a_buffer_fills_up(monkeypatch, name, is_hard):
    def days(growth):
        monkeypatch.setattr(simulator, "LEAST_GROWTH", growth)
        keys = {"vehicles": 2, "capacity": 3, "expected_orders": 60, "horizon": 60}
        keys["hard_deadlines"] = is_hard
        return sdd_gym.evaluate(name, 2, VALIDATION_SEED, **keys)[name].days.tolist()

    assert days(1) == days(20_000)


def test_a_plan_with_many_more_visits_than_orders_finds_room():
    env = make(vehicles=1)
    env.reset(options={"orders": [[0, 5, 5], [1, 6, 6]]})
    (route,), depots = env.state.routes, env.travel.depots
    env.replan([[*route, *depots * 700, env.state.order, depots[0]]])
    env.step(0)
    assert sdd_gym.audit(env.day_log()) == []

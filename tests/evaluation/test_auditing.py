import ast
from dataclasses import replace
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.evaluation import auditing
from sdd_gym.simulation.days.state import Visit
from tests.helpers import make, play


@pytest.fixture(scope="module")
def log():
    env = make(vehicles=4, expected_orders=80, horizon=150)
    play(env)
    return env.day_log()


def changed(items, index, **changes):
    return (*items[:index], replace(items[index], **changes), *items[index + 1 :])


@pytest.mark.parametrize("agent", ["myopic", "random", "nearest", "weighted", "anticipatory"])
@pytest.mark.parametrize("config", ["default", "paper-calibrated"])
def test_real_days_pass(agent, config):
    env = make(config=config)
    play(env, agent)
    assert sdd_gym.audit(env.day_log()) == []


# The first vehicle's second visit is to a customer.
TAMPERING = {
    "served 0 times": lambda log: {"visits": log.visits[:1] + log.visits[2:]},
    "served 2 times": lambda log: {"visits": log.visits[:2] + log.visits[1:]},
    "travel times give": lambda log: {"visits": changed(log.visits, 1, arrival=1.0, start=1.0)},
    "starts work": lambda log: {"visits": changed(log.visits, 1, start=999.0)},
    "without loading": lambda log: {"orders": changed(log.orders, 0, placed=50.0)},
    "does not start at D1": lambda log: {"visits": changed(log.visits, 0, depot=1)},
    "start and end at a depot": lambda log: {"visits": log.visits[:-1]},
    "unknown vehicle": lambda log: {"visits": changed(log.visits, 1, vehicle=4)},
    "place or time": lambda log: {"visits": changed(log.visits, 1, arrival=float("nan"))},
    "not its home": lambda log: {"visits": changed(log.visits, len(log.visits) - 1, depot=1)},
    "when no order comes in": lambda log: {"visits": changed(log.visits, 0, start=0.001)},
    "rewards add up": lambda log: {"total_reward": log.total_reward + 0.01},
    "total delay is": lambda log: {"orders": changed(log.orders, 0, due=0.0)},
}


@pytest.mark.parametrize("message", TAMPERING)
def test_tampered_logs_are_caught(log, message):
    assert message in "\n".join(sdd_gym.audit(replace(log, **TAMPERING[message](log))))


def test_a_diversion_is_caught_although_all_times_add_up():
    env = make(depots=[[0, 0], [8, 0]], vehicles=1, speed=60, detour_factor=1)
    play(env, orders=[[0, 6, 0], [19, 9, 0]])
    log = env.day_log()
    # It left for home at 18, yet loads the order of minute 19 at the other depot.
    rest = Visit(0, None, 1, 20, 20), Visit(0, 1, None, 31, 31), Visit(0, None, 0, 42, 42)
    problems = sdd_gym.audit(replace(log, visits=log.visits[:2] + rest))
    assert problems == ["vehicle 0 is diverted to D2 after order 0"]


def test_only_hindsight_may_wait_for_an_order_away_from_home():
    env = make(depots=[[0, 0], [8, 0]], vehicles=1, speed=60, detour_factor=1)
    play(env, orders=[[30, 9, 0]])
    tour = [(None, 0, 0, 0), (None, 1, 18, 30), (0, None, 41, 41), (None, 0, 52, 52)]
    log = replace(env.day_log(), visits=tuple(Visit(0, *visit) for visit in tour))
    assert sdd_gym.audit(replace(log, decisions="hindsight")) == []
    assert sdd_gym.audit(replace(log, decisions="replanning")) == [
        "vehicle 0 sets off at 0, when no order comes in",
        "vehicle 0 waits at D2, which is not its home",
    ]


@pytest.mark.parametrize("decisions", ["assignment", "replanning"])
def test_a_vehicle_may_not_leave_for_an_order_that_is_yet_to_come(decisions):
    env = make(depots=[[0, 0], [20, 0]], vehicles=1, speed=60, detour_factor=1)
    play(env, orders=[[30, 21, 0]])
    tour = [(None, 0, 0, 0), (None, 1, 30, 30), (0, None, 41, 41), (None, 0, 64, 64)]
    log = replace(env.day_log(), visits=tuple(Visit(0, *visit) for visit in tour), total_reward=0)
    assert sdd_gym.audit(replace(log, decisions="hindsight")) == []
    problems = sdd_gym.audit(replace(log, decisions=decisions))
    assert "vehicle 0 sets off at 0, when no order comes in" in problems


def test_a_replanned_day_ends_at_the_nearest_depot_too():
    env = make(depots=[[0, 0], [20, 0]], vehicles=1, speed=60, detour_factor=1, idle_at="nearest")
    play(env, orders=[[0, 1, 0]])
    log = replace(env.day_log(), decisions="replanning")
    assert sdd_gym.audit(log) == []
    far = (*log.visits[:-1], Visit(0, None, 1, 32, 32))
    assert sdd_gym.audit(replace(log, visits=far)) == [
        "vehicle 0 ends at D2, which is not its home"
    ]


def test_the_audit_imports_nothing_of_the_package():
    module = ast.parse(Path(auditing.__file__).read_text())
    module.body = [s for s in module.body if not ast.unparse(s).startswith("if TYPE_CHECKING")]
    imports = [s for s in ast.walk(module) if isinstance(s, ast.Import | ast.ImportFrom)]
    assert imports
    assert not any("sdd_gym" in ast.unparse(s) or getattr(s, "level", 0) for s in imports)

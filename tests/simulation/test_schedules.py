"""What `travel` tells a planner is what then happens."""

import copy
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import Depot, InputError, Order, Stop
from tests.helpers import ROOT, SMALL, code_blocks, make
from tests.simulation.test_plans import env, plan_of  # noqa: F401 (a fixture)

TABLE = {"points": [[4, 4], [8, 6], [11, 4]], "minutes": [[0, 9, 30], [14, 0, 6], [11, 8, 0]]}
FLEET = [{"shift": [0, 60], "speed_factor": 1.5}, {"capacity": 2, "home": 1}, {"shift": [30, 100]}]
DAY = {"expected_orders": 25, "horizon": 100}
SCENARIOS = [
    SMALL,
    SMALL | {"traffic": [1, 2.5, 1], "travel_times": TABLE, "idle_at": "nearest", "deadline": 30},
    SMALL | {"capacity": 2, "stock": "random"},
    DAY | {"fleet": FLEET, "stock": "nearest", "idle_at": "nearest", "traffic": [2, 1]},
]


@pytest.fixture
def planner():
    _, code = code_blocks(ROOT / "docs/guides/own-planner.md")[0]
    Path("insertion.py").write_text(code)
    return sdd_gym.load_agent("insertion.py:CheapestInsertion")


@pytest.mark.parametrize("keys", SCENARIOS)
def test_the_guides_planner_pays_what_schedule_said(planner, keys):
    played, over = make(**keys), False
    played.reset(seed=1)
    while not over:
        state, travel = played.state, played.travel
        ((vehicle, route),) = planner.plan(state, travel).items()
        old, new = travel.schedules([(vehicle, state.routes[vehicle]), (vehicle, route)])
        assert old.arrivals == pytest.approx([stop.arrival for stop in state.routes[vehicle]])
        assert (new, played.state) == (travel.schedule(vehicle, route), state)
        _, reward, over, _, info = played.replan({vehicle: route})
        assert reward == pytest.approx(old.delay - new.delay)
    assert info["total_delay"] > 0
    assert sdd_gym.audit(played.day_log()) == []


def test_a_schedule_worked_out_by_hand():
    played = make(depots=[[0, 0]], vehicles=1, speed=60, detour_factor=1, deadline=20, traffic=[2])
    played.reset(options={"orders": [[5, 3, 4]]})
    (first,), order = played.state.routes[0], played.state.order
    assert played.travel.schedule(0, [first, order, played.travel.depots[0]]) == (
        (5, 25, 37),
        0,
        None,
    )
    late = played.travel.schedule(0, [first, Depot(0, 0, 0), order, Depot(0, 0, 0)])
    assert late == ((5, 15, 35, 47), 10, None)
    assert isinstance(first, Stop)
    assert isinstance(order, Order)


@pytest.mark.parametrize(
    ("vehicle", "route", "rule", "has_times"),
    [
        (0, "loaded first home", "must keep its first stop, order", False),
        (1, "idle served home", "order 4, which is not open", False),
        (1, "idle nowhere home", "D3, which is unknown", False),
        (1, "idle new new home", "order 3 must be served once", True),
        (1, "idle loaded home", "must stay on vehicle 0, not vehicle 1", True),
        (0, "first load waiting home", "must stay on vehicle 0", True),
        (0, "first loaded waiting home", "must visit a depot before it", True),
        (1, "idle new load", "must end at home, D1, not at D2", True),
    ],
)
def test_it_names_the_broken_rule(env, vehicle, route, rule, has_times):  # noqa: F811
    found = env.travel.schedule(vehicle, plan_of(env, route)[0])
    assert rule in found.broken_rule
    assert np.isfinite([*found.arrivals, found.delay]).all() == has_times


def test_bad_arguments_are_named(env):  # noqa: F811
    with pytest.raises(InputError, match="there are vehicles 0 to 1"):
        env.travel.schedule(2, env.state.routes[0])
    with pytest.raises(InputError, match=r"\(vehicle, stops\)"):
        env.travel.schedules([env.state.routes[0]])
    with pytest.raises(InputError, match="needs a day"):
        make().travel.schedule(0, [])
    assert env.travel.schedules([]) == []


def test_a_copy_of_the_env_has_a_travel_of_its_own(env):  # noqa: F811
    route = env.state.routes[0]
    before, other = env.travel.schedule(0, route), copy.deepcopy(env)
    env.step(0)
    assert other.travel.schedule(0, route) == before != env.travel.schedule(0, route)


@pytest.mark.parametrize("keys", SCENARIOS[:2])
def test_a_single_drive_is_that_of_the_matrix(keys):
    travel, rng = make(**keys).travel, np.random.default_rng(0)
    places = [Depot(0, *point) for point in (rng.random((12, 2)) * 14).tolist()]
    assert [[travel(a, b) for b in places] for a in places] == travel.matrix(places).tolist()

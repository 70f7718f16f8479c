"""The paper in plain Python, against the engine and against days from a separate implementation."""

import json
import math

import numpy as np
import pytest

import sdd_gym
from sdd_gym import reference
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import ROOT, make, play


def assert_equal_to_the_engine(problem, orders, **keys):
    vehicles, costs = zip(*reference.play(problem, orders.tolist()), strict=True)
    observations, rewards, _ = play(make(**keys), orders=orders[:, :3])
    assert list(vehicles) == sdd_gym.load_agent("myopic").act(observations[:-1]).tolist()
    assert costs == pytest.approx(np.negative(rewards), abs=1e-6)
    return sum(costs)


@pytest.mark.parametrize("day", range(3))
def test_its_defaults_are_those_of_the_env(day):
    orders = sdd_gym.Instance.load().day(VALIDATION_SEED + day)
    assert assert_equal_to_the_engine(reference.Problem(), orders) > 100


@pytest.mark.parametrize("seed", range(30))
def test_it_breaks_ties_as_the_engine_does(seed):
    """On a small grid with whole minutes, many positions, depots and vehicles tie."""
    rng = np.random.default_rng(seed)
    depots = rng.integers(0, 4, (rng.integers(1, 4), 2)).tolist()
    minutes = np.sort(rng.integers(0, 90, 50))
    orders = np.column_stack([minutes, rng.integers(0, 4, (50, 2))]).astype(float)
    m, tau, t_s, t_D = rng.integers([1, 3, 0, 0], [5, 20, 3, 6]).tolist()
    keys = {"vehicles": m, "deadline": tau, "service_time": t_s, "loading_time": t_D}
    keys |= {"depots": depots, "locations": orders[:, 1:], "speed": 60, "detour_factor": 1}
    problem = reference.Problem(depots, m, tau, t_s, t_D, math.dist)
    assert_equal_to_the_engine(problem, orders, units="km", **keys)


@pytest.mark.parametrize("name", ["three_depots", "one_depot_overloaded"])
def test_it_plays_the_reference_days(name):
    case = json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text())
    keys = case["scenario"]
    problem = reference.Problem(keys["depots"], keys["vehicles"], keys["deadline"])
    vehicles, costs = zip(*reference.play(problem, case["orders"]), strict=True)
    assert list(vehicles) == case["myopic"]["vehicles"]
    assert costs == pytest.approx(case["myopic"]["marginal_delays"], abs=1e-6)

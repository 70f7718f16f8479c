"""The shortcut gives what the general way does."""

import numpy as np
import pytest

from sdd_gym.engine.dynamics.records import BARE
from sdd_gym.simulation.days.state import planned_stops
from tests.engine.test_exactness import EXTRAS, random_day
from tests.helpers import make

FIELDS = ["order_at", "load_at", "load_depot", "order_arrival", "load_start", "load_detour"]
FIELDS += ["delay_change", "end_change"]


def candidates_of(env):
    day, vehicles = env._simulator.day, env.scenario.vehicles
    bare = [planned_stops(day, BARE * vehicles + v)["arrival"][:-1] for v in range(vehicles)]
    return np.concatenate([*(day.candidates[name] for name in FIELDS), *bare])


@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_two_positions_price_a_candidate_as_writing_it_out_does(seed, on_grid):
    rng = np.random.default_rng(seed)
    scenario, orders = random_day(rng, on_grid, EXTRAS[seed % 3])
    scenario["fleet"] = [{"count": scenario.pop("vehicles"), "speed_factor": 1 + seed % 2}]
    env = make(**scenario, capacity=1000)
    env.reset(options={"orders": orders})
    for _ in orders:
        day, short = env._simulator.day, candidates_of(env)
        assert day.candidates["one_load"].all()
        # Routes that seem too heavy for one load take the general way.
        day.candidates["one_load_room"], day.clock["prepared"] = 0, False
        day.vehicles["reached"], reached = np.inf, day.vehicles["reached"].copy()
        env._simulator.prepare()
        day = env._simulator.day
        assert not day.candidates["one_load"].any()
        np.testing.assert_allclose(candidates_of(env), short, atol=1e-8)
        day.vehicles["reached"], day.vehicles["changed"] = reached, True
        env.step(rng.integers(env.scenario.vehicles))

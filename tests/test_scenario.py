import datetime
import math

import gymnasium as gym
import numpy as np
import pytest

from sdd_gym import InputError, Scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vehicle": 3}, "unknown key 'vehicle'. Did you mean 'vehicles'"),
        ({"vehicles": 0}, "vehicles=0.*1 to 10,000"),
        ({"vehicles": 10_001}, "vehicles=10001.*1 to 10,000"),
        ({"vehicles": 2.5}, "vehicles=2.5"),
        ({"vehicles": True}, "vehicles=True"),
        ({"deadline": math.nan}, "deadline=nan.*0 to 100,000 minutes"),
        ({"service_time": -1}, "service_time=-1.*0 to"),
        ({"horizon": 0}, "horizon=0"),
        ({"speed": math.inf}, "speed=inf"),
        ({"expected_orders": 1e9}, "expected_orders=1000000000.*1,000,000"),
        ({"idle_at": "last"}, "idle_at='last'.*'first' or 'nearest'"),
        ({"depots": 0}, "depots=0.*1 to 5,000"),
        ({"depots": 1.5}, "depots=1.5"),
        ({"depots": []}, "depots holds no places"),
        ({"depots": [[1, math.nan]]}, "depots, row 1"),
        ({"locations": [1, 2, 3]}, "locations, row 1"),
        ({"locations": 7}, "locations=7"),
        ({"demand_profile": [0, 0]}, "at least one rate above zero"),
        ({"demand_profile": [1, -1]}, "demand_profile.1=-1"),
        ({"deadline_mix": [[60, 0]]}, "at least one share above zero"),
        ({"opening_time": "noonish"}, "opening_time='noonish'"),
        ({"render_mode": "ascii"}, "render_mode 'ascii'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_bad_values_are_named_with_what_is_allowed(keys, message):
    with pytest.raises(InputError, match=message):
        gym.make("SDDPSD-v0", **keys)


def test_friendly_forms_are_accepted():
    scenario = Scenario(
        vehicles=np.int64(4),
        demand_profile=np.array([1, 2]),
        deadline_mix={120: 3, 60: 1},
        opening_time="1:30 PM",
    )
    assert scenario.vehicles == 4
    assert scenario.demand_profile == (1, 2)
    assert scenario.deadline_mix == ((60, 1), (120, 3))
    assert scenario.opening_time == datetime.time(13, 30)


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        Scenario().vehicles = 3

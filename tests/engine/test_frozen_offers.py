"""SDDPSD-Offers-v0 and `Shortlist` play as they were released.

frozen_offers.npz holds what `offered` and `shortlisted` gave at that release. It is never
regenerated.
"""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_frozen import assert_as_frozen, summary_of
from tests.engine.test_frozen_routes import SCENARIOS_OF_V1, TABLE, TRAFFIC
from tests.helpers import play

FROZEN = Path(__file__).with_name("frozen_offers.npz")
BUSY = {"expected_orders": 200, "horizon": 150}
COURIERS = [{"count": 3}, {"shift": [30, 100], "capacity": 2, "shift_ends": "last_load"}]
MARKETS = {
    "default": {},
    "other terms": BUSY | {"menu": [30, 90], "worth": [15, 9], "delay_cost": 2, "capacity": 3},
    "stores": BUSY | {"stock": "random", "preparation_time": 9, "preparation_spread": 0.5},
    "couriers": BUSY | {"fleet": COURIERS, "preemptive_returns": False, "cost_per_hour": 6},
    "random times": BUSY | TABLE | TRAFFIC | {"travel_spread": 0.3, "service_spread": 0.5},
}
DISPATCHERS = ["myopic", "random", "generalist", "rollout:futures=2"]


def offered(market, dispatcher):
    keys = MARKETS[market] | {"dispatcher": dispatcher}
    if dispatcher in ("generalist", "rollout:futures=2"):
        keys["dispatcher_expects"] = "requests"  # as every dispatcher did in that release
    env = gym.make("SDDPSD-Offers-v0", **keys)
    rng, shape = np.random.default_rng(0), env.action_space.shape
    seen, rewards, info = play(env, lambda _: rng.uniform(-0.2, 1.2, shape).clip(-1, 1), 10**6)
    info |= dict(enumerate(info.pop("orders_by_deadline")))
    vehicles = [visit.vehicle for visit in env.unwrapped.day_log().visits]
    return summary_of(vehicles, seen, rewards, info)


def shortlisted(scenario, size):
    env = sdd_gym.Shortlist(gym.make("SDDPSD-v0", **SCENARIOS_OF_V1[scenario]), size)
    rng = np.random.default_rng(0)
    played = play(env, lambda _: rng.integers(size), VALIDATION_SEED)
    return summary_of([visit.vehicle for visit in env.unwrapped.day_log().visits], *played)


@pytest.mark.parametrize("dispatcher", DISPATCHERS)
@pytest.mark.parametrize("market", MARKETS)
def test_offers_play_as_they_did(market, dispatcher):
    assert_as_frozen(offered(market, dispatcher), FROZEN, f"{market}/{dispatcher}")


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("scenario", SCENARIOS_OF_V1)
def test_a_shortlist_plays_as_it_did(scenario, size):
    assert_as_frozen(shortlisted(scenario, size), FROZEN, f"{scenario}/{size}")

"""SDDPSD-Routes-v1 says what v0 says, and what `state` and the fleet add."""

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from tests.helpers import SMALL

FLEET = [
    {"shift": [0, 50], "speed_factor": 1.5},
    {"capacity": 3, "home": 1},
    {"shift": [60, 100], "capacity": 2},
]
ALL_RULES = {"expected_orders": 30, "horizon": 100, "fleet": FLEET, "stock": "random"}
ALL_RULES |= {"travel_spread": 0.25, "service_spread": 0.5, "idle_at": "nearest"}


def moments(name="SDDPSD-Routes-v1", **keys):
    env, rng = gym.make(name, **keys).unwrapped, np.random.default_rng(0)
    observation, over = env.reset(seed=2)[0], False
    while not over:
        yield env, observation
        observation, _, over, _, _ = env.step(rng.integers(3))


def near(values):
    return pytest.approx(np.array(values, float), abs=1e-3)


def in_km(env, x, y):
    return np.stack([x, y], axis=-1) * env.scales.radius + env.scales.centre


def test_its_rows_start_with_those_of_v0():
    both = zip(moments(**SMALL), moments("SDDPSD-Routes-v0", **SMALL), strict=True)
    for (_, new), (_, old) in both:
        new["depots"] = new["depots"][sdd_gym.view(new).depots.number[:3].argsort()]
        for part, rows in old.items():
            assert (new[part][..., : rows.shape[-1]] == rows).all(), part


def test_the_vehicles_are_those_of_the_fleet():
    masks, rooms = set(), set()
    for env, observation in moments(**ALL_RULES):
        seen, state, window = sdd_gym.view(observation), env.state, env.scales.window
        vehicles, available = seen.vehicles, env.action_masks()
        assert (vehicles.available == available).all()
        assert vehicles.shift_start * window + state.time == near([0, 0, 60])
        assert vehicles.shift_end * window + state.time == near([50, 100, 100])
        assert vehicles.closing.tolist() == [0, 1, 1]
        assert vehicles.speed_factor.tolist() == [1.5, 1, 1]
        assert vehicles.capacity.tolist() == [0, 3, 2]
        assert vehicles.home_number.tolist() == [-1, 1, -1]
        assert in_km(env, vehicles.home_x, vehicles.home_y)[1] == near(env.instance.depots[1])
        on_board = [sum(stop.loaded for stop in route) for route in state.routes]
        assert vehicles.room == near(1 - np.divide(on_board, [np.inf, 3, 2]))
        assert (seen.order.travel_spread, seen.order.service_spread) == (0.25, 0.5)

        changes = seen.candidates.delay_change
        assert changes[~available] == near([max(0, *changes[available]) + 1] * sum(~available))
        assert max(np.abs(part, dtype=float).max() for part in observation.values()) < 1e4
        masks.add(tuple(available))
        rooms.add(vehicles.room[1])
    assert len(masks) > 1
    assert len(rooms) > 1


@pytest.mark.filterwarnings("ignore:A route has outgrown")
@pytest.mark.parametrize("depots", [3, 40])
def test_each_order_shows_its_depot(depots):
    sites = np.random.default_rng(1).uniform(3, 11, (depots, 2))
    for env, observation in moments(**ALL_RULES, depots=sites.tolist()):
        seen, state = sdd_gym.view(observation), env.state
        own = state.order.depot
        assert seen.order.depot_number == own
        assert in_km(env, seen.order.depot_x, seen.order.depot_y) == near(sites[own])
        for rows, route in zip(seen.stops, state.routes, strict=True):
            numbers = [stop.order.depot if stop.order else stop.depot for stop in route]
            shown = rows[: len(route)]
            assert shown.depot_number.tolist() == numbers[:32]
            assert in_km(env, shown.depot_x, shown.depot_y) == near(sites[numbers[:32]])
        candidates = seen.candidates[env.action_masks()]
        loads = sites[candidates.load_depot.astype(int)]
        assert in_km(env, candidates.load_x, candidates.load_y) == near(loads)

        distances = np.linalg.norm(sites - (state.order.x, state.order.y), axis=1)
        expected = [own, *(n for n in distances.argsort() if n != own)][:8]
        listed = seen.depots[observation["depot_mask"]]
        assert listed.number.tolist() == expected
        assert in_km(env, listed.x, listed.y) == near(sites[expected])
        assert not observation["depots"][len(expected) :].any()


def test_its_size_does_not_grow_with_the_stores():
    sites = np.random.default_rng(1).uniform(3, 11, (3000, 2)).tolist()
    few, many = (gym.make("SDDPSD-Routes-v1", depots=d, stock="random") for d in (sites[:2], sites))
    assert few.observation_space == many.observation_space
    assert many.reset(seed=0)[0] in few.observation_space


def test_a_candidate_is_outlined_as_the_route_that_it_becomes():
    env, compared = gym.make("SDDPSD-Routes-v1", **SMALL, capacity=3).unwrapped, 0
    orders = env.instance.day(0)[:, :3].repeat(2, axis=0)  # in pairs, so that no time passes
    before = env.reset(options={"orders": orders})[0]
    for number in range(len(orders) - 1):
        after = env.step(vehicle := number % 3)[0]
        if number % 2 == 0 and sdd_gym.view(before).outlines.first_in[vehicle, 0] > 0:
            for part in ("outlines", "trials"):
                assert before[part][vehicle, 1] == near(after[part][vehicle, 0])
            compared += 1
        before = after
    assert compared > 10


def test_the_outlines_follow_the_travel_model():
    """In straight lines the two points are a minute apart, and by the table half an hour."""
    table = {"points": [[0, 0], [0.3, 0]], "minutes": [[0, 30], [30, 0]]}
    keys = {"depots": [[0, 0]], "locations": [[0.3, 0]], "vehicles": 1}
    env = gym.make("SDDPSD-Routes-v1", travel_times=table, **keys).unwrapped
    seen = sdd_gym.view(env.reset(seed=0)[0])
    minutes = seen.order.trip * env.scales.window
    assert seen.trials.arrival[0, 0] * minutes == near([10 + 30] * 12)


def test_the_outlines_can_be_left_out():
    whole, plain = (gym.make("SDDPSD-Routes-v1", outlines=on).reset(seed=0)[0] for on in (1, 0))
    assert whole.keys() - plain.keys() == {"changes", "outlines", "outlook", "probes", "trials"}
    assert all((whole[part] == rows).all() for part, rows in plain.items())
    assert sdd_gym.view(plain).outlines is None


@pytest.mark.parametrize("keys", [{"max_depots": 0}, {"outlines": "no"}])
@pytest.mark.parametrize("maker", [gym.make, gym.make_vec])
def test_a_bad_argument_is_named(maker, keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        maker("SDDPSD-Routes-v1", **keys)

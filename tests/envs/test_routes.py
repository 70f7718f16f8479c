"""The routes observation says what `state` says."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from tests.helpers import SMALL


def moments(**keys):
    """The env and its observation at each decision of a day."""
    env, rng = gym.make("SDDPSD-Routes-v0", **SMALL | keys).unwrapped, np.random.default_rng(0)
    observation, over = env.reset(seed=2)[0], False
    while not over:
        yield env, observation
        observation, _, over, _, _ = env.step(rng.integers(3))


def near(values):
    return pytest.approx(values, abs=1e-3)


KEYS = [
    {},
    {"idle_at": "nearest", "deadline_mix": [[20, 1], [90, 1]]},
    {"capacity": 2, "traffic": 2},
]


@pytest.mark.parametrize("keys", KEYS)
def test_stops_depots_and_the_order_are_those_of_the_state(keys):
    for env, observation in moments(**keys):
        (centre, radius, window), state, seen = env.scales, env.state, sdd_gym.view(observation)

        def places(rows, centre=centre, radius=radius):
            return np.stack([rows.x, rows.y], axis=-1) * radius + centre

        assert places(seen.order) == near([state.order.x, state.order.y])
        assert seen.order.allowed * window == near(state.order.due - state.time)
        assert seen.order.capacity == keys.get("capacity", 0)
        assert places(seen.depots) == near(env.instance.depots)
        drives = env.instance.drives(env.instance.depots, [[state.order.x, state.order.y]])
        assert seen.depots.to_order * window == near(drives[:, 0])
        for vehicle, route in enumerate(state.routes):
            mask = observation["stop_mask"][vehicle]
            rows = seen.stops[vehicle, : len(route)]
            assert mask.tolist() == [position < len(route) for position in range(32)]
            assert not observation["stops"][vehicle, ~mask].any()
            assert places(rows) == near(np.array([(stop.x, stop.y) for stop in route]))
            assert rows.arrival * window + state.time == near([stop.arrival for stop in route])
            slacks = [stop.order.due - stop.arrival if stop.order else 0 for stop in route]
            assert rows.slack * window == near(slacks)
            flags = [[stop.loaded, stop.order is not None, stop.order is None] for stop in route]
            assert observation["stops"][vehicle, mask, 4:7].tolist() == flags


@pytest.mark.parametrize("keys", KEYS)
def test_a_candidate_is_the_route_that_its_action_brings(keys):
    for env, observation in moments(**keys):
        state, window, seen = env.state, env.scales.window, sdd_gym.view(observation)
        for vehicle, (before, candidate) in enumerate(
            zip(state.routes, seen.candidates, strict=True)
        ):
            trial = copy.deepcopy(env)
            # One more order at the same minute, so that no vehicle moves on.
            trial._simulator.replace_future(np.array([[state.time, 5, 5, np.nan]]))
            reward = trial.step(vehicle)[1]
            after = trial.state.routes[vehicle]
            position = [stop.order for stop in after].index(state.order)
            load = max(index for index in range(position) if after[index].order is None)

            def follows(index, after=after):
                return next(s for s in after[:index][::-1] if s.order or s is after[0]).order

            assert candidate.delay_change * window == near(-reward)
            assert candidate.end_change * window == near(after[-1].arrival - before[-1].arrival)
            assert candidate.order_arrival * window == near(after[position].arrival - state.time)
            assert before[int(candidate.order_after)].order == follows(position)
            assert candidate.load_depot == after[load].depot
            assert candidate.load_arrival * window == near(after[load].arrival - state.time)
            assert (candidate.load_after == -1) == (load == 0)
            assert load == 0 or before[int(candidate.load_after)].order == follows(load)
            arrivals = {stop.order: stop.arrival for stop in after}
            changes = [arrivals[s.order] - s.arrival if s.order else 0 for s in before]
            assert seen.stops.arrival_change[vehicle, : len(before)] * window == near(changes)


def test_a_route_that_outgrows_the_padding_is_cut_counted_and_mentioned_once():
    with pytest.warns(Notice, match="max_stops=4") as notices:
        short = [observation for _, observation in moments(max_stops=4)]
    assert [notice.category for notice in notices].count(Notice) == 1
    for cut, (_, whole) in zip(short, moments(), strict=True):
        assert (cut["stops"] == whole["stops"][:, :4]).all()
        assert (cut["candidates"] == whole["candidates"]).all()
        assert (cut["stops_left_out"] == whole["stop_mask"][:, 4:].sum(axis=1)).all()
    assert short[-1]["stops_left_out"].any()


def test_the_observation_is_frozen():
    total = sum(
        float((array.ravel() * np.sin(np.arange(array.size))).sum())
        for _, observation in moments()
        for array in observation.values()
    )
    assert total == pytest.approx(129.253898, rel=1e-6)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="max_stops=0"):
        gym.make_vec("SDDPSD-Routes-v0", max_stops=0)
    with pytest.raises(InputError, match="observation of SDDPSD-v0"):
        sdd_gym.load_agent("ppo").act(next(moments())[1])

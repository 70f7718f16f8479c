"""`day`, the view that users' functions get, against the state and the log."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_buffers import extreme_scenario
from tests.helpers import make, play
from tests.hooks.own import BUSY, IDS, delay, late

pytestmark = pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
CERTAIN = {"travel_spread": 0, "service_spread": 0}


def ended_now(env):
    """The day as it would end if no order followed, by the transition alone."""
    twin = copy.deepcopy(env)
    twin._simulator.close_early()
    return twin._simulator


@pytest.mark.parametrize("seed", range(1, 42))
def test_what_is_planned_is_what_happens_if_no_order_follows(seed):
    env, rng = make(**extreme_scenario(seed) | CERTAIN), np.random.default_rng(seed)
    env.reset(seed=VALIDATION_SEED)
    while (day := env.day).order is not None:
        if day.order.number % 7 == 3:
            end = ended_now(env)
            real, loading = end.deliveries(), env.scenario.loading_time
            assert day.orders.vehicle.tolist() == real.vehicle.tolist()
            assert day.orders.arrival == pytest.approx(real.placed + real.to_door)
            assert day.orders.loaded == pytest.approx(real.placed + real.to_pickup - loading)
            assert day.vehicles.km == pytest.approx(end.day.vehicles["driven"])
            assert day.vehicles.end == pytest.approx(end.day.vehicles["reached"])
        assert day.candidates.available.tolist() == env.action_masks().tolist()
        vehicle = rng.choice(np.flatnonzero(day.candidates.available))
        reward, after, offered = env.step(vehicle)[1], env.day, day.candidates
        assert offered.delay_change[vehicle] == pytest.approx(-reward)
        assert offered.arrival[vehicle] == pytest.approx(after.orders.arrival[-1])
        assert offered.end[vehicle] == pytest.approx(after.vehicles.end[vehicle])
        added = after.vehicles.km[vehicle] - day.vehicles.km[vehicle]
        assert offered.km_change[vehicle] == pytest.approx(added, abs=1e-4)
        assert (day.order.x, day.order.due) == (after.orders.x[-1], after.orders.due[-1])


def test_a_day_worked_out_by_hand():
    keys = {"depots": [[0, 0]], "locations": [[0, 0], [6, 8]], "speed": 60, "detour_factor": 1}
    env = make(vehicles=2, deadline=12, units="km", **keys)
    env.reset(options={"orders": [[1, 3, 4, np.nan, 2], [30, 6, 8, 40, 5]]})
    env.step(1)
    day = env.day
    first = [getattr(day.orders, name).tolist() for name in ("size", "due", "loaded", "arrival")]
    assert first == [[2], [13], [1], [16]]
    assert (day.time, day.order.size, day.order.due) == (30, 5, 70)
    assert (day.vehicles.km.tolist(), day.vehicles.end.tolist()) == ([0, 10], [0, 23])
    assert (day.candidates.arrival.tolist(), day.candidates.km_change.tolist()) == (
        [50, 50],
        [20, 20],
    )


def everything_in(day):
    parts = [*vars(day.orders).values(), *day.vehicles, *day.candidates]
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    return [array if array.base is None else array.base for array in arrays]


def test_it_shows_nothing_of_the_future():
    env = make(**BUSY, travel_spread=0.4, service_spread=0.5)
    env.reset(seed=VALIDATION_SEED)
    for step in range(30):
        env.step(step % 4)
    real, other = env.day, env.fork(1).day
    assert len(real.orders) == 30
    for ours, theirs in zip(everything_in(real), everything_in(other), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_kept_view_stays_as_it_was_or_refuses():
    kept = []

    def keeping(day):
        kept.append(day)
        return day.orders.arrival.sum()

    env = make(**BUSY, objective=keeping)
    env.reset(seed=VALIDATION_SEED)
    for _ in range(8):
        env.step(0)
    whole, arrival = env.day, env.day.orders.arrival.tolist()
    for _ in range(20):
        env.step(0)
    assert whole.orders.arrival.tolist() == kept[7].orders.arrival.tolist() == arrival
    assert env.day.orders.arrival[:8].tolist() != arrival
    assert whole.order.number == 8
    with pytest.raises(InputError, match="a moment that has passed"):
        kept[0].vehicles  # noqa: B018
    with pytest.raises(ValueError, match="read-only"):
        whole.orders.due[0] = 0
    with pytest.raises(AttributeError, match="read-only"):
        whole.orders.due = 0
    with pytest.raises(AttributeError, match="Did you mean 'arrival'"):
        whole.orders.arival  # noqa: B018


@pytest.mark.parametrize("env_id", [*IDS, "SDDPSD-Offers-v0"])
@pytest.mark.parametrize("keys", [{}, {"travel_spread": 0.4, "service_spread": 0.6}])
def test_rewards_add_up_to_minus_the_objective(env_id, keys):
    keys = {"vehicles": 2, "expected_orders": 70, "horizon": 120} | keys
    env = gym.make(env_id, objective=late, measures={"delay": delay}, **keys)
    action = [-0.5] * 3 if "Offers" in env_id else 0
    _, rewards, info = play(env, lambda _: action, VALIDATION_SEED)
    assert -sum(rewards) == info["late_orders"] == info["objective"] > 0
    assert info["delay"] == pytest.approx(info["total_delay"])
    assert sdd_gym.audit(env.unwrapped.day_log()) == []
    if "Offers" in env_id:
        assert env.unwrapped.day.orders.price.sum() == pytest.approx(info["revenue"])


def test_with_the_delay_as_objective_each_reward_is_the_usual_one():
    keys = BUSY | {"travel_spread": 0.4}
    assert play(make(objective=delay, **keys))[1] == pytest.approx(play(make(**keys))[1])


def test_a_plan_and_a_fork_get_the_objectives_reward():
    env, planner, total = make(objective=late, **BUSY), sdd_gym.load_agent("planner"), 0
    env.reset(seed=VALIDATION_SEED)
    for _ in range(40):
        total += env.replan(planner.plan(env.state, env.travel))[1]
    fork, over = env.fork(0), False
    while not over:
        _, reward, over, _, info = fork.step(0)
        total += reward
    assert -total == info["late_orders"] > 0


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda day: 1 / (len(day.orders) - 3), "raised ZeroDivisionError"),
        (lambda day: np.nan if len(day.orders) == 3 else 0, "one finite number, but returned nan"),
        (lambda day: day.orders.x if len(day.orders) == 3 else 0, r"values of shape \(3,\)"),
        (lambda day: None if len(day.orders) == 3 else 0, "but returned None"),
    ],
)
def test_a_bad_objective_is_named_with_the_day_and_the_order(function, cause):
    function.__name__ = "mine"
    named = f"objective=mine, on the day of seed 1000000, at order 3 .*{cause}"
    env = make(objective=function, **BUSY)
    with pytest.raises(InputError, match=named):
        play(env, seed=VALIDATION_SEED)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    envs = gym.make_vec("SDDPSD-v0", 2, objective=function, **BUSY)
    envs.reset(seed=VALIDATION_SEED)
    envs.step([0, 0]), envs.step([0, 0])
    with pytest.raises(InputError, match=named):
        envs.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])


def test_the_state_after_the_last_step_has_the_last_order():
    env = make(**BUSY)
    play(env, seed=VALIDATION_SEED)
    stops = [stop for route in env.state.routes for stop in route if stop.order]
    open_orders = np.flatnonzero(env.day.orders.arrival >= env.state.time)
    assert sorted(stop.order.number for stop in stops) == open_orders.tolist()
    last = max(stops, key=lambda stop: stop.order.number)
    assert (last.arrival, last.loaded) == (env.day.orders.arrival[-1], False)
    assert [route[-1].depot for route in env.state.routes] == [0] * 4


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_vector_env_hands_out_the_day_that_has_just_ended(mode):
    envs, over = gym.make_vec("SDDPSD-v0", 3, autoreset_mode=mode, **BUSY).unwrapped, [False]
    envs.reset(seed=VALIDATION_SEED)
    while not any(over):
        over = envs.step([1, 1, 1])[2]
    index, single = int(over.argmax()), make(**BUSY)
    play(single, lambda _: 1, VALIDATION_SEED + index)
    assert envs.day_log(index) == single.day_log()
    assert [log is not None for log in envs.call("day_log")] == over.tolist()
    with pytest.raises(InputError, match="did not finish a day"):
        envs.day_log(int(over.argmin()))
    assert envs.day[over.argmin()].order.number == len(single.day.orders)

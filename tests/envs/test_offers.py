"""SDDPSD-Offers-v0: who orders what, and that the orders then play as in SDDPSD-v0."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from tests.engine.test_frozen_routes import TABLE, TRAFFIC
from tests.helpers import make, play

BUSY = {"vehicles": 3, "expected_orders": 120, "horizon": 150}
SHIFTS = [{"count": 2}, {"shift": [30, 100], "capacity": 2, "shift_ends": "last_load"}]
RULES = [
    {},
    {"capacity": 3, "idle_at": "nearest"},
    {"stock": "random", "preparation_time": 9, "preparation_spread": 0.5},
    {"fleet": SHIFTS, "preemptive_returns": False, "cost_per_hour": 6},
    {"travel_spread": 0.3, "service_spread": 0.5} | TABLE | TRAFFIC,
]


def offers(**keys):
    usual = {
        key: value for key, value in BUSY.items() if not (key == "vehicles" and "fleet" in keys)
    }
    return gym.make("SDDPSD-Offers-v0", **usual | keys).unwrapped


def random_prices(seed=0):
    rng = np.random.default_rng(seed)
    return lambda _: rng.uniform(-0.3, 0.8, 3)


@pytest.mark.parametrize("dispatcher", ["myopic", "weighted", "generalist", "planner"])
@pytest.mark.parametrize("keys", RULES)
def test_the_orders_play_as_a_day_of_their_own_and_rewards_add_up_to_the_profit(keys, dispatcher):
    # The day of its own has the forecast of all requests, so the dispatcher needs that too.
    told = {"dispatcher_expects": "requests"} if dispatcher == "generalist" else {}
    env = offers(dispatcher=dispatcher, **keys, **told)
    _, rewards, info = play(env, random_prices())
    log = env.day_log()
    assert sdd_gym.audit(log) == []
    assert (
        10 < len(log.orders) == sum(info["orders_by_deadline"]) < info["requests"] == len(rewards)
    )
    costs = 0.5 * info["total_delay"] + info.get("cost", 0)
    assert sum(rewards) == pytest.approx(info["revenue"] - costs) == info["profit"]

    rows = [
        [
            o.placed,
            o.x,
            o.y,
            o.due - o.placed,
            1,
            -1 if o.depot is None else o.depot,
            o.ready - o.placed,
        ]
        for o in log.orders
    ]
    plain, agent = make(config=env.instance), sdd_gym.load_agent(dispatcher)
    seen, over = plain.reset(options={"orders": rows, "factors": log.factors or None})[0], False
    while not over:
        if dispatcher == "planner":
            seen, _, over, _, own = plain.replan(agent.plan(plain.state, plain.travel))
        else:
            seen, _, over, _, own = plain.step(agent.bind(plain).act(seen))
    assert (own["total_delay"], own["distance"]) == pytest.approx(
        (info["total_delay"], info["distance"])
    )


def test_customers_choose_by_the_logit_model():
    env = offers(expected_orders=6000, vehicles=60, horizon=2000)
    info = play(env, lambda _: [0.25, -0.25, 1.0])[2]
    odds = np.exp([0.5 * (12 - 15), 0.5 * (8 - 6), -np.inf])
    assert info["orders_by_deadline"] / info["requests"] == pytest.approx(
        odds / (1 + odds.sum()), abs=0.02
    )
    assert info["revenue"] == info["orders_by_deadline"] @ [15, 6, 0]


def test_the_observation_says_what_each_deadline_would_cost_now():
    env = offers(price_sensitivity=100, vehicles=1)
    seen, trip, late = env.reset(seed=0)[0], env.instance.rules["trip"][0], 0
    for _ in range(25):
        named = dict(zip(env.observation_names, seen, strict=True))
        for action, minutes in zip(1 - 2 * np.eye(3), (60, 120, 240), strict=True):
            reward = copy.deepcopy(env).step(action)[1]  # it is free, and the only offer
            assert named[f"delay_change_{minutes}"] == pytest.approx(
                min(-2 * reward / trip, 8), abs=1e-5
            )
            late += reward < 0
        seen = env.step([-1, 1, 1])[0]
    assert late > 10


def test_it_shows_no_draw_and_no_later_request_and_tastes_ignore_earlier_prices():
    rows = make(**BUSY).instance.day(0)[:, :3]
    days = [(0, rows), (1, rows), (0, rows[:30])]
    seen = [play(offers(), lambda _: [1, 1, 1], seed, orders=day)[0][:30] for seed, day in days]
    np.testing.assert_equal(seen[0], seen[1])
    np.testing.assert_equal(seen[0], seen[2])

    def later_orders(first_price):
        env, prices = offers(), iter([first_price] * 40 + [0.0] * 200)
        play(env, lambda _: [next(prices)] * 3)
        return [(o.placed, o.due) for o in env.day_log().orders if o.placed > rows[40, 0]]

    assert later_orders(-1.0) == later_orders(1.0) != []


def test_its_defaults_and_its_size():
    env = gym.make("SDDPSD-Offers-v0").unwrapped
    assert (env.scenario.vehicles, env.scenario.expected_orders) == (5, 800)
    assert env.observation_space == offers(vehicles=40, depots=9).observation_space
    assert offers(menu=[30, 90], worth=[9, 5]).action_space.shape == (2,)


def test_it_renders():
    env = offers(render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step([-1, -1, -1])
    assert (env.render() != first).any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"deadline": 30}, "deadline does not go with offers"),
        ({"deadline_mix": [[30, 1]]}, "deadline_mix does not go with offers"),
        ({"menu": [30, 60]}, "worth needs as many"),
        ({"dispatcher": "hindsight"}, "needs the whole day"),
        ({"wroth": 3}, "Did you mean 'worth'"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        offers(**keys)


def test_a_configs_deadlines_get_a_warning():
    with pytest.warns(Notice, match="customers choose from menu"):
        offers(config="peaks")


@pytest.mark.parametrize("action", [[0, 0], [0, 0, 1.5], [0, 0, np.nan], "dear"])
def test_a_bad_action_changes_nothing(action):
    env = offers()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match="from -1 to 1 for each of the 3"):
        env.step(action)
    np.testing.assert_equal(env.step([0, 0, 0]), twin.step([0, 0, 0]))

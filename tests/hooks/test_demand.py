"""A user's own `demand(rng)`, and named columns of their own."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.errors import Notice
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.simulation.days.forecasting import forecast_of
from tests.helpers import make, play
from tests.hooks.own import rush, urgent_delay

KEYS = {"demand": rush, "horizon": 120, "vehicles": 3}


def as_records(rng):
    columns = rush(rng)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def as_frame(rng):
    import pandas

    return pandas.DataFrame(rush(rng))


@pytest.mark.parametrize("demand", [rush, as_records, as_frame])
@pytest.mark.parametrize("keys", [{}, {"stock": "random", "travel_spread": 0.3}])
def test_a_day_is_what_it_returns_with_the_own_columns_beside_their_orders(demand, keys):
    env = make(**KEYS | keys | {"demand": demand})
    play(env, seed=5)
    given, orders = rush(np.random.default_rng(5)), env.day.orders
    ranks = given["minute"].argsort()
    assert orders.placed == pytest.approx(given["minute"][ranks])
    assert orders.priority.tolist() == (orders.x > 9).tolist() == given["priority"][ranks].tolist()
    assert orders.priority.dtype.kind == "i"
    assert env.instance.day(5)[:, 1].tolist() == orders.x.tolist()


@pytest.mark.parametrize("name", ["deadline", "due"])
def test_it_plays_as_the_same_rows_do_in_reset(name):
    def demand(rng):
        rows = rush(rng)
        allowed = rng.choice([20, 50], len(rows["x"]))
        rows[name] = allowed + rows["minute"] if name == "due" else allowed
        return rows | {
            "size": rng.integers(1, 3, len(allowed)),
            "kind": np.where(allowed < 30, "a", "b"),
        }

    drawn, replayed = make(**KEYS | {"demand": demand}, capacity=4), make(vehicles=3, capacity=4)
    rewards = play(replayed, orders=demand(np.random.default_rng(7)))[1]
    assert play(drawn, seed=7)[1] == pytest.approx(rewards)
    for orders in (drawn.day.orders, replayed.day.orders):
        assert ((orders.due - orders.placed < 30) == (orders.kind == "a")).all()
    assert drawn.instance.window == pytest.approx(35, abs=1)


@pytest.mark.parametrize("typo", ["dedline", "deadlin", "dealdine", "sise", "szie", "Deadlines"])
def test_a_near_miss_is_refused(typo):
    def demand(rng):
        rows = rush(rng)
        return rows | {typo: rows["x"]}

    with pytest.raises(InputError, match=f"demand=demand.*is the column '{typo}' meant as"):
        make(demand=demand)
    with pytest.raises(InputError, match=f"is the column '{typo}' meant as"):
        make().reset(options={"orders": demand(np.random.default_rng(0))})


def test_in_a_file_a_near_miss_gets_a_warning(write):
    write("log.csv", "minute,x,y,dedline\n1,5,5,20\n2,6,6,20\n")
    with pytest.warns(Notice, match="'dedline' is not used.*columns.deadline=dedline"):
        make().reset(options={"orders": "log.csv"})


def test_forecasts_come_from_its_days_and_the_other_keys_stay():
    instance, usual = Instance.load(**KEYS, deadline=45), Instance.load()
    assert instance.mean_orders == pytest.approx(50, rel=0.05)
    assert instance.demand.expected_by(np.array([60, 90])) == pytest.approx([0, 25], abs=2)
    assert forecast_of(instance).probes["x"].mean() == pytest.approx(9, abs=0.4)
    assert instance.depots.tolist() == usual.depots.tolist()
    assert (instance.scenario.horizon, instance.scenario.deadline) == (120, 45)
    mixed = Instance.load(**KEYS, deadline_mix=[[20, 1], [90, 1]])
    assert set(mixed.day(0)[:, 3]) == {20, 90}
    with pytest.warns(Notice, match="expected_orders does not apply: demand=rush"):
        make(**KEYS, expected_orders=10)


def test_forks_and_rollout_draw_their_futures_from_it():
    calls = []

    def counted(rng):
        calls.append(1)
        return rush(rng)

    env = make(**KEYS | {"demand": counted})
    env.reset(seed=VALIDATION_SEED)
    for _ in range(10):
        env.step(0)
    fork, now = env.fork(1), env.day.time
    while not fork.step(1)[2]:
        pass
    orders = fork.day.orders
    assert orders.x[:10].tolist() == env.day.orders.x.tolist()
    assert orders.x[11:].mean() == pytest.approx(9, abs=0.6)
    assert orders.placed[11:].min() > now
    assert orders.priority.tolist() == (orders.x > 9).tolist()
    calls.clear()
    sdd_gym.load_agent("rollout:futures=5").bind(env).act(None)
    assert len(calls) == 5


def test_it_works_in_offers_where_declined_requests_leave_gaps():
    env = gym.make("SDDPSD-Offers-v0", **KEYS, measures=[urgent_delay])
    info = play(env, lambda _: [0.3, 0.3, 0.3], VALIDATION_SEED)[2]
    orders = env.unwrapped.day.orders
    assert 5 < info["orders"] < info["requests"] < 80
    assert orders.priority.tolist() == (orders.x > 9).tolist()


def test_an_instances_own_demand_is_kept_through_every_change():
    plain = Instance.load()
    own = dataclasses.replace(plain, demand=dataclasses.replace(plain.demand, expected_orders=20))
    by_function = dataclasses.replace(plain, demand=rush)
    parts = Instance(plain.scenario, plain.city, plain.frame, plain.depots, demand=own.demand)
    for instance, orders in ((own, 20), (parts, 20), (by_function, 50)):
        varied = pickle.loads(pickle.dumps(instance.vary(vehicles=3)))
        assert sdd_gym.evaluate("myopic", 20, config=varied, deadline=50).orders / 20 == (
            pytest.approx(orders, rel=0.2)
        )
        assert instance.fingerprint != plain.fingerprint
    rebuilt = dataclasses.replace(plain, depots=plain.depots[:1])
    assert rebuilt.vary(expected_orders=30).mean_orders == 30


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (lambda rng: 1 / 0, "raised ZeroDivisionError"),
        (lambda rng: [[1, np.nan, 3]], "row 1: x nan"),
        (lambda rng: np.zeros((5, 2)), "or rows of"),
        (lambda rng: None, "must be a file, or rows"),
        (lambda rng: [[np.random.random(), 5, 5]], "two different days for the same rng"),
        (lambda rng: {"minute": [1], "x": [5], "y": [5], "vehicle": [2]}, "column 'vehicle'"),
        ("mine.py:rush", "must be a function"),
    ],
)
def test_a_bad_demand_is_named(demand, cause):
    with pytest.raises(InputError, match=f"demand=.*{cause}"):
        make(demand=demand)


def test_a_fault_on_one_day_names_that_day():
    bad = np.random.default_rng(3).random()

    def unlucky(rng):
        return [[np.nan if rng.random() == bad else 1, 5, 5]]

    with pytest.raises(InputError, match="on the day of seed 3: demand=unlucky"):
        sdd_gym.evaluate("myopic", 5, demand=unlucky)
    with pytest.raises(InputError, match="on the day of seed 3: demand=unlucky"):
        gym.make_vec("SDDPSD-v0", 4, demand=unlucky).reset(seed=0)

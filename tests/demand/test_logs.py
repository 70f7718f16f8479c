"""An order log as days to replay and as a model of demand."""

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from tests.helpers import make, play

LOG = """time,x,y,deadline
2026-05-04 09:10,1,1,30
2026-05-04 11:20,5,2,90
2026-05-04 11:40,2,6,90
2026-05-05 11:05,7,7,90
"""


def test_a_log_gives_places_volume_hours_and_deadlines(write):
    instance = Instance.load(order_log=write("log.csv", LOG))
    scenario = instance.scenario
    assert (scenario.expected_orders, scenario.horizon) == (2, 180)
    assert scenario.demand_profile == (0.5, 0, 1.5)
    assert scenario.deadline_mix == ((30, 0.25), (90, 0.75))
    assert sorted(instance.city.points.tolist()) == [[1, 1], [2, 6], [5, 2], [7, 7]]
    assert "4 with a deadline of their own. The day opens at 09:00" in instance.notes[0]


def test_keys_win_over_the_log(write):
    instance = Instance.load(order_log=write("log.csv", LOG), expected_orders=50, deadline=45)
    assert (instance.scenario.expected_orders, instance.scenario.deadline_mix) == (50, None)


def test_replaying_plays_each_day_once_as_the_env_does(write):
    keys = {"depots": [[0, 0]], "vehicles": 1, "speed": 5, "horizon": 180}
    result = sdd_gym.evaluate("myopic", orders=write("log.csv", LOG), **keys)
    infos = [play(make(**keys), orders="log.csv", day=day)[2] for day in (0, 1)]
    assert result.days.tolist() == [list(info.values()) for info in infos]
    assert [row["day"] for row in result.day_rows()] == ["2026-05-04", "2026-05-05"]


def test_a_studys_deadline_replaces_the_orders_own(write):
    instance = Instance.load(orders=write("log.csv", LOG))
    assert np.isnan(instance.vary(deadline=45).day(0)[:, 3]).all()
    with pytest.raises(InputError, match="expected_orders cannot vary"):
        sdd_gym.studies.fleet(config=instance, grid={"expected_orders": [100, 200]})
    with pytest.raises(InputError, match="expected_orders cannot vary"):
        sdd_gym.studies.capacity(config=instance)


@pytest.fixture
def uneven_week(write):
    rows = [
        f"{day},{row % 400},{row % 7},{row % 5}"
        for day, n in enumerate([20, 20, 20, 140])
        for row in range(n)
    ]
    return write("week.csv", "\n".join(["day,minute,x,y", *rows]))


def test_logged_volumes_bring_back_the_busy_days(uneven_week):
    even, logged = (Instance.load(order_log=uneven_week, volumes=v) for v in ("poisson", "logged"))
    counts = np.array([[len(one.day(seed)) for seed in range(400)] for one in (even, logged)])
    assert counts.mean(axis=1) == pytest.approx([50, 50], rel=0.1)
    assert (counts > 100).mean(axis=1) == pytest.approx([0, 0.25], abs=0.05)
    assert [any("volumes=logged" in n for n in one.notes) for one in (even, logged)] == [
        True,
        False,
    ]
    assert even.fingerprint != logged.fingerprint
    doubled = logged.vary(expected_orders=100)
    assert np.mean([len(doubled.day(seed)) for seed in range(400)]) == pytest.approx(100, rel=0.1)


def test_a_fork_of_a_busy_day_stays_busy(uneven_week):
    env = make(order_log=uneven_week, volumes="logged")
    env.reset(seed=next(seed for seed in range(99) if len(env.instance.day(seed)) > 100))
    for _ in range(50):
        env.step(0)
    assert min(env.fork(seed)._simulator.orders for seed in range(10)) > 75

"""A run has one clock, for both of its logs and for its traffic."""

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.simulation.settings.travel_models import traffic_parts


@pytest.fixture
def log(write):
    def of_hours(name, first, last, *more):
        times = [f"{minute // 60}:{minute % 60:02}" for minute in range(60 * first, 60 * last, 7)]
        rows = (f"{time},{n % 7},{n % 5}" for n, time in enumerate([*times, *more]))
        return write(name, "\n".join(["time,x,y", *rows]))

    return of_hours


def delay(**keys):
    return sdd_gym.evaluate("myopic", 1, vehicles=2, **keys).delay_per_order


def test_an_afternoon_is_replayed_in_the_afternoons_traffic(log):
    keys = {"order_log": log("all.csv", 8, 16), "orders": log("late.csv", 12, 16)}
    assert Instance.load(**keys).day(0)[0, 0] == 240
    assert delay(traffic=[1, 3], **keys) == pytest.approx(delay(traffic=3, **keys))
    assert delay(traffic=[1, 3], **keys) > 2 * delay(**keys)
    assert "1 from 08:00, 3 from 12:00" in "".join(Instance.load(traffic=[1, 3], **keys).notes)


def test_replayed_orders_may_begin_before_the_modelled_ones(log):
    instance = Instance.load(order_log=log("late.csv", 12, 16), orders=log("all.csv", 8, 16))
    assert (instance.logged.opening, instance.scenario.horizon) == ("08:00", 480)
    assert np.flatnonzero(instance.scenario.demand_profile).tolist() == [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("opening", "parts"),
    [
        ("06:00", [(1, 60), (1.4, 210), (1.1, np.inf)]),
        ("08:00", [(1.4, 90), (1.1, 1380), (1.4, np.inf)]),
        ("22:00", [(1.1, 540), (1.4, 690), (1.1, np.inf)]),
    ],
)
def test_traffic_by_clock_time(opening, parts):
    keys = {"traffic": {"9:30": 1.1, "07:00": 1.4}, "opening_time": opening}
    assert traffic_parts(Instance.load(**keys).scenario) == parts
    assert sdd_gym.audit(sdd_gym.replay(expected_orders=60, **keys).day_log()) == []


def test_traffic_by_clock_time_is_the_same_as_in_equal_parts(cli):
    line = (
        "benchmark --agent anticipatory --days 2 --jobs 1 --json --set horizon=120 --set traffic="
    )
    ways = "[1,2]", '{"09:00"=2} --set opening_time=08:00'
    equal, by_clock = (cli(line + way).json["agents"]["anticipatory"] for way in ways)
    assert equal["delay_per_order"] == by_clock["delay_per_order"]


@pytest.mark.parametrize(
    ("traffic", "message"),
    [({"07:00": 2}, "opening_time"), ({"soon": 2}, "clock time"), ({"7:00": 0}, "0.01")],
)
def test_traffic_that_cannot_be_placed_is_refused(traffic, message):
    with pytest.raises(InputError, match=message):
        Instance.load(traffic=traffic)


@pytest.mark.parametrize(
    ("stray", "setting"), [("23:10", "--set horizon=480"), ("2:30", 'opening_time="08:00"')]
)
def test_a_few_orders_that_stretch_the_day_are_mentioned(log, stray, setting):
    assert "stretch" not in "".join(Instance.load(orders=log("log.csv", 8, 16)).notes)
    (note,) = (n for n in Instance.load(orders=log("a.csv", 8, 16, stray)).notes if "stretch" in n)
    assert setting in note

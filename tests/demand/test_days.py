import numpy as np
import pytest
from scipy import stats

from sdd_gym import Instance
from tests.helpers import make


def days(count=300, **keys):
    instance = Instance.load(**keys)
    return [instance.day(seed) for seed in range(count)]


def test_counts_are_poisson_and_times_uniform():
    drawn = days(2000, expected_orders=20)
    counts = [len(day) for day in drawn]
    assert np.mean(counts) == pytest.approx(20, abs=0.3)
    assert np.var(counts) == pytest.approx(20, abs=2)
    assert all((np.diff(day[:, 0]) >= 0).all() for day in drawn)
    assert stats.kstest(np.vstack(drawn)[:, 0] / 420, "uniform").pvalue > 0.01


def test_a_profile_shapes_the_day_and_keeps_its_volume():
    minutes = np.vstack(days(demand_profile=[1, 0, 3]))[:, 0]
    assert np.histogram(minutes, 3, (0, 420))[0] / 300 == pytest.approx([100, 0, 300], rel=0.02)


def test_deadline_classes_get_their_shares_and_move_no_order():
    mixed, plain = np.vstack(days(deadline_mix=[[30, 1], [120, 3]])), np.vstack(days())
    assert set(mixed[:, 3]) == {30, 120}
    assert np.mean(mixed[:, 3] == 30) == pytest.approx(0.25, abs=0.01)
    assert (mixed[:, :3] == plain[:, :3]).all()
    env = make(deadline_mix=[[33, 1]])
    env.reset(seed=0)
    assert env.state.order.due == env.state.time + 33


@pytest.mark.parametrize(("profile", "expected"), [(None, 200), ([3, 1], 100)])
def test_the_rest_of_a_day_has_the_rest_of_the_demand(profile, expected):
    demand = Instance.load(demand_profile=profile).demand
    futures = demand.draw_many(np.random.default_rng(0), 200, 210, np.inf)
    assert np.mean([len(future) for future in futures]) == pytest.approx(expected, rel=0.03)
    assert np.vstack(futures)[:, 0].min() >= 210


def test_places_are_drawn_by_weight():
    x = np.vstack(days(locations=[[1, 0, 1], [2, 0, 0], [3, 0, 4]]))[:, 1]
    assert [np.mean(x == place) for place in (1, 2, 3)] == pytest.approx([0.2, 0, 0.8], abs=0.01)

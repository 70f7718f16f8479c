"""Pickup points: who collects there, and what that saves."""

from dataclasses import replace

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.errors import Notice
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import make, play

POINTS = [[6, 5], [9, 6]]
ONE_KM_A_MINUTE = {"depots": [[0, 0]], "speed": 60, "detour_factor": 1, "vehicles": 1}


def at_points(places, points=POINTS):
    return (np.asarray(places)[:, None] == np.array(points)).all(axis=2).any(axis=1)


@pytest.mark.parametrize(("points", "end"), [([[5, 0]], 22), ([[5, 0.001]], 26)])
def test_a_run_at_one_point_pays_one_service_time(points, end):
    env = make(pickup_points=points, **ONE_KM_A_MINUTE)
    play(env, orders=[[0, 5, 0]] * 3)
    log = env.day_log()
    assert log.visits[-1].arrival == end
    assert sdd_gym.audit(log) == []
    assert sdd_gym.audit(replace(log, pickup_points=() if end == 22 else ((5, 0),)))


def test_the_share_of_those_within_the_radius_collects_and_nothing_else_changes():
    keys = {"expected_orders": 20_000, "stock": "random", "travel_spread": 0.2}
    plain = Instance.load(**keys).day_with_factors(VALIDATION_SEED)
    pickup = {"pickup_points": POINTS, "pickup_radius": 1.5, "pickup_share": 0.3}
    moved = Instance.load(**keys | pickup).day_with_factors(VALIDATION_SEED)
    km = np.linalg.norm(plain[:, None, 1:3] - np.array(POINTS), axis=2)
    collects, is_near = at_points(moved[:, 1:3]), km.min(axis=1) <= 1.5
    assert not collects[~is_near].any()
    assert collects[is_near].mean() == pytest.approx(0.3, abs=0.02)
    assert moved[collects, 1:3].tolist() == np.array(POINTS)[km.argmin(axis=1)][collects].tolist()
    moved[collects, 1:3] = plain[collects, 1:3]
    np.testing.assert_equal(moved, plain)


def test_the_next_day_of_an_env_stays_as_it_was():
    envs = make(), make(pickup_points=POINTS)
    for env in envs:
        env.reset(seed=VALIDATION_SEED)
        env.reset()
    assert envs[0].state.order.placed == envs[1].state.order.placed


def test_a_log_is_drawn_on_and_rows_in_code_are_not(write):
    rows = [[minute, 6.2, 5] for minute in range(5)]
    log = write("log.csv", "minute,x,y\n" + "\n".join(",".join(map(str, row)) for row in rows))
    keys = {"pickup_points": POINTS, "pickup_share": 1, "depots": [[6, 6]]}
    env = make(**keys)
    for orders, x in ((rows, 6.2), (log, 6)):
        play(env, orders=orders)
        assert {order.x for order in env.day_log().orders} == {x}
        assert set(Instance.load(None, orders, **keys).day(0)[:, 1]) == {x}


def test_a_fork_draws_who_collects_too():
    env = make(pickup_points=POINTS, pickup_share=1, pickup_radius=100)
    env.reset(seed=VALIDATION_SEED)
    fork, over = env.fork(0), False
    while not over:
        over = fork.step(0)[2]
    assert at_points([(order.x, order.y) for order in fork.day_log().orders]).all()


def test_points_are_given_as_depots_are(write):
    assert Instance.load(pickup_points=4).pickup_points.tolist() == (
        Instance.load(depots=4).depots.tolist()
    )
    write("in/lockers.csv", "name,x,y\nA,6,5\nB,9,6")
    from_file = Instance.load(write("in/city.toml", 'pickup_points = "lockers.csv"'))
    assert from_file.fingerprint == Instance.load(pickup_points=POINTS).fingerprint
    assert from_file.fingerprint != Instance.load(pickup_points=POINTS[:1]).fingerprint
    assert from_file.describe()["pickup_points"] == POINTS
    assert "50% of those collect there is an assumption" in " ".join(from_file.notes)


def test_points_in_degrees_match_rows_in_degrees():
    city = [[-83.0, 39.96], [-83.02, 39.97], [-82.98, 39.98]]
    env = make(locations=city, depots=city[:1], pickup_points=city[1:], units="degrees", vehicles=1)
    play(env, orders=[[0, *city[1]]] * 2)
    _, first, second, _ = env.day_log().visits
    assert first.arrival == second.arrival


def test_settings_that_cannot_apply_are_named():
    with pytest.warns(Notice, match="pickup_share does not apply: no pickup_points"):
        make(pickup_share=0.3)
    with pytest.raises(InputError, match=r"pickup_share=45.*0 to 1"):
        make(pickup_points=3, pickup_share=45)

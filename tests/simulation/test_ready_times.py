"""Goods that take time to get ready, and couriers."""

from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import IllegalPlanError, InputError, Instance
from sdd_gym.simulation.days.state import Itineraries, waits_for_goods
from sdd_gym.support.arrays import PREPARATION
from tests.helpers import ROOT, make, play

LINE = {"depots": [[0, 0]], "speed": 60, "detour_factor": 1, "vehicles": 1, "loading_time": 2}
LINE |= {"service_time": 0, "units": "km"}
PLANNERS = ["planner", "planner-learned"]


def order(minute, x, preparation, allowed=60, store=-1):
    return [minute, x, 0, allowed, 1, store, preparation]


def starts(log, vehicle=0):
    return [(v.order, v.start) for v in log.visits if v.vehicle == vehicle]


def test_preparation_is_lognormal_and_leaves_the_other_draws_alone():
    keys = {"expected_orders": 20_000, "stock": "random", "travel_spread": 0.2}
    plain = Instance.load(**keys).day_with_factors(3)
    day = Instance.load(preparation_time=12, preparation_spread=0.5, **keys).day_with_factors(3)
    minutes = day[:, PREPARATION]
    assert (minutes.mean(), minutes.std() / 12) == pytest.approx((12, 0.5), rel=0.03)
    assert np.median(minutes) == pytest.approx(12 / 1.25**0.5, rel=0.03)
    np.testing.assert_equal(*(np.delete(one, PREPARATION, axis=1) for one in (plain, day)))


def test_a_rows_own_preparation_wins_and_must_not_be_negative():
    env = make(**LINE, preparation_time=7)
    play(env, orders=[order(0, 1, 3), order(1, 1, np.nan), order(2, 1, 0)])
    assert [one.ready for one in env.day_log().orders] == [3, 8, 2]
    with pytest.raises(InputError, match="row 1"):
        env.reset(options={"orders": [order(0, 1, -3)]})


def test_an_order_joins_a_vehicle_that_waits_and_the_state_shows_the_wait():
    env = make(**LINE)
    env.reset(options={"orders": [order(0, 3, 20), order(15, 4, 2), order(50, 1, 0)]})
    env.step(0)
    route, new = env.state.routes[0], env.state.order
    assert (route[0].arrival, route[0].wait, new.ready) == (15, 5, 17)
    schedule = env.travel.schedule(0, [*route[:2], new, route[-1]])
    assert (schedule.waits, schedule) == ((5, 0, 0, 0), ((15, 25, 26, 30), 0, None))
    env.step(0)
    env.step(0)
    assert starts(env.day_log())[:3] == [(None, 20), (0, 25), (1, 26)]
    assert waits_for_goods(Itineraries.of(env._simulator).tours[0]) == [(0, 20)]


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("second", "loads"), [(order(1, 6, 10, allowed=20), 1), (order(1, 6, 40), 2)]
)
def test_planners_bundle_what_is_ready_together_and_split_a_long_wait(planner, second, loads):
    log = sdd_gym.replay(planner, orders=[order(0, 5, 10, allowed=20), second], **LINE).day_log()
    assert sum(visit.order is None for visit in log.visits) - 1 == loads
    assert log.total_reward == 0


@pytest.mark.parametrize("planner", PLANNERS)
def test_planners_keep_an_idle_vehicle_free_if_a_busy_one_is_back_in_time(planner):
    orders = [order(0, 5, 0), order(3, 5, 15), order(400, 1, 0)]
    log = sdd_gym.replay(planner, orders=orders, **LINE | {"vehicles": 2}).day_log()
    assert len({visit.vehicle for visit in log.visits if visit.order in (0, 1)}) == 1


def test_a_courier_may_not_call_at_a_depot_with_goods_on_board():
    env = make(**LINE, preemptive_returns=False)
    env.reset(options={"orders": [order(0, 5, 0), order(0, 9, 0), order(4, 1, 0)]})
    env.step(0)
    env.step(0)
    (first, second, home), new = env.state.routes[0], env.state.order
    with pytest.raises(IllegalPlanError, match="D1 with goods on board"):
        env.replan([[first, home, new, second, home]])
    env.replan([[first, second, home, new, home]])
    assert sdd_gym.audit(env.day_log()) == []


def test_the_audit_finds_each_new_rule_broken():
    env = make(**LINE)
    play(env, orders=[order(0, 1, 5), order(0, 9, 5), order(6, 8, 0)])
    log = env.day_log()
    late = replace(log, orders=(replace(log.orders[0], ready=6), *log.orders[1:]))
    couriers = replace(log, scenario=log.scenario.replace(preemptive_returns=False))
    brief = replace(env.instance.fleet[0], shift=(0, 4), is_closing=False, shift_ends="last_load")
    assert sdd_gym.audit(log) == []
    assert "after it was ready" in " ".join(sdd_gym.audit(late))
    assert "after its shift ends" in " ".join(sdd_gym.audit(replace(log, fleet=(brief,))))
    stops = [(0, None, 0), (1, 0, None), (2, None, 0), (3, 1, None)]
    visits = [replace(log.visits[n], order=o, depot=d) for n, o, d in stops]
    couriers = replace(couriers, orders=[replace(o, depot=0) for o in log.orders])
    couriers = replace(couriers, depots=(*log.depots, (1, 1)))
    visits[2] = replace(visits[2], depot=1)
    assert "on board" in " ".join(
        sdd_gym.audit(replace(couriers, visits=(*visits, log.visits[-1])))
    )


def test_a_group_starts_at_its_origin_loads_until_its_end_and_is_paid_by_delivery():
    gig = {"origin": "D2", "shift": [0, 12], "shift_ends": "last_load", "cost_per_delivery": 7}
    keys = LINE | {"depots": [[0, 0], [20, 0]], "fleet": [gig, {"shift": [30, 420]}]}
    del keys["vehicles"]
    env = make(**keys, cost_per_delivery=1)
    info = play(env, lambda _: 0, orders=[order(0, 25, 12), order(1, 25, 12)])[2]
    assert starts(env.day_log()) == [(None, 12), (0, 19), (None, 44)]
    assert (info["overruled"], info["cost"]) == (1, 8)


def test_a_fleet_file_may_give_an_origin_as_a_place(write):
    keys = {"depots": [[0, 0], [9, 0]], "units": "km"}
    write("a.csv", "name,origin_x (m),origin_y (m),shift_ends\nAnn,8000,500,last load\nBo,,,\n")
    instance = Instance.load(fleet="a.csv", depots=keys["depots"])
    assert [(v.start, v.shift_ends) for v in instance.fleet] == [(1, "last_load"), (0, "home")]
    assert "stands for the nearest depot" in " ".join(instance.notes)
    plain = Instance.load(fleet=write("b.csv", "count,x,y\n1,8,0\n"), **keys)
    assert "columns.fleet.origin_x=x" in " ".join(plain.notes)
    with pytest.raises(InputError, match="latitude and longitude"):
        Instance.load(fleet=write("c.csv", "count,origin_lat,origin_lon\n1,8,0\n"), **keys)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ready_at", ["2031-05-12 9:12", "2031-05-12 10:20"]),
        ("food_ready", ["9:12", "10:20"]),
        ("prep_minutes", ["12", "20"]),
        ("Preparation (s)", ["720", "1200"]),
        ("prep_time", ["00:12:00", "00:20:00"]),
    ],
)
def test_a_logs_ready_times_are_offered_replayed_and_drawn(write, header, cells):
    rows = (f"2031-05-12 {hour}:00,{hour},1,{cell}" for hour, cell in enumerate(cells, 9))
    log = write("log.csv", "\n".join([f"order_time,x,y,{header}", *rows]))
    assert not Instance.load(orders=log).has_ready_times
    (offer,) = (offer["settings"] for offer in sdd_gym.inspect(log).to_dict()["offers"])
    assert Instance.load(orders=log, **offer).day(0)[:, PREPARATION] == pytest.approx([12, 20])
    drawn = Instance.load(order_log=log, expected_orders=50, **offer)
    assert set(drawn.day(0)[:, PREPARATION].round(6)) == {12, 20}
    assert set(drawn.vary(preparation_time=8).day(0)[:, PREPARATION].round(6)) == {6, 10}


def test_a_slots_start_is_offered_as_the_ready_time():
    keys = {"orders": ROOT / "tests/files/faults/slots.csv", "columns": {"due": "window_end"}}
    assert "Early delivery is allowed" in " ".join(notes := Instance.load(**keys).notes)
    assert "columns.ready=window_start" in " ".join(notes)
    held = sdd_gym.evaluate("myopic", **keys, **{"columns.ready": "window_start"})
    assert held.order_to_door > 9 * 60


def test_the_routes_observation_gains_a_key_only_with_ready_times():
    assert "ready" not in gym.make("SDDPSD-Routes-v1").observation_space.spaces
    env = gym.make("SDDPSD-Routes-v1", **LINE, preparation_time=1, max_stops=4)
    env.reset(options={"orders": [order(0, 3, 30), order(15, 4, 27)]})
    observation = env.step(0)[0]
    assert env.observation_space.contains(observation)
    ready = sdd_gym.view(observation).ready
    assert ready.ready_in[0] * 60 == pytest.approx([15, 15, 0, 0, 27])
    assert ready.wait[0] * 60 == pytest.approx([15, 0, 0, 0, 27])


def test_forks_studies_and_pictures_have_ready_times_too():
    keys = {"preparation_time": 15, "expected_orders": 60}
    env = make(**keys)
    env.reset(seed=0)
    fork = env.fork(1)
    fork.step(0)
    assert fork.state.order.ready == pytest.approx(fork.state.order.placed + 15)
    grid = {"preparation_time": [0, 25]}
    soon, late = sdd_gym.studies.fleet(grid=grid, expected_orders=60, days=10).cells
    assert soon["vehicles"] < late["vehicles"]
    sdd_gym.replay("planner", **keys).save("day.svg")
    assert "waiting for goods" in Path("day.svg").read_text()

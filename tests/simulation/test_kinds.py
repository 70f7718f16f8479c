"""Kinds of vehicle: flying, recharging, a range, and their own times."""

from dataclasses import replace

import pytest

import sdd_gym
from sdd_gym import IllegalPlanError, InputError
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_frozen_routes import TABLE, TRAFFIC
from tests.helpers import make, play

DRONE = {"air_speed": 60, "capacity": 1, "recharge_time": 20, "loading_time": 1, "service_time": 3}
AT_ORIGIN = {"depots": [[0, 0]], "deadline": 100}


def times(env, vehicle=0):
    return [(v.arrival, v.start) for v in env.day_log().visits if v.vehicle == vehicle]


def test_a_drone_worked_out_by_hand():
    env = make(fleet=[DRONE], traffic=3, detour_factor=2, **AT_ORIGIN)
    info = play(env, orders=[[0, 3, 4], [2, 0, 6], [70, 1, 0]])[2]
    # It begins charged, recharges from 14 to 34, and has recharged while it stood from 50 to 70.
    assert times(env) == [(0, 0), (6, 6), (14, 34), (41, 41), (50, 70), (72, 72), (76, 76)]
    assert info["distance"] == 10 + 12 + 2


def test_an_order_can_join_a_vehicle_that_recharges():
    env = make(fleet=[DRONE | {"capacity": 2}], **AT_ORIGIN)
    play(env, orders=[[0, 3, 4], [15, 0, 6], [33, 0, 7]])
    assert [start for _, start in times(env)] == [0, 6, 34, 41, 45, 55]


@pytest.mark.parametrize(("km", "is_available"), [(11.99, False), (12, True)])
def test_the_range_counts_the_kilometres_already_flown(km, is_available):
    drone = {"air_speed": 60, "range": km, "loading_time": 0}
    env = make(fleet=[drone, {}], **AT_ORIGIN)
    env.reset(options={"orders": [[0, 3, 0], [0, 3, 4], [1, 0.1, 0]]})
    env.step(0)
    assert env.action_masks().tolist() == [is_available, True]


def test_a_plan_beyond_the_range_is_refused_in_words():
    env = make(fleet=[{"air_speed": 60, "range": 11}, {}], **AT_ORIGIN)
    env.reset(options={"orders": [[0, 3, 0], [0, 3, 4], [1, 1, 1]]})
    env.step(0)
    (depot, first, home), order = env.state.routes[0], env.state.order
    with pytest.raises(IllegalPlanError, match="vehicle 0 cannot reach D1: its range is 11 km"):
        env.replan({0: [depot, first, order, home]})
    env.replan({0: [depot, first, home, order, home]})


def test_a_planner_sees_each_vehicles_own_legs_and_waits():
    env = make(fleet=[DRONE, {}], **AT_ORIGIN)
    env.reset(options={"orders": [[0, 3, 4], [2, 0, 6], [10, 1, 1]]})
    env.step(0)
    (_, depot), order, travel = env.state.routes[0], env.state.order, env.travel
    assert [travel(depot, order, vehicle) for vehicle in (0, 1)] == pytest.approx([6, 20.16])
    assert travel.matrix([depot], [order], 0).tolist() == [[6]]
    schedule = travel.schedule(0, [*env.state.routes[0], order, depot])
    assert (schedule.arrivals, schedule.waits) == ((6, 14, 41, 50), (0, 20, 0, 0))
    env.step(0)
    assert (env.state.charged_at, env.state.routes[0][0].wait) == ((34, 0), 20)


@pytest.mark.parametrize("is_hard", [False, True])
def test_the_planner_plans_from_the_state_as_it_plays(is_hard):
    drones = DRONE | {"count": 3, "capacity": 2, "range": 11}
    keys = {"fleet": [drones, {}], "expected_orders": 50, "horizon": 120, "hard_deadlines": is_hard}
    env, planner, over = make(**keys), sdd_gym.load_agent("planner"), False
    env.reset(seed=VALIDATION_SEED)
    while not over:
        over = env.replan(planner.plan(env.state, env.travel))[2]
    played = sdd_gym.replay(planner, VALIDATION_SEED, **keys).day_log()
    assert [v.order for v in env.day_log().visits] == [v.order for v in played.visits]
    assert bool(played.refused) == is_hard


@pytest.mark.parametrize("idle_at", ["first", "nearest"])
def test_drones_play_as_vans_would_on_straight_empty_roads(idle_at):
    keys = {"expected_orders": 120, "horizon": 150, "deadline": 25, "idle_at": idle_at}
    own = {"loading_time": 3.0, "service_time": 0.5}
    flying = make(fleet=[{"count": 2, "air_speed": 50} | own], **keys | TABLE | TRAFFIC)
    driving = make(vehicles=2, speed=50, detour_factor=1, **keys | own)
    orders = driving.instance.day(VALIDATION_SEED)
    _, expected, info = play(driving, orders=orders)
    assert info["total_delay"] > 0
    assert play(flying, orders=orders)[1] == pytest.approx(expected)


def test_under_soft_deadlines_someone_must_reach_every_order():
    with pytest.raises(InputError, match="every vehicle that works until the horizon has a range"):
        make(fleet=[{"range": 50}, {"shift": [0, 100]}])
    with pytest.raises(InputError, match=r"capacity=2 \(of those without a range\)"):
        make(fleet=[{"range": 50}, {"capacity": 2}]).reset(options={"orders": [[0, 5, 5, 60, 3]]})


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"recharge_time": 21}, "before it has recharged"),
        ({"range": 11}, "covers 12 km before D1, with a range of 11"),
        ({"air_speed": 59}, "but travel times give"),
        ({"service_time": 2}, "but travel times give"),
    ],
)
def test_the_audit_knows_the_kinds(change, problem):
    env = make(fleet=[DRONE], **AT_ORIGIN)
    play(env, orders=[[0, 3, 4], [2, 0, 6]])
    log = env.day_log()
    assert sdd_gym.audit(log) == []
    assert problem in sdd_gym.audit(replace(log, fleet=(replace(log.fleet[0], **change),)))[0]


@pytest.mark.parametrize(
    "text",
    [
        "name,air_speed,range,recharge_time,loading_time,service_time\nvan,,,,,\nx,36,16.09344,30,1,.5",
        "Name;Air speed (m/s);Range (mi);Recharge time (h);Loading (s);Service time [sec]\n"
        "van;-;n/a;;;\nx;10;10;0,5;60;30",
        "name,airSpeedKmh,Max range in miles,Charging time,loading_min,Service Time\n"
        "van,,,,,\nx,36,10,30 min,1,30s",
        "name,Flight speed,Range,Recharge,Loading time,service_time\n"
        "van,,,,,\nx,36 km/h,10 mi,0.5 h,1 min,0.5",
    ],
)
def test_a_fleet_file_gives_kinds_in_the_units_that_it_names(write, text):
    van, drone = make(fleet=write("fleet.csv", text)).instance.fleet
    assert (van.air_speed, van.recharge_time, van.loading_time) == (None, 0, None)
    names = "air_speed", "range", "recharge_time", "loading_time", "service_time"
    assert [getattr(drone, name) for name in names] == pytest.approx([36, 16.09344, 30, 1, 0.5])


def test_a_unit_that_is_not_known_is_not_taken_for_kilometres(write):
    with pytest.raises(InputError, match="the unit 'furlongs'"):
        make(fleet=write("fleet.csv", "count,range (furlongs)\n1,\n2,80"))

"""Shifts, mixed vehicles and money. tests/engine holds the rules against the twin."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import IllegalPlanError, InputError, Instance
from sdd_gym.errors import Notice
from tests.helpers import make, play

FLEET = [
    {"count": 2, "name": "van"},
    {"count": 2, "shift": [30, 100], "capacity": 2, "speed_factor": 0.6, "home": "D2"},
]
DAY = {"fleet": FLEET, "expected_orders": 60, "horizon": 200}
LINE = {"depots": [[0, 0], [10, 0]], "speed": 60, "detour_factor": 1, "horizon": 100}


def test_a_day_worked_out_by_hand():
    fleet = [
        {"shift": [20, 60], "speed_factor": 0.5, "home": 1, "cost_per_hour": 30},
        {"shift": [50, 100], "cost_per_shift": 7},
    ]
    env = make(fleet=fleet, cost_per_hour=12, cost_per_km=0.5, deadline=30, **LINE)
    info = play(env, lambda _: 0, orders=[[0, 13, 0], [90, 0, 6]])[2]
    # The first loads from 20 to 30, delivers at 36 and is back at 44. It is then off duty, so the
    # second loads from 90 to 100, delivers at 106 and is back at 114.
    cost = 30 * 40 / 60 + 12 * 64 / 60 + 0.5 * (6 + 12) + 7
    assert info == pytest.approx(
        {"orders": 2, "total_delay": 6, "late_orders": 1, "worst_delay": 6, "distance": 18}
        | {"working_time": 40 + 64, "overtime": 14, "overruled": 1, "cost": cost}
    )


def test_a_fleet_of_like_vehicles_changes_nothing():
    agents = ["anticipatory", "attention", "generalist", "random", "planner"]
    ways = {"vehicles": 4}, {"fleet": [{"count": 3}, {"shift": [0, 420]}]}
    plain, listed = (sdd_gym.evaluate(agents, 2, expected_orders=90, **keys) for keys in ways)
    for name, result in plain.agents.items():
        assert result.days.tolist() == listed[name].days[:, :6].tolist(), name


@pytest.mark.parametrize("env_id", ["SDDPSD-v0", "SDDPSD-Routes-v0", "SDDPSD-Routes-v1"])
def test_masks_and_observations_show_who_is_available(env_id):
    keys = DAY | {"travel_spread": 0.3, "stock": "random", "cost_per_km": 1}
    ours, theirs = gym.make_vec(env_id, 3, **keys), gym.make_vec(env_id, 3, "sync", **keys)
    seen, rng, closed = ours.reset(seed=4)[0], np.random.default_rng(0), 0
    theirs.reset(seed=4)
    for _ in range(150):
        masks, view = ours.action_masks(), sdd_gym.view(seen)
        assert masks.tolist() == np.array(theirs.call("action_masks")).tolist()
        rows, clip = (view.vehicles, 1000) if env_id == "SDDPSD-v0" else (view.candidates, 1e9)
        shown = view.vehicles.available if env_id.endswith("v1") else rows.delay_change < clip
        assert masks.tolist() == shown.tolist()
        assert seen in ours.observation_space
        closed += (~masks).sum()
        actions = rng.integers(4, size=3)
        step = ours.step(actions)
        np.testing.assert_equal(step, theirs.step(actions))
        seen = step[0]
    assert closed > 100


def test_results_count_overruled_actions_overtime_and_money():
    def last(observation):
        return 3 - int(observation[0] * 1000) % 2

    result = sdd_gym.evaluate(last, 3, cost_per_hour=60, **DAY)
    assert result.overruled > 100
    assert result["myopic"].overruled == 0
    assert result.working_time == pytest.approx(2 * 200 + 2 * 70 + result.overtime)
    assert result.cost_per_day == pytest.approx(result.working_time)
    assert result.cost_per_order == pytest.approx(3 * result.cost_per_day / result.orders)
    assert {"overtime", "overruled", "cost"} <= result.day_rows()[0].keys()
    assert f"{result.cost_per_day:,.2f}" in str(result)
    assert sdd_gym.evaluate("myopic", 1).cost_per_day is None


@pytest.mark.parametrize(
    ("opening", "shift", "minutes"),
    [
        ("08:00", ["09:00", "1 PM"], [60, 300]),
        ("08:00", "07:30-12:00", [-30, 240]),
        ("22:00", ["23:00", "02:00"], [60, 240]),
        ("16:00", ["20:00", "24:00"], [240, 480]),
    ],
)
def test_shifts_by_the_clock(opening, shift, minutes):
    instance = Instance.load(opening_time=opening, fleet=[{"shift": shift}, {}])
    assert instance.describe()["fleet"][0]["shift"] == minutes
    assert sdd_gym.audit(sdd_gym.replay(config=instance, expected_orders=20).day_log()) == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.csv",
            "Name,Count,Start,End,Capacity,Speed factor,Home\nvan,2,,,,,\n,2,30,100,2,0.6,D2",
        ),
        (
            "b.csv",
            "type;vehicles;shift;capacity;speed_factor;depot\nvan;2;;;;\n;2;8:30-9:40;2;0,6;1",
        ),
        ("c.json", FLEET),
    ],
)
def test_a_file_has_a_row_for_each_group(write, name, content):
    keys = DAY | {"opening_time": "08:00"}
    from_file = Instance.load(**keys | {"fleet": write(name, content)})
    assert from_file.fleet == Instance.load(**keys).fleet
    assert from_file.fingerprint == Instance.load(**keys).fingerprint


def test_a_files_other_columns_are_mentioned_or_named(write):
    file = write("fleet.csv", "count,wage\n3,20\n")
    with pytest.warns(Notice, match="'wage' is no key of a group"):
        make(fleet=file)
    named = Instance.load(fleet=file, columns={"fleet": {"cost_per_hour": "wage"}})
    assert [vehicle.cost_per_hour for vehicle in named.fleet] == [20] * 3


@pytest.mark.parametrize(
    ("row", "looks"),
    [
        ("Total,7,,", "a total"),
        (",7,,", "a total"),
        ("all,7,,", "a total"),
        ("See p. 2", "a remark"),
    ],
)
def test_a_footer_is_no_group(write, row, looks):
    rows = "name,count,start,end\nvan,4,0,420\nbicycle,3,60,200\n"
    with pytest.raises(InputError, match=f"row 4: it looks like {looks}"):
        Instance.load(fleet=write("fleet.csv", rows + row))
    assert len(Instance.load(fleet=write("more.csv", rows + "car,7,0,420")).fleet) == 14


def test_between_fleet_and_vehicles_the_later_source_wins():
    assert Instance.load({"vehicles": 7}, **DAY).scenario.vehicles == 4
    assert Instance.load(DAY, vehicles=7).fleet == Instance.load(vehicles=7, horizon=200).fleet
    assert Instance.load(Instance.load(**DAY).scenario).fleet == Instance.load(**DAY).fleet
    assert "vehicles=7 does not apply" in "".join(Instance.load(vehicles=7, **DAY).notes)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ([], "fleet has 0 vehicles"),
        (3, "must be a file, or a list of groups"),
        ([{"cont": 2}], "group 1: unknown key 'cont'. Did you mean 'count'"),
        ([{"shift": [0, 100]}], "no shift reaches the horizon"),
        ([{}, {"shift": [90, 30]}], "group 2: its shift must end after it starts"),
        ([{"shift": ["08:00", "18:00"]}], "opening_time"),
        ([{"home": 3}], "from 0 to 2, or from D1 to D3"),
        ([{"home": "D0"}], "from 0 to 2, or from D1 to D3"),
        ([{"speed_factor": 0}], "speed_factor=0"),
        ([{"capacity": 0.5}, {"shift": [0, 99]}], "closing vehicle's capacity=0.5 is too small"),
    ],
)
def test_a_fleet_that_cannot_work_is_refused(fleet, message):
    with pytest.raises(InputError, match=message):
        Instance.load(fleet=fleet)


def test_a_plan_must_end_with_the_shift_and_at_the_vehicles_home():
    env = make(fleet=[{"shift": [0, 30], "home": 1}, {}], **LINE)
    env.reset(options={"orders": [[0, 0, 1], [1, 9, 0]]})
    first, (d1, d2) = env.state.routes[0][0], env.travel.depots
    with pytest.raises(IllegalPlanError, match="must end with its shift, at minute 30"):
        env.replan({0: [first, env.state.order, d2]})
    with pytest.raises(IllegalPlanError, match="must end at home"):
        env.replan({0: [first, env.state.order, d1]})
    with pytest.raises(InputError, match="homes differ"):
        env.travel.home(first)
    env.step(1)
    env.replan({0: [env.state.routes[0][0], env.state.order, env.travel.home(first, 0)]})
    assert sdd_gym.audit(env.day_log()) == []


def test_the_audit_knows_the_fleet():
    log = sdd_gym.replay(**DAY).day_log()
    changes = {"speed_factor": 1, "capacity": 0.5, "shift": (30, 60), "start": 0, "home": 0}
    for key, value in changes.items():
        fleet = (*log.fleet[:2], *(replace(one, **{key: value}) for one in log.fleet[2:]))
        assert sdd_gym.audit(replace(log, fleet=fleet)), key

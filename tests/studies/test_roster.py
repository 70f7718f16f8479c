"""Rosters, shares on time, and money in the studies."""

import json
import shlex
import threading
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, studies
from sdd_gym.cli.options import parse_assignments
from sdd_gym.studies.rostering import answer, trials
from sdd_gym.studies.rostering.shifts import staff_at

PEAK = {"horizon": 360, "expected_orders": 120, "demand_profile": [1, 1, 6, 6, 1, 1], "days": 20}
SHIFTS = {"shift_minutes": [120, 240]}


def again(cell, **keys):
    return sdd_gym.evaluate("myopic", **PEAK | keys, fleet=cell["fleet"])


def test_a_roster_saves_hours_and_reports_what_its_fleet_does():
    study = studies.roster(opening_time="09:00", **PEAK, **SHIFTS, out="out")
    (cell,), (all_day,) = study.cells, studies.fleet(**PEAK).cells
    result = again(cell)
    assert (result.delay_per_order, result.working_time, result.overtime) == pytest.approx(
        (cell["delay_per_order"], cell["working_time"], cell["overtime"])
    )
    assert cell["meets_level"] == (result.delay_per_order < 1)
    assert cell["all_day_vehicles"] in (all_day["vehicles"], all_day["vehicles"] + 1)
    all_day_hours = again({"fleet": cell["all_day_fleet"]}).working_time
    assert cell["all_day_working_time"] == all_day_hours > 1.15 * cell["working_time"]
    assert cell["selection_seed"] >= 1000
    for start, end in (group["shift"] for group in cell["fleet"]):
        assert (start % 60, end - start in (120, 180, 240)) == (0, True)
    pasted = shlex.split(str(study).partition("To use it: ")[2].splitlines()[0])
    assert parse_assignments(pasted[1:], "--set") == {"fleet": cell["fleet"]}
    assert "09:00" in str(study)
    assert json.loads(Path("out/roster.json").read_text())["cells"] == [cell]
    assert Path("out/roster.png").stat().st_size > 10_000
    assert studies.roster(opening_time="09:00", **PEAK, **SHIFTS, cache="out/cells").cells == [cell]


def test_a_roster_that_misses_the_level_is_not_said_to_meet_it(monkeypatch):
    run = answer.Search.run
    monkeypatch.setattr(answer.Search, "run", lambda search: run(search).clip(0, 1))
    study = studies.roster(**PEAK, **SHIFTS)
    assert (study.cells[0]["meets_level"], study.cells[0]["saving"]) == (False, None)
    assert "MISSES the service level" in str(study)


def test_most_at_once_holds_or_leaves_no_roster():
    (free,) = studies.roster(**PEAK, **SHIFTS).cells
    (cell,) = studies.roster(
        most_at_once=free["most_at_once"] - 1, threshold=3, **PEAK, **SHIFTS
    ).cells
    assert max(staff_at(cell["fleet"], m) for m in range(0, 360, 30)) < free["most_at_once"]
    study = studies.roster(most_at_once=2, **PEAK, **SHIFTS, out="out")
    assert (study.cells[0]["fleet"], study.cells[0]["meets_level"]) == (None, False)
    assert "no roster that was tried" in str(study)


@pytest.mark.parametrize(("wage", "cheaper"), [(8, "bicycle"), (29, "van")])
def test_a_roster_chooses_among_kinds_by_money(wage, cheaper):
    bicycle = {"name": "bicycle", "speed_factor": 0.8, "capacity": 2, "cost_per_hour": wage}
    keys = {"fleet": [{"name": "van"}, bicycle], "cost_per_hour": 30}
    (cell,) = studies.roster(**keys, **PEAK, **SHIFTS).cells
    assert sum(g["count"] for g in cell["fleet"] if g["name"] == cheaper) > cell["vehicles"] / 2
    assert cell["cost_per_day"] == pytest.approx(again(cell, cost_per_hour=30).cost_per_day)
    assert cell["cost_per_day"] < cell["all_day_cost_per_day"]


def test_a_share_on_time_is_a_service_level_for_every_study():
    (cell,) = studies.fleet(on_time=0.99, **PEAK).cells
    shares = [
        1 - sdd_gym.evaluate("myopic", vehicles=cell["vehicles"] - less, **PEAK).late_share
        for less in (0, 1)
    ]
    assert shares == pytest.approx([cell["on_time_share"], cell["fewer_on_time_share"]])
    assert shares[0] >= 0.99 > shares[1]
    loose, both = (studies.fleet(on_time=0.5, **PEAK, **more) for more in ({}, {"threshold": 1}))
    assert loose.cells[0]["delay_per_order"] > 1 > both.cells[0]["delay_per_order"]
    assert "The service level is 50% of orders on time." in str(loose)

    keys = PEAK | {"on_time": 0.8}
    for cell in studies.delay(vehicles=4, **keys).cells:
        assert cell["meets_level"] == (cell["on_time_share"] >= 0.8)
    (cell,) = studies.capacity(vehicles=4, order_step=10, **keys).cells
    assert cell["on_time_share"] >= 0.8 > cell["more_on_time_share"]
    (cell,) = studies.roster(**keys, **SHIFTS).cells
    assert 0.78 < cell["on_time_share"] < 0.9
    (cell,) = studies.depots(depots=1, candidates=[[6, 5], [12, 5]], **keys).cells
    assert cell["on_time_share"] >= 0.8 > cell["fewer_on_time_share"]


def test_a_grid_of_deadlines_prices_each_promise():
    study = studies.fleet(grid={"deadline": [45, 120]}, cost_per_hour=24, **PEAK, out="out")
    soon, late = study.cells
    assert soon["cost_per_day"] == pytest.approx(24 * soon["working_time"] / 60)
    assert soon["cost_per_order"] > 1.3 * late["cost_per_order"]
    assert f"{soon['cost_per_order']:.2f}" in str(study)
    assert Path("out/cost_per_order.png").exists()


def test_study_fleet_counts_one_group_and_points_to_the_roster_for_more():
    study = studies.fleet(fleet=[{"count": 2, "capacity": 3}], **PEAK)
    assert study.cells[0]["vehicles"] == studies.fleet(capacity=3, **PEAK).cells[0]["vehicles"]
    assert "varies the count" in str(study)
    with pytest.raises(InputError, match="study roster"):
        studies.fleet(fleet=[{}, {"shift": [0, 60]}], **PEAK)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shift_minutes": [480, 240]}, "the shortest shift and then the longest"),
        ({"shift_minutes": [4, 8]}, "both are in minutes"),
        ({"shift_minutes": [5, 480], "shift_step": 1}, "the limit is"),
        ({"on_time": 95}, "a share, such as 0.95"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        studies.roster(**PEAK, **keys)


@pytest.mark.parametrize("agent", ["myopic", "planner"])
@pytest.mark.parametrize("level", [{}, {"on_time": 0.9}, {"threshold": 5}])
def test_a_small_roster_is_not_overstaffed(agent, level):
    keys = PEAK | {"expected_orders": 40, "horizon": 480, "deadline": 75}
    (cell,) = studies.roster(agent, **keys, **level, **SHIFTS).cells
    assert cell["working_time"] < 1.05 * cell["all_day_working_time"]


def test_two_districts_each_get_their_own_vehicles():
    depots = np.array([[0, 0], [12, 0]])
    homes = np.random.default_rng(0).normal(depots, 1.2, (500, 2, 2)).reshape(-1, 2)
    keys = {"locations": homes, "depots": depots, "stock": "nearest", "units": "km", "days": 50}
    keys |= {"fleet": [{"home": 0}, {"home": 1}], "expected_orders": 150, "deadline": 45}
    (cell,) = studies.roster(**keys).cells
    assert {group["home"] for group in cell["fleet"]} == {0, 1}
    assert cell["working_time"] <= cell["all_day_working_time"] < 55 * 60
    assert cell["meets_level"]


@pytest.mark.parametrize(
    "keys",
    [
        {"fleet": [{"name": "van", "cost_per_km": 0.3}, {"name": "bicycle", "speed_factor": 0.6}]},
        {"cost_per_hour": 0},
        {"cost_per_km": 0.3},
    ],
)
def test_a_saving_compares_like_with_like_whatever_is_free(keys):
    study = studies.roster(**PEAK, **keys)
    (cell,) = study.cells
    assert 0 <= cell["saving"] < 0.8
    assert cell["cost_per_day"] <= cell["all_day_cost_per_day"]
    assert "no all-day" not in str(study).lower()


def test_no_shift_can_be_dropped_from_a_roster():
    (cell,) = studies.roster(**PEAK | {"days": 1000}, **SHIFTS).cells
    for dropped in cell["fleet"]:
        fleet = [g | {"count": g["count"] - (g is dropped)} for g in cell["fleet"]]
        if any(group["count"] and group["shift"][1] >= PEAK["horizon"] for group in fleet):
            result = again({"fleet": fleet}, days=1000, seed=cell["selection_seed"])
            assert result.delay_per_order > 0.85  # the level, less the margin for other days


def test_a_planners_roster_plays_no_day_twice_and_is_the_same_on_two_cores(monkeypatch):
    play_days, played = trials.play_days, []

    def counted(instance, agent, seeds, **keys):
        played.extend((instance.fingerprint, seed, threading.get_ident()) for seed in seeds)
        return play_days(instance, agent, seeds, **keys)

    monkeypatch.setattr(trials, "play_days", counted)
    keys = {"expected_orders": 40, "demand_profile": [1, 1, 6, 1], "days": 4, "selection_days": 16}
    two = studies.roster("planner", jobs=2, **keys)
    assert len({day[:2] for day in played}) == len(played)
    assert len({thread for *_, thread in played}) > 1
    assert two.cells == studies.roster("planner", jobs=1, **keys).cells

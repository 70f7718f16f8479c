"""Calibration on logs from other simulators, whose couriers' ways and least fleets are known."""

import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import Instance
from sdd_gym.studies.calibrating.activity import Activity, summary
from tests.couriers import COMPANIES
from tests.helpers import ROOT

DOOR = {"delivered": "delivered_at"}
STEPS = DOOR | {"picked_up": "picked_up_at", "at_store": "arrived_at_store"}
WITH_IDS = {"stock": "logged", "columns": STEPS | {"courier": "courier_id"}}
ONE_AT_A_TIME = ROOT / "tests" / "files" / "faults" / "one_at_a_time.csv"


def calibrated(company, columns, out=None, **keys):
    keys |= {"stock": "logged", "deadline": company.deadline}
    return sdd_gym.calibrate(company.write_log(), out, columns=columns, **keys)


def test_what_couriers_did_on_a_day_worked_out_by_hand():
    # The first courier carries two orders at once, and comes back after two hours off.
    placed, courier = np.array([0.0, 5, 150, 10]), np.array([0.0, 0, 0, 1])
    to_store, to_pickup, to_door = np.array([[4.0, 0, 6, 2], [10, 5, 10, 15], [20, 25, 30, 25]])
    found = summary(Activity(np.zeros(4, int), placed, to_store, to_pickup, to_door, courier))
    assert found["phases"] == {"to_store": 3, "in_store": 7, "to_door": 15}
    assert found["mean_carried"] == pytest.approx((10 + 20 + 20 + 10) / (20 + 20 + 10), abs=1e-3)
    assert found["peak_with_an_order"] == found["peak_at_work"] == 2
    assert found["hours_at_work"] == pytest.approx((26 + 24 + 23) / 60)
    assert found["with_an_order_by_hour"][:3] == pytest.approx([55 / 60, 0, 0.5])


def test_couriers_who_carry_one_order_are_measured_so():
    result = sdd_gym.calibrate(ONE_AT_A_TIME, "fitted.toml", deadline=60, **WITH_IDS)
    assert result.holds
    assert (result.settings["capacity"], result.settings["preemptive_returns"]) == (1, False)
    assert result.settings["speed"] == pytest.approx(15, rel=0.03)
    assert {result.sources[key] for key in ("capacity", "speed", "loading_time")} == {"measured"}
    (cell,) = sdd_gym.studies.fleet(config="fitted.toml", orders=ONE_AT_A_TIME).cells
    assert abs(cell["vehicles"] - 14) <= 1
    shown = ("minutes in the store", "orders carried at once", "Couriers with an order on hand")
    assert all(words in repr(result) for words in (*shown, "a lower bound on what was paid"))


def test_inspect_offers_the_columns_and_then_shows_the_logs_side():
    offers = repr(sdd_gym.inspect(ONE_AT_A_TIME))
    assert "columns.courier=courier_id" in offers
    assert "columns.at_store=arrived_at_store" in offers
    found = sdd_gym.inspect(ONE_AT_A_TIME, **WITH_IDS).to_dict()["couriers"]
    assert found["most_carried"] == 1
    assert found["phases"]["in_store"] == pytest.approx(18, abs=1)


def test_a_mean_that_is_met_by_the_wrong_mechanism_is_no_fit(cli):
    sets = " ".join(f"--set columns.{role}={name}" for role, name in WITH_IDS["columns"].items())
    wrong = "--set preparation_time=0 --set loading_time=3 --set speed=6 --set stock=logged"
    text = cli(f"calibrate {ONE_AT_A_TIME} {sets} {wrong} --jobs 1 --out f.toml", status=1).out
    assert re.search("minutes in the store .* MISSED", text)
    assert not Path("f.toml").exists()


def test_a_promise_that_nobody_gave_is_called_assumed_everywhere():
    result = sdd_gym.calibrate(ONE_AT_A_TIME, "fitted.toml", **WITH_IDS)
    study = sdd_gym.studies.fleet(config="fitted.toml", days=2)
    for text in (repr(result), Path("fitted.toml").read_text(), repr(study)):
        assert "60 minutes are assumed" in text
    keys = {"days": 2, "selection_days": 2, "grid": {"deadline": [60]}, "expected_orders": 20}
    page = sdd_gym.report("myopic", config="fitted.toml", **keys).html()
    assert "we assume delivery within 60 minutes" in page
    assert "present promise" not in page


def test_a_failure_on_the_days_held_out_stays_with_the_config(cli):
    company = replace(COMPANIES["long stays"], days=6)
    quick, slow = (
        Path(replace(company, in_shop=stay).write_log()).read_text().splitlines()
        for stay in (8, 20)
    )
    rows = [row for row in quick[1:] if int(row[9]) % 2] + [
        row for row in slow[1:] if not int(row[9]) % 2
    ]
    Path("log.csv").write_text("\n".join([quick[0], *rows]))
    keys = {"stock": "logged", "deadline": 60, "columns": STEPS | {"courier": "courier"}}
    result = sdd_gym.calibrate("log.csv", "fitted.toml", **keys)
    assert (result.fits, result.holds) == (True, False)
    assert "FAILED their check" in cli("study fleet --config fitted.toml --days 2 --jobs 1").out


def test_a_wide_range_stands_beside_any_fleet_but_only_for_its_own_question():
    config = ROOT / "tests" / "stored" / "v1_prices" / "fitted.toml"
    assert "5 to 12 vehicles" in repr(sdd_gym.studies.fleet(config=config, days=2))
    other = sdd_gym.studies.fleet(config=config, days=2, deadline=90)
    assert "left the fleet wide open" in repr(other)
    assert "5 to 12" not in json.dumps(other.to_dict())


def test_the_record_is_data_and_needs_no_comment():
    result = sdd_gym.calibrate(ONE_AT_A_TIME, "fitted.toml", deadline=60, **WITH_IDS)
    record = tomllib.loads(text := Path("fitted.toml").read_text())["calibration"]
    question = {key: record["fleet_range"][key] for key in ("deadline", "threshold", "agent")}
    assert question == {"deadline": 60, "threshold": 1, "agent": "myopic"}
    assert [record["fleet_range"][end] for end in ("least", "most")] == result.fleet_range
    assert record["origins"]["capacity"]["source"] == "measured"
    Path("bare.toml").write_text(re.sub("(?m)(^| +)# .*", "", text))
    assert Instance.load("bare.toml").choices.calibration == record


@pytest.mark.slow
def test_with_ids_the_least_fleet_is_near_the_truth_in_nine_of_ten():
    near = 0
    for company in COMPANIES.values():
        if calibrated(company, STEPS | {"courier": "courier"}, "fitted.toml").fits:
            (cell,) = sdd_gym.studies.fleet(config="fitted.toml", orders="log.csv").cells
            truth = company.least_fleet()
            near += abs(cell["vehicles"] - truth) <= max(1, 0.15 * truth)
    assert near >= 9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["long stays", "bags of two"])
def test_without_ids_the_range_holds_the_truth_and_names_what_would_decide(name):
    result, truth = calibrated(COMPANIES[name], DOOR), COMPANIES[name].least_fleet()
    least, most = result.fleet_range
    assert least <= truth <= most <= 2 * truth
    assert "capacity" in result.settings
    assert "columns.courier" in " ".join(result.narrowed_by)


@pytest.mark.slow
def test_jumpmans_couriers_on_the_days_held_out(data):
    result = sdd_gym.calibrate(data / "logs" / "jumpman.csv", deadline=60, **WITH_IDS)
    assert result.holds
    assert result.settings["capacity"] == 1
    assert max(abs(one.error) for one in result.check.mechanism) < 0.15


@pytest.mark.slow
def test_a_wait_for_goods_may_be_spent_on_the_way_or_in_the_store():
    company = replace(COMPANIES["ample"], seed=109)
    result = calibrated(company, STEPS | {"courier": "courier"})
    assert result.holds
    assert result.fleet_range[0] <= company.least_fleet() <= result.fleet_range[1]

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from tests.made_up_logs import write_log

DELIVERED = {"delivered": "delivered_at"}
TOLD = {"stock": "logged", "deadline": 50, "idle_at": "nearest", "preemptive_returns": True}
TIMES = {"speed": 32, "preparation_time": 15, "preparation_spread": 0.3, "loading_time": 3}
TRUTH = TOLD | TIMES | {"stock": "random", "depots": 5, "vehicles": 11, "expected_orders": 150}


@pytest.mark.slow
def test_it_recovers_the_times_and_its_range_holds_the_true_fleet(cli):
    log = write_log(days=12, **TRUTH)
    sets = " ".join(f"--set {key}={str(value).lower()}" for key, value in TOLD.items())
    line = f"calibrate {log} {sets} --set columns.delivered=delivered_at --out sub/fitted.toml"
    found = cli(f"{line} --json").json
    fitted = tomllib.loads(text := Path("sub/fitted.toml").read_text())
    assert fitted["speed"] == pytest.approx(32, rel=0.15)
    assert fitted["preparation_time"] + fitted["loading_time"] == pytest.approx(18, rel=0.15)
    (cell,) = sdd_gym.studies.fleet(orders=log, **TOLD | TIMES).cells
    assert found["fleet_range"][0] <= cell["vehicles"] <= found["fleet_range"][1]
    assert not set(found["fitted_on"]) & set(found["held_out"])
    assert "picked_up" in found["narrowed_by"][0]

    entries = [line for line in text.split("\n[calibration")[0].splitlines() if " = " in line][1:]
    assert all(re.search("# (measured|fitted|assumed)", entry) for entry in entries)
    result = sdd_gym.evaluate("myopic", config="sub/fitted.toml", orders=log)
    assert result.door_percentiles == pytest.approx(result.log.door_percentiles, rel=0.1)
    assert Instance.load("sub/fitted.toml").mean_orders == pytest.approx(150, rel=0.1)


def test_what_the_log_shows_is_measured_and_what_the_user_sets_stays():
    log, columns = (
        write_log(days=4, **TRUTH),
        DELIVERED | {"ready": "ready_at", "picked_up": "left_at"},
    )
    result = sdd_gym.calibrate(
        log, "fitted.toml", columns=columns, vehicles=11, service_time=2, **TOLD
    )
    fitted = tomllib.loads(Path("fitted.toml").read_text())
    assert {key: fitted[key] for key in TIMES} == pytest.approx(TIMES, rel=0.1)
    assert [result.sources[key] for key in TIMES] == ["fitted", *["measured"] * 3]
    assert (fitted["vehicles"], "vehicles" in result.settings) == (11, False)

    keys = {"config": "fitted.toml", "grid": {"deadline": [50]}, "days": 4, "selection_days": 1}
    text = Path("fitted.toml").read_text()
    Path("fitted.toml").write_text(re.sub("(?m)(^| +)# .*", "", text))  # the comments hold no data
    page = sdd_gym.report("myopic", **keys).html()
    assert "left a range open: {} to {} vehicles".format(*result.fleet_range) in page
    assert re.search("km/h</td><td>fitted.*measured, from the ready times", page, re.DOTALL)
    page = sdd_gym.report("myopic", speed=40, expected_orders=30, **keys).html()
    assert "40 km/h</td><td>was set" in page
    assert "left a range open" not in page


def test_a_config_that_could_not_be_saved_is_refused_before_the_fit(write):
    with pytest.raises(InputError, match="is a file, not a folder"):
        sdd_gym.calibrate(log := write("log.csv", ""), Path(log) / "fitted.toml")


def test_if_nothing_fits_it_says_so_and_writes_no_config(cli, write):
    rng = np.random.default_rng(0)
    rows = (
        f"{n // 60},{n % 60 * 7},{x:.2f},1,{150 - 14 * x:.0f}"
        for n, x in enumerate(rng.uniform(0, 10, 240))
    )
    write("log.csv", "\n".join(["day,minute,x,y,taken_minutes", *rows]))  # the farther, the sooner
    sets = "--set depots=[[0,1]] --set columns.delivered=taken_minutes --set deadline=30"
    assert "NOTHING FITS" in cli(f"calibrate log.csv {sets} --jobs 1 --out f.toml", status=1).out
    assert not Path("f.toml").exists()


def test_without_real_times_it_offers_their_column():
    with pytest.raises(InputError, match=r"columns\.delivered=delivered_at"):
        sdd_gym.calibrate(write_log(days=1))


@pytest.mark.slow
def test_wolts_log_on_the_days_that_it_was_not_fitted_on(data):
    columns = {"delivered": "ACTUAL_DELIVERY_MINUTES", "deadline": "ESTIMATED_DELIVERY_MINUTES"}
    result = sdd_gym.calibrate(data / "logs" / "wolt.csv", stock="logged", columns=columns)
    mean, *others = (abs(one.error) for one in result.comparisons)
    assert mean < 0.05
    assert max(others) < 0.1
    assert None not in result.fleet_range

"""Files as users stored them with each format version. They are never regenerated."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym.learning import train
from sdd_gym.learning.folder import load_checkpoint
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.studies.pricing.policies import LinearPricing
from sdd_gym.studies.pricing.study import PriceStudy
from sdd_gym.studies.rostering.answer import RosterAnswer
from tests.helpers import ROOT, assert_holds, play


@pytest.fixture(autouse=True)
def _version_1():
    shutil.copytree(ROOT / "tests" / "stored", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(("agent", "delay"), [("v1/ppo", 12.2607899), ("v1/es", 13.4352467)])
def test_a_config_its_city_and_an_agent_give_the_same_result(agent, delay):
    result = sdd_gym.evaluate(agent, 3, VALIDATION_SEED, config="v1/config.toml")
    assert result.delay_per_order == pytest.approx(delay)


def test_a_stored_attention_agent_gives_the_same_result():
    config = "v1_planners/config.toml"
    result = sdd_gym.evaluate("v1_planners/attention", 3, VALIDATION_SEED, config=config)
    assert result.delay_per_order == pytest.approx(32.3496266)


def test_a_stored_value_agent_and_fleet_file_give_the_same_result():
    result = sdd_gym.evaluate(
        "v1_rosters/value", 3, VALIDATION_SEED, config="v1_rosters/config.toml"
    )
    assert result.delay_per_order == pytest.approx(37.5327881)
    assert result["myopic"].delay_per_order == pytest.approx(38.4143672)


def test_a_stored_roster_opens_whole_and_its_fleet_does_what_it_says():
    cell = json.loads(Path("v1_rosters/roster/cell.json").read_text())["cell"]
    assert RosterAnswer.model_validate(cell).model_dump(mode="json", exclude_unset=True) == cell
    stored = json.loads(Path("v1_rosters/roster/roster.json").read_text())
    keys = {key: value for key, value in stored["scenario"].items() if key != "vehicles"}
    result = sdd_gym.evaluate("myopic", stored["days"], stored["seed"], **keys, fleet=cell["fleet"])
    for key in ("delay_per_order", "working_time", "cost_per_day"):
        assert getattr(result, key) == pytest.approx(cell[key])
    today = sdd_gym.studies.roster(days=3, **keys).to_dict()
    assert today.keys() >= stored.keys()
    assert today["cells"][0].keys() >= stored["cells"][0].keys()


@pytest.mark.parametrize(("agent", "digest"), [("planner", "92a2edd6"), ("run", "a05c6c88")])
def test_a_stored_planner_keeps_its_weights_and_plays(agent, digest):
    planner = sdd_gym.load_agent(f"v1_planners/{agent}")
    assert planner.fingerprint.startswith(f"planner-{digest}")
    result = sdd_gym.evaluate(planner, 3, VALIDATION_SEED, config="v1_planners/config.toml")
    assert result.delay_per_order < 0.8 * result["myopic"].delay_per_order


def test_a_suite_result_comes_out_as_it_was_stored():
    stored = json.loads(Path("v1_planners/suite.json").read_text())
    result = sdd_gym.evaluate_suite("anticipatory", 2, VALIDATION_SEED, tasks=[*stored["tasks"]])
    assert_holds(result.to_dict(), stored)


def test_an_inspections_config_reads_its_file_as_before(monkeypatch):
    monkeypatch.chdir("v1_planners")
    stored = json.loads(Path("inspection/inspection.json").read_text())
    assert_holds(sdd_gym.inspect("orders.csv", units="km").to_dict(), stored)
    again = sdd_gym.inspect("orders.csv", "inspection/config.toml")
    assert again.to_dict()["settings"] == stored["settings"]


def test_a_calibrations_config_gives_the_same_result_and_keeps_its_remarks():
    config = "v1_prices/fitted.toml"
    stored = json.loads(Path("v1_prices/calibration.json").read_text())
    scenario = sdd_gym.Instance.load(config).scenario
    assert {key: getattr(scenario, key) for key in stored["settings"]} == stored["settings"]
    result = sdd_gym.evaluate("myopic", 3, VALIDATION_SEED, config=config)
    assert result.order_to_door == pytest.approx(40.0406895)
    page = sdd_gym.report("myopic", config=config, days=2, grid={"deadline": [50]}).html()
    assert "5 to 12 vehicles" in page
    assert "These would narrow it: when each order was picked up" in page
    assert "fitted; 20.2 to 30.4 fit about as well" in page


def test_stored_prices_earn_what_their_cells_say():
    stored = json.loads(Path("v1_prices/prices/prices.json").read_text())
    tuned = {name: LinearPricing(np.array(one)) for name, one in stored["weights"].items()}
    env = gym.make("SDDPSD-Offers-v0", config="v1_prices/config.toml")
    seeds = range(stored["seed"], stored["seed"] + stored["days"])
    days = {name: [play(env, one, seed)[2] for seed in seeds] for name, one in tuned.items()}
    chosen_on = range(stored["selection_seed"], stored["selection_seed"] + stored["selection_days"])
    study = PriceStudy(env.unwrapped, seeds, chosen_on, tuned, days)
    assert_holds(study.to_dict(), stored)
    study.save("again")
    ours, theirs = (
        Path(folder, "prices.csv").read_text().splitlines()[0]
        for folder in ("again", "v1_prices/prices")
    )
    assert ours.startswith(theirs)


@pytest.mark.parametrize(
    ("folder", "algo", "steps"),
    [
        ("v1/ppo", "ppo", 600),
        ("v1/es", "es", 600),
        ("v1_planners/run", "planner", 600),
        ("v1_rosters/run", "value", 9000),
    ],
)
def test_an_interrupted_run_resumes(folder, algo, steps):
    before = load_checkpoint(Path(folder))[0]
    run = train(Path(folder).parent / "config.toml", folder, algo=algo)
    assert 0 < before.steps < steps <= run.steps
    assert run.curve[: len(before.curve)] == before.curve

"""Files as users stored them with each format version. They are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.learning import train
from sdd_gym.learning.folder import load_checkpoint
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.studies.rostering.answer import RosterAnswer
from tests.helpers import ROOT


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


def assert_holds(new, stored, where=""):
    """Everything that was stored is still given, under its name. More may be."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"seconds_per_decision", "version"}:
            assert_holds(new[key], stored[key], f"{where}/{key}")
    elif isinstance(stored, list):
        for ours, theirs in zip(new, stored, strict=True):
            assert_holds(ours, theirs, where)
    else:
        assert new == (pytest.approx(stored) if isinstance(stored, float) else stored), where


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

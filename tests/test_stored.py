"""Files as users stored them with each format version. They are never regenerated."""

import shutil
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.learning import train
from sdd_gym.learning.folder import load_checkpoint
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import ROOT


@pytest.fixture(autouse=True)
def _version_1():
    shutil.copytree(ROOT / "tests" / "stored" / "v1", "v1")


@pytest.mark.parametrize(("agent", "delay"), [("v1/ppo", 12.2607899), ("v1/es", 13.4352467)])
def test_a_config_its_city_and_an_agent_give_the_same_result(agent, delay):
    result = sdd_gym.evaluate(agent, 3, VALIDATION_SEED, config="v1/config.toml")
    assert result.delay_per_order == pytest.approx(delay)


@pytest.mark.parametrize("algo", ["ppo", "es"])
def test_an_interrupted_run_resumes(algo):
    before = load_checkpoint(Path("v1", algo))[0]
    run = train("v1/config.toml", f"v1/{algo}", algo=algo)
    assert 0 < before.steps < 600 <= run.steps
    assert run.curve[: len(before.curve)] == before.curve

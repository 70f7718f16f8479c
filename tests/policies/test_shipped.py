"""The shipped agents keep their promises, on the first of the test days."""

import itertools
import json

import pytest

import sdd_gym
from tests.helpers import ROOT, python

TARGETS = {"ppo": -0.78, "anticipatory": -0.70}


@pytest.mark.parametrize("name", TARGETS)
def test_each_is_small_and_says_how_it_was_made(name):
    folder = ROOT / "agents" / name
    manifest = json.loads((folder / "manifest.json").read_text())
    assert sum(path.stat().st_size for path in folder.iterdir()) < 200_000
    assert manifest["command"].startswith("sdd-gym train")
    assert manifest["seed"] == 0
    assert manifest["training_seconds"] > 0


@pytest.mark.parametrize("name", TARGETS)
def test_each_meets_its_target(name):
    assert sdd_gym.evaluate(name, days=200).change_from_myopic < TARGETS[name]


def test_attention_is_small_and_a_tenth_of_myopic():
    assert sum(path.stat().st_size for path in ROOT.glob("agents/attention/*")) < 500_000
    assert sdd_gym.evaluate("attention", days=100).change_from_myopic < -0.9


def test_generalist_is_small_and_beats_the_others_where_they_are_weak():
    assert sum(path.stat().st_size for path in ROOT.glob("agents/generalist/*")) < 1_000_000
    others = ["anticipatory", "ppo", "attention"]
    for task in ("peaks", "small-capacity", "stores"):
        result = sdd_gym.evaluate(["generalist", *others], 15, config=task)
        best = min(result[name].delay_per_order for name in others)
        assert result["generalist"].delay_per_order < best, task


def test_more_vehicles_do_not_hurt_generalist():
    fleets = 5, 8, 12, 20, 50, 100
    delays = [sdd_gym.evaluate("generalist", 3, vehicles=n).delay_per_order for n in fleets]
    assert all(more < fewer + 0.01 for fewer, more in itertools.pairwise(delays)), delays


def test_ppo_meets_its_target_on_the_real_file(data):
    city = data / "iowa_city" / "customers.json"
    result = sdd_gym.evaluate("ppo", days=200, config="default", locations=city)
    assert result.change_from_myopic < TARGETS["ppo"]


@pytest.mark.parametrize(
    "keys",
    [
        {"locations": "synthetic:100"},
        {"config": "paper-calibrated", "vehicles": 18},
        {"vehicles": 5, "deadline": 240},
        {"vehicles": 30, "deadline": 30, "expected_orders": 800},
    ],
)
def test_anticipatory_beats_myopic_elsewhere(keys):
    assert sdd_gym.evaluate("anticipatory", days=30, **keys).difference_interval[1] < 0


def test_anticipatory_beats_myopic_in_chicago(data):
    result = sdd_gym.evaluate("anticipatory", 30, locations=data / "chicago" / "customers.csv")
    assert result.difference_interval[1] < 0


@pytest.mark.slow
def test_they_run_without_torch():
    python(
        "import sys; sys.modules['torch'] = None; import sdd_gym; sdd_gym.evaluate(['ppo', "
        "'attention', 'generalist'], 1)"
    )

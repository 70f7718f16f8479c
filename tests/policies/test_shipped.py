"""The shipped agents keep their promises, on the first of the test days."""

import itertools
import json

import pytest

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED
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


@pytest.mark.parametrize(
    "keys",
    [
        {"expected_orders": 800, "vehicles": 8, "deadline": 240},
        {"depots": 60, "stock": "nearest"},
        {"loading_time": 0, "vehicles": 7},
        {"config": "meals"},
    ],
)
def test_generalist_2_is_strong_where_generalist_is_weak(keys):
    names = ["generalist-2", "generalist", "anticipatory"]
    result = sdd_gym.evaluate(names, 60, VALIDATION_SEED, **keys)
    new, old, other = (result[name].delay_per_order for name in names)
    assert new < old
    assert new + 0.3 < 1.15 * (other + 0.3)


@pytest.mark.parametrize("name", ["generalist", "generalist-2"])
def test_more_vehicles_do_not_hurt_the_generalists(name):
    fleets = 5, 8, 12, 20, 50, 100
    delays = [sdd_gym.evaluate(name, 3, vehicles=n).delay_per_order for n in fleets]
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

"""The recipes for other libraries, and the scripts that train on the routes, run as written."""

import runpy

import pytest

import sdd_gym
from tests.helpers import ROOT, code_blocks

RECIPES = [code for _, code in code_blocks(ROOT / "docs" / "recipes.md")]


@pytest.mark.parametrize("code", RECIPES, ids=["cleanrl", "torchrl", "sb3-contrib", "minari"])
def test_a_recipe_runs(code, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    exec(code, {"__name__": "__main__"})
    assert "decision" in capsys.readouterr().out


def test_the_routes_example_trains_and_is_scored(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["routes_ppo.py", "1"])
    runpy.run_path(str(ROOT / "training" / "routes_ppo.py"))
    assert "Policy" in capsys.readouterr().out


def test_the_recipe_of_attention_exports_the_network_that_it_trains(monkeypatch):
    import torch

    monkeypatch.syspath_prepend(ROOT / "training")
    import shipped_attention as recipe

    monkeypatch.setattr(
        recipe, "RESIDENTS", [({"vehicles": 6, "expected_orders": 60, "horizon": 90}, 8)]
    )
    monkeypatch.setattr(recipe, "VISITORS", 1)
    monkeypatch.setattr(recipe, "EXPLORATION", 0)
    recipe.train(2, "agent")
    assert sdd_gym.load_agent("agent").name == "agent"

    places = recipe.typical_places(recipe.PROBES)
    days = recipe.Days(*recipe.RESIDENTS[0], 5000, places, places)
    network = recipe.DelayToCome(days.options()[1].flatten(0, 1), len(places) + 3)
    with torch.no_grad():
        for weights in network.parameters():
            weights *= 2.5
        agent, simulator = network.agent(places), days.envs._episodes.simulator
        costs = [-agent.ranked(simulator.only(slot))[1][0] for slot in range(8)]
        expected = days.decide(network, caution=0).best * 6 * simulator.batch.rules["trip"][0, 0]
    assert costs == pytest.approx(expected.tolist(), rel=1e-3)

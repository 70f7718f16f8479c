"""The recipes for other libraries, and the script that trains on the routes, run as written."""

import runpy

import pytest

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

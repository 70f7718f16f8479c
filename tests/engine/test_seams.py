"""What a new rule builds on: the one judge, a vehicle's own view, and the gate for requests."""

import ast
import re
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym.engine import requests
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import ROOT, SMALL, code_blocks, make, python

ENGINE = ROOT / "sdd_gym" / "engine"
FLAGS = {"has_stock", "has_ready_times", "loads_when_empty", "has_shifts", "ends_by_load"}
FLAGS |= {"idle_at_nearest", "has_traffic", "uncertain"}


def test_few_files_outside_the_rules_read_a_rules_flag():
    def reads_one(file):
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        return any(isinstance(node, ast.Attribute) and node.attr in FLAGS for node in nodes)

    outside = [file for file in ENGINE.rglob("*.py") if file.parent.name != "rules"]
    readers = [file.name for file in outside if reads_one(file)]
    assert 0 < len(readers) <= 12, readers


ILLEGAL_PLAN = """
import gymnasium as gym, pytest
env = gym.make("SDDPSD-v0", fleet=fleet).unwrapped
env.reset(options={"orders": [[0, 12, 9]]})
assert env.action_masks().tolist() == [False, False, True]
(home,), order = env.state.routes[0], env.state.order
with pytest.raises(sdd_gym.IllegalPlanError, match="vehicle 0 breaks the rule REACH at order 0"):
    env.replan({0: [home, order, env.travel.home(order, 0)]})
"""


@pytest.mark.slow
def test_the_rule_of_the_docs_binds_every_agent_and_plan():
    page = ROOT / "docs" / "adding-a-rule.md"
    for folder in ("sdd_gym", "agents", "configs"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name, diff in re.findall(r"^```diff\n--- (\S+)\n(.*?)^```", page.read_text(), re.M | re.S):
        file = Path(name)
        text = file.read_text(encoding="utf-8") if file.exists() else ""
        for hunk in diff.split("@@\n"):
            lines = hunk.splitlines(keepends=True)
            old, new = ("".join(one[1:] for one in lines if one[0] != sign) for sign in "+-")
            assert text.count(old) == 1, (name, old)
            text = text.replace(old, new)
        file.write_text(text, encoding="utf-8")
    ((_, example),) = code_blocks(page)
    done = python(example + ILLEGAL_PLAN, NUMBA_DISABLE_JIT="1")
    assert done.stdout.count("km at most") == 4


def test_a_barred_vehicle_is_masked_and_myopic_takes_the_next_best():
    env = make(**SMALL)
    env.reset(seed=VALIDATION_SEED)
    simulator = env._simulator
    assert simulator.day.clock["myopic"][0] == 0
    assert simulator.run(requests.bar_vehicles, 0, np.array([True, False, False]))
    assert simulator.available()[0].tolist() == [False, True, True]
    env.step(0)
    assert [len(route) > 1 for route in env.state.routes] == [False, True, False]
    assert not simulator.run(requests.bar_vehicles, 0, np.ones(3, bool))


def test_a_declined_request_never_becomes_a_stop():
    env = gym.make("SDDPSD-Offers-v0", **SMALL).unwrapped
    requested = env.instance.day(VALIDATION_SEED)
    env.reset(seed=VALIDATION_SEED)
    for number in range(len(requested)):
        env.step([1, 1, 1] if number % 2 else [-1, -1, -1])
    placed = [order.placed for order in env.day_log().orders]
    assert placed
    assert set(placed) <= set(requested[::2, 0])
    assert sdd_gym.audit(env.day_log()) == []


@pytest.mark.parametrize("call", ["fork", "action_masks"])
def test_offers_refuse_what_is_for_choosing_vehicles(call):
    env = gym.make("SDDPSD-Offers-v0", **SMALL).unwrapped
    env.reset(seed=VALIDATION_SEED)
    with pytest.raises(sdd_gym.InputError, match="whose actions are vehicles"):
        getattr(env, call)()

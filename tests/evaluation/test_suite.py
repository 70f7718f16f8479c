import csv
import json
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.evaluation.suite import TASKS
from tests.helpers import ROOT


def test_the_tasks_are_the_shipped_configs_and_never_change():
    assert sorted(TASKS) == sorted(path.stem for path in ROOT.glob("configs/suite/*.toml"))
    result = sdd_gym.evaluate_suite("myopic", days=1)
    delays = [result[task].delay_per_order for task in TASKS]
    first = [7.028636, 17.398138, 5.742921, 5.163551, 7.684376, 11.917529]
    assert delays == pytest.approx([*first, 6.362237, 7.760251, 6.567895, 1.175187], abs=1e-5)


def test_the_command_prints_and_saves_what_evaluate_gives(cli):
    shown = cli("benchmark --suite --agent weighted --days 2 --seed 7 --jobs 1 --out out").out
    stored = json.loads(Path("out/suite.json").read_text())
    assert (stored["format_version"], list(stored["tasks"])) == (1, list(TASKS))
    for task in ("peaks", "small-capacity"):
        delay = sdd_gym.evaluate("weighted", 2, 7, config=task).delay_per_order
        assert stored["tasks"][task]["agents"]["weighted"]["delay_per_order"] == delay
        assert f"{delay:.2f} ±" in next(line for line in shown.splitlines() if task in line)
    rows = list(csv.DictReader(Path("out/days.csv").read_text().splitlines()))
    assert [row["task"] for row in rows] == [task for task in TASKS for _ in range(4)]


def test_an_agent_may_differ_by_task():
    mine = {"peaks": "ppo", "one-depot": "weighted"}
    result = sdd_gym.evaluate_suite({"mine": mine}, 1, tasks=list(mine))
    for task, name in mine.items():
        assert (result[task].days == sdd_gym.evaluate(name, 1, config=task).days).all()
    with pytest.raises(InputError, match="task 'tight-fleet': 'mine' has no agent for it"):
        sdd_gym.evaluate_suite({"mine": mine}, 1)


def test_a_dict_for_the_first_six_tasks_still_plays_those():
    with pytest.warns(Notice, match="Not played.*shifts, uncertain, stores"):
        result = sdd_gym.evaluate_suite({"mine": dict.fromkeys(TASKS[:6], "myopic")}, 1)
    assert tuple(result.tasks) == TASKS[:6]


def test_the_tasks_cannot_be_changed_or_made_up(cli):
    assert "--set does not go with it" in cli("benchmark --suite --set vehicles=3", status=2).err
    assert "Did you mean 'peaks'" in cli("benchmark --task peak", status=2).err

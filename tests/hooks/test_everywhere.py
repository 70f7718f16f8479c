"""Users' functions in results, commands, studies and training."""

import csv
import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, studies
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_buffers import AGENTS
from tests.helpers import make, play
from tests.hooks import own
from tests.hooks.own import BUSY, delay, late, may_enter, rush, trespasses, urgent_delay

ALL = {"demand": rush, "allowed": may_enter, "objective": urgent_delay, "measures": [trespasses]}
ALL |= {"horizon": 120, "vehicles": 3, "deadline": 30}
SETS = " ".join(
    f"--set {key}" for key in ("demand=own.py:rush", "allowed=own.py:may_enter", "horizon=120")
)


def test_a_measure_is_the_same_as_the_built_in_one_for_every_kind_of_agent():
    def batched(observations):
        return np.zeros(len(observations), int)

    agents = [*AGENTS, sdd_gym.as_agent(batched, batched=True)]
    keys = BUSY | {"travel_spread": 0.3, "measures": {"late": late, "delay": delay}}
    with pytest.warns(UserWarning, match="one vehicle"):
        result = sdd_gym.evaluate(agents, 3, VALIDATION_SEED, **keys)
    for one in result.agents.values():
        for ours, built_in in (("late", "late_orders"), ("delay", "total_delay")):
            mine, usual = one.measures[ours], one.measures[built_in]
            assert (mine.mean, mine.difference) == pytest.approx((usual.mean, usual.difference))
            assert mine.difference_interval == pytest.approx(usual.difference_interval)


def test_the_mean_its_interval_and_the_paired_difference_are_students():
    from scipy import stats

    result = sdd_gym.evaluate("ppo", 8, measures=[late], **BUSY)
    ours, theirs = (
        np.array([play(make(**BUSY), name, day)[2]["late_orders"] for day in range(8)])
        for name in ("ppo", "myopic")
    )
    found = result["ppo"].measures["late"]
    assert found.mean == ours.mean()
    assert found.interval == pytest.approx(stats.ttest_1samp(ours, 0).confidence_interval())
    assert found.difference_interval == pytest.approx(
        stats.ttest_rel(ours, theirs).confidence_interval()
    )
    result.save("out")
    assert f"{ours.mean():.1f} ±" in str(result).split("a day")[-1]
    stored = json.loads(Path("out/benchmark.json").read_text())
    assert stored["agents"]["ppo"]["measures"]["late"]["mean"] == ours.mean()
    assert stored["functions"] == {"measures.late": "late"}
    rows = csv.DictReader(Path("out/days.csv").read_text().splitlines())
    assert [float(row["late"]) for row in rows] == [*theirs, *ours]


@pytest.mark.slow
def test_workers_get_lambdas_and_give_the_same_results():
    keys = ALL | {"measures": {"orders_in": lambda day: len(day.orders)}}
    alone, shared = (sdd_gym.evaluate("ppo", 6, jobs=jobs, **keys).day_rows() for jobs in (1, 2))
    assert alone == shared
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot send allowed=<lambda> to another process"):
        sdd_gym.evaluate("ppo", 6, jobs=2, allowed=lambda day: [bool(lock)] * 10)


def test_the_commands_take_functions_from_files(cli):
    shutil.copy(own.__file__, "own.py")
    measures = "--set measures=own.py:late --set measures.in=own.py:trespasses"
    done = cli(f"benchmark --days 2 --jobs 1 {SETS} {measures} --json")
    expected = sdd_gym.evaluate("ppo", 2, demand=rush, allowed=may_enter, horizon=120)
    found = done.json["agents"]["ppo"]["measures"]
    assert (found["late"]["mean"], found["in"]["mean"]) == (
        expected.measures["late_orders"].mean,
        0,
    )
    assert "planners are left out" in done.err
    day = cli(f"replay {SETS} --set objective=own.py:late --json").json["agents"]["myopic"]
    assert day["objective"] == day["late_orders"]
    assert "--demand FILE" in cli("benchmark --set demand=log.csv", status=2).err


@pytest.mark.parametrize(
    "text",
    [
        'objective = "bad.py:late"',
        '[scenario.measures]\nlate = "bad.py:late"',
        '[grid]\nallowed = ["bad.py:late"]',
        '[[train.mix]]\nscenario = {demand = "bad.py:late"}',
    ],
)
def test_a_config_never_runs_code(cli, write, text):
    write("bad.py", "open('ran', 'w')\ndef late(day): return 0\n")
    write("config.toml", text)
    command = "train" if "train" in text else "study fleet"
    assert "Error" in cli(f"{command} --config config.toml --jobs 1", status=2).err
    assert not Path("ran").exists()


@pytest.mark.parametrize("study", ["delay", "fleet", "roster", "depots"])
def test_a_study_obeys_and_reports_them(study):
    keys = ALL | {"threshold": 60, "days": 3, "cap": 8, "selection_days": 3, "out": "out"}
    keys |= {"depots": 1, "candidates": [[9, 4], [5, 5]]} if study == "depots" else {}
    found = getattr(studies, study)(**keys)
    cell = found.cells[0]
    assert cell["expected_orders"] == pytest.approx(50, rel=0.05)
    assert cell["measures"]["trespasses"]["mean"] == 0 < cell["measures"]["objective"]["mean"]
    assert "trespasses" in str(found)
    assert "objective_low" in Path(f"out/{study}.csv").read_text()


def test_a_study_shows_a_large_measure_in_plain_digits():
    measures = {"metres": lambda day: 1000 * day.vehicles.km.sum()}
    study = studies.delay(**BUSY, measures=measures, days=3)
    found = study.cells[0]["measures"]["metres"]
    assert f"{found['mean']:,.0f} ± " in str(study)


@pytest.mark.slow
def test_a_study_of_prices_shows_a_large_measure_in_plain_digits():
    measures = {"millimetres": lambda day: 1e6 * day.vehicles.km.sum()}
    keys = {"expected_orders": 20, "days": 3, "selection_days": 2, "jobs": 1}
    study = studies.prices(measures=measures, **keys)
    found = study.cells[0]["measures"]["millimetres"]
    assert f"{found['mean']:,.0f} ± " in str(study)


def test_saved_cells_are_never_reused_for_another_function():
    answers = []
    for count in (1, 2):

        def mine(day, count=count):
            return np.arange(4) < count

        keys = {"allowed": mine, "grid": {"deadline": [30]}, "days": 2, "cache": "cells"}
        answers.append(studies.delay(**BUSY | keys).cells[0]["delay_per_order"])
    assert answers[0] > answers[1]


def test_what_a_study_cannot_obey_is_refused():
    for refused, cause in (
        (lambda: studies.capacity(demand=rush, days=1), "expected_orders cannot vary"),
        (lambda: studies.prices(objective=late), "cannot obey objective=late"),
        (lambda: sdd_gym.report(demand=rush), "cannot take demand=rush"),
        (lambda: sdd_gym.evaluate("ppo", measures={"cost": late}), "'cost' is taken"),
        (lambda: sdd_gym.evaluate("ppo", measures=[lambda day: 0]), "needs a name"),
    ):
        with pytest.raises(InputError, match=cause):
            refused()


BRIEF = {"vehicles": 3, "expected_orders": 30, "horizon": 100, "validation_days": 4}


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"algo": "es", "steps": 60_000, "generation_days": 2},
        {"algo": "ppo", "steps": 100_000, "envs": 32, "rollout_steps": 32},
    ],
)
def test_training_minimises_the_objective_and_not_the_delay(settings):
    def most_delay(day):
        return -delay(day)

    keys = BRIEF | {"objective": most_delay}
    run = sdd_gym.learning.train(out="run", **keys | settings)
    assert run.delay_per_order > 30
    assert (run.change_from_myopic < -5, run.measures["objective"] < -500) == (True, True)
    assert sdd_gym.learning.train(out="run", **keys | settings).measures == run.measures
    with pytest.raises(InputError, match="another function"):
        sdd_gym.learning.train(out="run", **keys | settings | {"objective": late})


@pytest.mark.slow
def test_every_algorithm_trains_under_the_others_or_says_why_not():
    keys = {"demand": rush, "horizon": 120, "vehicles": 3, "validation_days": 2, "steps": 2000}
    keys |= {"allowed": may_enter, "measures": [trespasses]}
    for algo, more in {"value": {}, "es": {}, "ppo": {"envs": 8, "rollout_steps": 32}}.items():
        assert sdd_gym.learning.train(out=algo, algo=algo, **keys | more).measures == {
            "trespasses": 0
        }
    with pytest.raises(InputError, match="cannot obey allowed"):
        sdd_gym.learning.train(algo="planner", **keys)
    with pytest.raises(InputError, match="cannot obey objective"):
        sdd_gym.learning.train(algo="value", objective=late)

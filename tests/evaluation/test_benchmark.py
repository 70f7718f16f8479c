import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sdd_gym
from sdd_gym import InputError
from sdd_gym.evaluation.statistics import mean, ratio
from tests.helpers import SMALL, make, play, python, without_timing


def test_the_figures_are_those_of_the_env():
    env, infos, delays = make(**SMALL), [], []
    for seed in range(5, 15):
        infos.append(play(env, "weighted", seed)[2])
        log = env.day_log()
        served = [visit for visit in log.visits if visit.order is not None]
        delays += [max(0, visit.arrival - log.orders[visit.order].due) for visit in served]
    result = sdd_gym.evaluate("weighted", days=10, seed=5, **SMALL)
    assert result.delay_per_order == pytest.approx(np.mean(delays))
    assert result.late_share == pytest.approx(np.mean(np.array(delays) > 0))
    assert result.worst_delay == pytest.approx(max(delays))
    p95 = np.percentile(delays, 95, method="inverted_cdf")
    assert result.p95_delay == pytest.approx(p95, rel=1e-3)
    assert result.working_time == pytest.approx(np.mean([i["working_time"] for i in infos]))
    assert result.distance == pytest.approx(np.mean([i["distance"] for i in infos]))
    difference = result.delay_per_order - result["myopic"].delay_per_order
    assert result.difference_from_myopic == pytest.approx(difference)
    assert result["myopic"].difference_interval == (0, 0)


def test_a_function_of_the_observation_is_an_agent():
    def marked(observation):
        return sdd_gym.view(observation).vehicles.myopic.argmax()

    result = sdd_gym.evaluate(marked, days=3, **SMALL)
    assert (result["marked"].days == result["myopic"].days).all()
    with pytest.raises(InputError, match="action 7"):
        sdd_gym.evaluate(lambda _: 7, days=1, **SMALL)


@pytest.mark.slow
def test_jobs_change_no_digit():
    agents = ["random", "ppo", "rollout", lambda observation: int(observation[2] > 0)]
    one, two = (sdd_gym.evaluate(agents, days=23, jobs=jobs, **SMALL) for jobs in (1, 2))
    assert without_timing(one) == without_timing(two)


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(0).normal(size=9)
    assert mean(values).interval == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    orders = rng.poisson(20, (2000, 100))
    delays = rng.gamma(orders / 4, 8)
    intervals = [ratio(*sample).interval for sample in zip(delays, orders, strict=True)]
    assert np.mean([low < 2 < high for low, high in intervals]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("keys", [{"days": 1}, {"days": 3, "expected_orders": 0}])
def test_degenerate_runs_print_and_serialise(keys):
    result = sdd_gym.evaluate("weighted", **keys)
    assert "nan" not in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["days"] == keys["days"]


def test_saved_results_say_how_to_repeat_them():
    result = sdd_gym.evaluate("nearest", days=4, seed=8, depots=2, **SMALL)
    result.save("out")
    stored = json.loads(Path("out/benchmark.json").read_text())
    again = sdd_gym.evaluate("nearest", stored["days"], stored["seed"], **stored["scenario"])
    assert stored["format_version"] == 1
    assert stored["agents"]["nearest"]["delay_per_order"] == again.delay_per_order
    rows = list(csv.DictReader(Path("out/days.csv").read_text().splitlines()))
    assert [row["seed"] for row in rows] == ["8", "9", "10", "11"] * 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"days": 0}, "days=0"), ({"seed": -1}, "seed=-1"), ({"days": 1, "jobs": 0}, "jobs=0")],
)
def test_bad_arguments_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        sdd_gym.evaluate("myopic", **keys)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_jobs_change_no_digit_inside_a_users_own_joblib_sweep(backend):
    python(f"""
import joblib, sdd_gym
def delay(jobs):
    return sdd_gym.evaluate("random", 60, jobs=jobs).days.tolist()
with joblib.parallel_config("{backend}"):
    inside = delay(2)
swept = joblib.Parallel(2, backend="loky")(joblib.delayed(delay)(jobs) for jobs in (1, 2))
assert swept[0] == swept[1] == inside
""")


def test_an_error_names_the_agent_the_day_and_the_order():
    calls = iter([0] * (len(make(**SMALL).instance.day(4)) + 2) + [7])
    with pytest.raises(InputError, match="agent 'mine': the day of seed 5, order 2: action 7"):
        sdd_gym.evaluate({"mine": lambda _: next(calls)}, days=2, seed=4, **SMALL)
    with pytest.raises(ZeroDivisionError) as raised:
        sdd_gym.studies.fleet({"mine": lambda _: 1 // 0}, days=1)
    assert raised.value.__notes__ == ["(the day of seed 0, order 0)", "(agent 'mine')"]


SCRIPT = """
import sdd_gym
from helper import VEHICLE

class Fixed(sdd_gym.Agent):
    def act(self, observation):
        return VEHICLE

class Needy(Fixed):
    def __init__(self, size):
        pass
"""


@pytest.mark.slow
def test_a_script_may_name_a_class_and_import_its_own_siblings(write, monkeypatch):
    monkeypatch.setattr("sys.path", sys.path[:])
    for vehicle in (0, 9):
        write(f"v{vehicle}/rule.py", SCRIPT)
        write(f"v{vehicle}/helper.py", f"VEHICLE = {vehicle}")
    result = sdd_gym.evaluate("v0/rule.py:Fixed", days=2, jobs=2, **SMALL)
    assert (result.days == sdd_gym.evaluate(lambda _: 0, days=2, **SMALL).days).all()
    assert sdd_gym.load_agent("v9/rule.py:Fixed").act(None) == 9
    with pytest.raises(InputError, match="cannot make a Needy without arguments"):
        sdd_gym.load_agent("v0/rule.py:Needy")

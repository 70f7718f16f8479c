"""Numba's traps: stale caches, read-only installs, forks and compiling on import."""

import multiprocessing
import shutil
from pathlib import Path

import gymnasium as gym
import numba
import pytest
from numba.core.dispatcher import Dispatcher

import sdd_gym
from sdd_gym.engine import decisions, playing, scoring, stepping
from sdd_gym.engine.planning import search
from tests.helpers import ROOT, SMALL, make, play, python

SAMPLE = """
import numpy as np
from sdd_gym.demand.cities import synthetic_city
from sdd_gym.engine.sampling import mixture_points
synthetic_city(0).draw(np.random.default_rng(0), 5)
print(sum(mixture_points.stats.cache_hits.values()))
"""


@pytest.fixture
def installed():
    """A copy of the package in the working folder, which Python finds first."""
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(ROOT / "sdd_gym", "sdd_gym", ignore=ignore))


@pytest.mark.slow
def test_a_change_to_any_engine_file_starts_a_new_cache(installed):
    first, second = python(SAMPLE), python(SAMPLE)
    assert (first.stdout, second.stdout) == ("0\n", "1\n")
    assert "compiling" in first.stderr
    assert second.stderr == ""
    with (installed / "engine" / "layout.py").open("a") as file:
        file.write("# changed\n")
    assert python(SAMPLE).stdout == "0\n"


@pytest.mark.slow
def test_the_engine_runs_where_no_cache_can_be_written(installed):
    # Files in the place of folders stop even a user whom permissions do not.
    (installed / "engine" / "__pycache__").touch()
    blocked = Path("blocked").absolute()
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(SAMPLE, **homes).stdout == "0\n"
    assert not list(Path().rglob("*.nbi"))


@pytest.mark.slow
def test_a_full_disk_only_costs_the_cache(installed):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    done = python(f"import sdd_gym.demand.cities, numba.np.arraymath\n{limit}{SAMPLE}")
    assert "Cannot keep the compiled engine" in done.stderr


@pytest.mark.slow
def test_importing_compiles_nothing_and_leaves_out_the_heavy_libraries():
    python("""
import sys, sdd_gym
assert "numba" not in sys.modules
import sdd_gym.cli.main, sdd_gym.envs.vector, sdd_gym.evaluation.benchmark, sdd_gym.studies
from sdd_gym.engine import decisions, stepping
assert not decisions.start_day.signatures and not stepping.step_slot.signatures
assert not {"torch", "matplotlib", "distributed"} & set(sys.modules)
""")


@pytest.mark.slow
def test_a_small_day_plays_without_numba_as_with_it():
    code = """
import sdd_gym
agents = ["ppo", "attention", "random", "rollout:futures=2", "planner", "hindsight:moves=20000"]
result = sdd_gym.evaluate(agents, 1, vehicles=2, expected_orders=14, horizon=40, deadline=30)
print([round(agent.delay_per_order, 6) for agent in result.agents.values()])
"""
    assert python(code, NUMBA_DISABLE_JIT="1").stdout == python(code).stdout


def test_other_peoples_numba_code_compiles_even_without_a_module():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    namespace["double"].__module__ = None
    assert numba.njit(namespace["double"])(2) == 4


def test_no_kernel_compiles_twice_but_for_days_with_extras():
    plain = SMALL, {"idle_at": "nearest", "depots": 1, "deadline_mix": [[30, 1], [90, 2]]}
    table = {"points": [[0, 0], [5, 5]], "minutes": [[0, 9], [7, 0]]}
    for keys in (*plain, {"capacity": 5}, {"travel_times": table, "traffic": [1, 2]}):
        play(make(**keys), "ppo")
        sdd_gym.evaluate(["weighted", "random", "ppo", "planner"], days=1, **keys)
        envs = gym.make_vec("SDDPSD-v0", 2, **keys)
        envs.reset()
        envs.step([0, 1])
    play(make(), orders=[[0, 5, 5]])
    for module in (decisions, playing, scoring, search, stepping):
        for name, kernel in vars(module).items():
            if isinstance(kernel, Dispatcher) and kernel.targetoptions.get("nogil"):
                with_extras = ["Extras" in str(signature) for signature in kernel.signatures]
                assert len(with_extras) == len(set(with_extras)), name


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_workers_run_after_the_parent_has():
    expected = play(make(**SMALL))[0][0]
    envs = gym.make_vec("SDDPSD-v0", 2, "async", vector_kwargs={"context": "fork"}, **SMALL)
    assert (envs.reset(seed=0)[0][0] == expected).all()
    envs.step([0, 0])
    envs.close()

"""Numba's traps: stale caches, read-only installs, forks and compiling on import."""

import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium as gym
import numba
import psutil
import pytest
from numba.core.dispatcher import Dispatcher

import sdd_gym
from sdd_gym.engine.compiling.cache import KERNEL_SOURCES
from sdd_gym.policies.compiling import compile_parts, parts
from tests.helpers import ROOT, SMALL, make, play, python, start_command, wait_until

SAMPLE = """
import numpy as np
from sdd_gym.demand.cities import synthetic_city
from sdd_gym.engine.maps import mixture_points
synthetic_city(0).draw(np.random.default_rng(0), 5)
print(sum(mixture_points.stats.cache_hits.values()))
"""


@pytest.fixture
def installed():
    """A copy of the package in the working folder, which Python finds first."""
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(ROOT / "sdd_gym", "sdd_gym", ignore=ignore))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["engine/dynamics/records.py", "support/arrays.py"])
def test_a_change_to_any_source_of_the_kernels_starts_a_new_cache(installed, source):
    first, second = python(SAMPLE), python(SAMPLE)
    assert (first.stdout, second.stdout) == ("0\n", "1\n")
    assert "compiling" in first.stderr
    assert second.stderr == ""
    with (installed / source).open("a") as file:
        file.write("# changed\n")
    assert python(SAMPLE).stdout == "0\n"


def test_the_digest_covers_all_that_kernels_take_values_from():
    for file in (ROOT / "sdd_gym" / "engine").rglob("*.py"):
        if file.parent.name != "compiling":
            used = re.findall(r"^\s*(?:from|import) sdd_gym\.?([\w.]*)", file.read_text(), re.M)
            paths = [f"{module.replace('.', '/')}/" for module in used]
            covered = tuple(source.replace(".py", "/") for source in KERNEL_SOURCES)
            assert [path for path in paths if not path.startswith(covered)] == [], file


@pytest.mark.slow
@pytest.mark.parametrize("source", ["scenario/clock.py", "files/table.py"])
def test_workers_and_saved_cells_notice_a_change_to_any_module(installed, source):
    code = "from sdd_gym.support.storage import source_digest; print(source_digest())"
    before = python(code).stdout
    with (installed / source).open("a") as file:
        file.write("# changed\n")
    assert python(code).stdout != before


@pytest.mark.slow
def test_a_cache_that_can_only_be_read_is_used(installed):
    python(SAMPLE)
    denied = "import tempfile\ndef deny(**_): raise PermissionError\ntempfile.TemporaryFile = deny"
    assert python(denied + SAMPLE).stdout == "1\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "removal",
    [
        "import numba.core.codegen as c; c.JITCodeLibrary = type('Library', (), {})",
        "import numba.core.caching as c; del c.CompileResultCacheImpl",
    ],
)
def test_a_numba_that_lacks_an_internal_compiles_in_the_plain_way(installed, removal):
    draw = "\nprint(synthetic_city(0).draw(np.random.default_rng(0), 2))"
    plain = python(removal + SAMPLE + draw).stdout
    assert plain.splitlines()[1:] == python(SAMPLE + draw).stdout.splitlines()[1:]


@pytest.mark.slow
def test_the_engine_runs_where_no_cache_can_be_written(installed):
    # Files in the place of folders stop even a user whom permissions do not.
    (installed / "engine" / "__pycache__").touch()
    blocked = Path("blocked").absolute()
    blocked.touch()
    homes = dict.fromkeys(("HOME", "SDD_GYM_CACHE", "NUMBA_CACHE_DIR"), str(blocked))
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
from sdd_gym.policies.compiling import parts
assert not any(kernel.signatures for part in parts().values() for kernel, *_ in part.calls)
assert not {"torch", "matplotlib", "distributed"} & set(sys.modules)
""")


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"capacity": 2, "stock": "random", "travel_spread": 0.2, "traffic": [1, 2]},
        {"preparation_time": 9, "preemptive_returns": False},
    ],
)
def test_a_small_day_plays_without_numba_as_with_it(keys):
    code = f"""
import sdd_gym
agents = ["ppo", "attention", "random", "rollout:futures=2", "planner", "hindsight:moves=20000"]
agents += ["generalist"]
keys = dict(vehicles=2, expected_orders=14, horizon=40, deadline=30) | {keys}
result = sdd_gym.evaluate(agents, 1, **keys)
print([round(agent.delay_per_order, 6) for agent in result.agents.values()])
"""
    assert python(code, NUMBA_DISABLE_JIT="1").stdout == python(code).stdout


def test_other_peoples_numba_code_compiles_even_without_a_module():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    namespace["double"].__module__ = None
    assert numba.njit(namespace["double"])(2) == 4


def test_every_kernel_can_be_compiled_ahead_and_none_compiles_twice():
    compile_parts(parts(), jobs=1, progress=False)
    plain = SMALL, {"idle_at": "nearest", "depots": 1, "deadline_mix": [[30, 1], [90, 2]]}
    table = {"points": [[0, 0], [5, 5]], "minutes": [[0, 9], [7, 0]]}
    agents = ["weighted", "random", "ppo", "attention", "planner", "hindsight:moves=1000"]
    for keys in (
        *plain,
        {"capacity": 5, "preparation_time": 5},
        {"travel_times": table, "traffic": [1, 2]},
    ):
        keys = keys | {"expected_orders": 10}
        play(make(**keys), "ppo")
        sdd_gym.evaluate([*agents, "generalist", "rollout:futures=2"], days=1, **keys)
        sdd_gym.replay("planner", **keys).save("day.csv")
        for env_id in ("SDDPSD-v0", "SDDPSD-Routes-v0", "SDDPSD-Routes-v1"):
            envs = gym.make_vec(env_id, 2, **keys)
            envs.reset()
            seen = envs.step([0, 1])[0]
        sdd_gym.load_agent("generalist").act(seen)
    play(make(), orders=[[0, 5, 5]])
    listed = {kernel for part in parts().values() for kernel, *_ in part.calls}
    engine = [module for name, module in sys.modules.items() if name.startswith("sdd_gym.engine")]
    for kernel in (value for module in engine for value in vars(module).values()):
        if isinstance(kernel, Dispatcher) and kernel.targetoptions.get("nogil"):
            assert kernel in listed
            assert len(kernel.signatures) == 1, kernel


@pytest.mark.slow
def test_of_processes_that_start_together_one_compiles_and_the_others_wait():
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(python, SAMPLE, NUMBA_CACHE_DIR="shared") for _ in range(3)]
    assert sorted(run.result().stdout for run in runs) == ["0\n", "1\n", "1\n"]


@pytest.mark.slow
def test_compiling_says_what_it_is_at_and_answers_ctrl_c():
    log, environment = Path("log"), os.environ | {"NUMBA_CACHE_DIR": "empty"}
    with log.open("w") as file:
        process = start_command("compile", "--jobs", "2", stderr=file, env=environment)
    try:
        sign = "Compiling the simulation and the planners 0% after"
        wait_until(lambda: sign in log.read_text(), process)
        (helper,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130
        left = psutil.wait_procs([helper], timeout=5)[1]
        assert not left or helper.status() == psutil.STATUS_ZOMBIE
    finally:
        process.kill()


@pytest.mark.slow
def test_compile_refuses_where_nothing_can_be_kept():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    process = start_command("compile", stderr=subprocess.PIPE, env=environment, text=True)
    assert "cannot be kept" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_workers_run_after_the_parent_has():
    expected = play(make(**SMALL))[0][0]
    envs = gym.make_vec("SDDPSD-v0", 2, "async", vector_kwargs={"context": "fork"}, **SMALL)
    assert (envs.reset(seed=0)[0][0] == expected).all()
    envs.step([0, 0])
    envs.close()

"""Long commands show progress and can be stopped; endless ones are refused."""

import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import sdd_gym
from tests.helpers import SMALL, python, start_command, wait_until

ENDLESS = "--set vehicles=1 --set expected_orders=1000000"
HUNDRED = ",".join(map(str, range(1, 101)))
LARGE_GRID = f"--grid speed={HUNDRED} --grid deadline={HUNDRED} --grid depots={HUNDRED[:20]}"
PATIENCE = 20  # seconds; each of these would otherwise take an hour


def running(line, sign):
    """Start a command, and wait until it shows this sign of progress."""
    log = Path("log")
    with log.open("w") as file:
        process = start_command(*line.split(), stderr=file, start_new_session=True)
    try:
        wait_until(lambda: sign in log.read_text(), process)
    except AssertionError:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process, log


def busy_workers(process):
    def found():
        children = psutil.Process(process.pid).children()
        return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]

    wait_until(lambda: sum(sum(child.cpu_times()[:2]) > 2 for child in found()) == 2, process)
    return found()


def alive(processes):
    left = psutil.wait_procs(processes, timeout=3)[1]
    return [process for process in left if process.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "sign"),
    [
        (f"benchmark {ENDLESS} --days 1 --jobs 1 --agent myopic", "Playing days 0% after"),
        (f"replay {ENDLESS} --agent rollout", "Working"),
        (f"study fleet {LARGE_GRID}", "Preparing"),
    ],
    ids=["one long day", "one long decision", "a large grid"],
)
def test_a_long_command_shows_progress_and_answers_ctrl_c(line, sign):
    process, log = running(line, sign)
    try:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    finally:
        process.kill()
    assert "Traceback" not in log.read_text()


@pytest.mark.slow
def test_python_hears_ctrl_c_in_the_middle_of_a_long_day():
    python(f"""
import os, signal, threading, sdd_gym
sdd_gym.evaluate("myopic", 1)
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.alarm({PATIENCE})
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    sdd_gym.evaluate("myopic", 1, vehicles=1, expected_orders=1_000_000)
except KeyboardInterrupt:
    pass
else:
    raise SystemExit("the day ended")
""")


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_no_process_outlives_a_killed_one(victim):
    process, log = running(f"benchmark {ENDLESS} --days 2 --jobs 2 --agent myopic", "Playing days")
    try:
        workers = busy_workers(process)
        (process if victim == "parent" else workers[0]).kill()
        assert process.wait(PATIENCE) == {"parent": -signal.SIGKILL, "worker": 2}[victim]
        assert alive(workers) == []
    finally:
        subprocess.run(["pkill", "-KILL", "-g", str(process.pid)])
    assert ("a worker process died" in log.read_text()) == (victim == "worker")
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("study depots --set depots=10 --set method=enumerate", "8,476,605,280 layouts"),
        ("benchmark --days 10000000 --set expected_orders=1000000", "the limit is 1e+12"),
        ("study depots --set selection_days=1000000000000", "less than or equal to 100000"),
        ("train --days 1000000000000", "the limit is 1e+12"),
    ],
)
def test_work_that_could_never_finish_is_refused(cli, line, message):
    assert message in cli(line, status=2).err


def test_an_endless_grid_is_refused_before_it_is_listed():
    with pytest.raises(sdd_gym.InputError, match="1,000,000,000,000 cells"):
        sdd_gym.studies.delay(grid={"deadline": range(10**12)}, **SMALL)

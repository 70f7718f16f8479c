"""A real Dask scheduler and two worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.errors import InputError, Notice
from tests.helpers import SMALL, wait_until, without_timing
from tests.roads.streets import town

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and the workers, which start in a folder without the user's files."""
    folder = tmp_path_factory.mktemp("cluster")
    contact = folder / "scheduler.json"

    def start(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", contact]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    try:
        processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), processes[0])
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_digits_also_when_a_worker_is_killed(
    cluster, write, cli, monkeypatch
):
    from distributed import Client

    address, workers = cluster
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    keys = SMALL | {"locations": write("city.csv", "x,y\n1,2\n6,3\n4,8\n9,9\n"), "days": 20}

    agents = ["random", "anticipatory", "planner", "planner-learned", "hindsight:moves=100000"]
    remote = sdd_gym.evaluate(agents, scheduler=address, **keys)
    assert without_timing(remote) == without_timing(sdd_gym.evaluate(agents, **keys))
    streets = SMALL | {"roads": write("town.osm", town()), "traffic": [1, 2], "capacity": 3}
    here, there = (sdd_gym.evaluate("ppo", 4, scheduler=at, **streets) for at in (None, address))
    assert without_timing(there) == without_timing(here)
    own = {"demand": lambda rng: rng.uniform(0, 9, (20, 3)), "objective": lambda day: day.time}
    own |= {"allowed": lambda day: [day.order.x < 5, True], "vehicles": 2}
    here, there = (sdd_gym.evaluate("ppo", 4, scheduler=at, **own) for at in (None, address))
    assert there.day_rows() == here.day_rows()
    study = "study fleet --set locations=city.csv --grid deadline=40,90 --days 5 --json"
    remote = cli(f"{study} --out remote --scheduler {address}").json
    assert remote == cli(f"{study} --out local --jobs 1").json

    victim, calls = workers[0].pid, Path("calls").absolute()

    def fatal(observation):
        if os.getpid() == victim:
            with calls.open("a") as file:
                file.write(".")
            if calls.stat().st_size > 50:  # in the middle of its second day
                os.kill(victim, signal.SIGKILL)
        return int(observation[2] > 0)

    remote = sdd_gym.evaluate(fatal, scheduler=address, **keys)
    assert workers[0].wait(10) == -signal.SIGKILL
    assert without_timing(remote) == without_timing(sdd_gym.evaluate(fatal, **keys))

    with pytest.raises(FileNotFoundError, match="weights"):  # the agent's, not the cluster's
        sdd_gym.evaluate(lambda _: Path("weights.bin").read_bytes(), scheduler=address, **keys)

    monkeypatch.setattr("sdd_gym.support.cluster.WORKER_WAIT_SECONDS", 2)
    victim = workers[1].pid
    with pytest.warns(Notice, match="waiting"), pytest.raises(InputError, match="no workers left"):
        sdd_gym.evaluate(fatal, scheduler=address, **keys)


def test_an_unreachable_scheduler_is_a_plain_error(cli):
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli(f"benchmark --days 2 --scheduler {address}", status=2)
    assert f"cannot reach a Dask scheduler at '{address}'" in result.err


@pytest.mark.parametrize("address", ["nonsense://x", "127.0.0.1:port", "tcp://127.0.0.1"])
def test_a_malformed_address_is_refused_before_a_client_is_made(cli, monkeypatch, address):
    monkeypatch.setattr("distributed.Client", None)
    assert "An address looks like" in cli(f"benchmark --days 2 --scheduler {address}", status=2).err

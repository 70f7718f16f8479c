"""Finished cells are kept, and reused only for the very same question."""

import errno
import os
import signal
import subprocess
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import studies
from sdd_gym.errors import Notice
from tests.helpers import start_command, wait_until


def saved(folder="cells"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("[!.]*.json")}


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_goes_on_where_it_was(cli, stop):
    line = "study fleet --grid deadline=50,60,70,80,90,100 --days 150 --jobs 1"
    process = start_command(*line.split(), "--out", "out", stderr=subprocess.PIPE, text=True)
    wait_until(lambda: saved("out/cells"), process)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    done = saved("out/cells")
    assert 0 < len(done) < 6

    resumed = cli(f"{line} --out out --json")
    assert f"{len(done)} of 6 cells are already done" in resumed.err
    assert done.items() <= saved("out/cells").items()
    assert resumed.json == cli(f"{line} --json").json


def test_a_cell_is_reused_for_the_same_question_only(write):
    def new_cells(**changes):
        before = saved()
        keys = {"locations": "city.csv", "expected_orders": 30, "days": 3, "cache": "cells"}
        studies.fleet("agent", **keys | changes)
        return len(saved().items() - before.items())

    write("city.csv", "x,y\n1,2\n6,3\n4,8\n")
    sdd_gym.save_agent(sdd_gym.load_agent("ppo"), "agent")
    assert [new_cells(), new_cells()] == [1, 0]
    for changes in ({"days": 4}, {"seed": 1}, {"speed": 20}, {"threshold": 2}, {"depots": 1}):
        assert new_cells(**changes) == 1
    write("city.csv", "x,y\n1,2\n6,3\n4,9\n")
    assert new_cells() == 1
    sdd_gym.save_agent(sdd_gym.load_agent("anticipatory"), "agent", overwrite=True)
    assert new_cells() == 1
    for path in saved():
        path.write_text("{damaged")
    assert new_cells() == 1


def test_a_users_function_is_never_cached():
    studies.delay(lambda _: 0, expected_orders=5, days=2, cache="cells")
    assert not saved()


@pytest.fixture
def full_disk(monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fail)


@pytest.mark.usefixtures("full_disk")
def test_on_a_full_disk_the_result_still_reaches_the_user(cli):
    keys = {"expected_orders": 30, "days": 2, "grid": {"deadline": [40, 60]}}
    with pytest.warns(Notice, match="No space left") as notices:
        study = studies.fleet(out="out", **keys)
    assert [str(notice.message)[:17] for notice in notices] == [
        "Finished cells ar",
        "The result is ret",
    ]
    assert study.cells == studies.fleet(**keys).cells
    line = "study fleet --set expected_orders=30 --days 2 --grid deadline=40,60 --jobs 1"
    assert cli(line).out == cli(f"{line} --out out", status=2).out == f"{study}\n"

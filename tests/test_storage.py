import csv
import errno
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.support.console import table
from sdd_gym.support.storage import locked, replacing, write_csv, write_json


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(write):
    def interrupted():
        with replacing("result.txt") as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    write("result.txt", "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"result.txt": "old"}


def test_a_path_that_cannot_be_written_is_named(write):
    with pytest.raises(InputError, match=r"cannot write file.result"):
        write_json(Path(write("file", "")) / "result.json", {})


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_text_never_becomes_a_formula(text):
    write_csv("out.csv", [{"name": text, "value": -1.5}])
    with Path("out.csv").open(newline="") as file:
        assert list(csv.reader(file))[1] == ["'" + text, "-1.5"]


def test_text_never_becomes_markup_or_a_terminal_code():
    assert table(["name"], [["[red]\x1b[2J"]]).splitlines()[-1] == r"[red]\x1b[2J"


def test_a_lock_refuses_a_second_holder():
    with locked(Path("lock")) as is_held, pytest.raises(InputError, match="taken"):
        locked(Path("lock"), "taken").__enter__()
    assert is_held


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_work_goes_on_where_the_file_system_has_no_locks(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with locked(Path("lock"), "taken") as is_held:
        assert not is_held
    with pytest.warns(UserWarning, match="lock"):
        sdd_gym.learning.train(
            out="run", algo="es", steps=100, expected_orders=5, validation_days=2, jobs=1
        )

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from sdd_gym.cli.main import main

# The tests already run side by side; more threads in each would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Read now, because tests change the working folder.
DATA = os.environ.get("SDD_GYM_DATA") and Path(os.environ["SDD_GYM_DATA"]).absolute()


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    """Every test runs in an empty folder, with a cache of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDD_GYM_CACHE", str(tmp_path / ".cache"))


@pytest.fixture
def data():
    if not DATA:
        pytest.skip("set SDD_GYM_DATA to the folder with iowa_city/ and chicago/")
    return DATA


@pytest.fixture
def write():
    def write_file(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write_file


@pytest.fixture
def cli(capsys):
    """Run a command line, given as words or split at spaces, in this process."""

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        as_json = status == 0 and "--json" in line
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if as_json else None)

    return run

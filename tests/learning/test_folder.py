"""A run never loses its best agent."""

import itertools
import json
import shutil
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.learning import train
from tests.helpers import SMALL

RUN = SMALL | {"algo": "es", "steps": 900, "population": 4, "generation_days": 2, "seed": 1}
RUN |= {"validations": 3, "validation_days": 6}


@pytest.fixture(autouse=True)
def _quick_pictures(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path: Path(path).touch())


def saved_score(folder):
    """Of the folder's agent, as it really plays."""
    if not Path(folder, "manifest.json").exists():
        return float("inf")
    return sdd_gym.evaluate(Path(folder), 6, 1_000_000, **SMALL).change_from_myopic


def stopped_at(write, monkeypatch, **run):
    """Train until just before that write or deletion; false if the run ends first."""
    calls = itertools.count()

    def stopping(real):
        def call(path, *arguments):
            if path.exists() and next(calls) == write:
                raise KeyboardInterrupt
            return real(path, *arguments)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopping(Path.replace))
        patch.setattr(Path, "unlink", stopping(Path.unlink))
        try:
            train(**RUN | run)
        except KeyboardInterrupt:
            return True
    return False


@pytest.mark.slow
def test_a_stop_at_any_write_loses_nothing(monkeypatch):
    whole = train(out="whole", **RUN)
    assert whole.change_from_myopic < whole.curve[0]["change_from_myopic"]
    scores = []
    for write in itertools.count():
        if not stopped_at(write, monkeypatch, out=f"run{write}"):
            break
        scores.append(saved_score(f"run{write}"))
        resumed = train(out=f"run{write}", **RUN)
        assert resumed.change_from_myopic == whole.change_from_myopic
        assert saved_score(f"run{write}") == pytest.approx(whole.change_from_myopic)
    assert len(scores) > 12
    assert scores == sorted(scores, reverse=True)


@pytest.mark.slow
def test_without_its_checkpoint_a_run_keeps_its_agent_whenever_it_is_stopped(monkeypatch):
    best = train(out="whole", **RUN).change_from_myopic
    Path("whole/checkpoint.npz").write_bytes(b"damaged")
    with pytest.raises(
        InputError, match=r"checkpoint.npz is damaged.*Delete it.*agent so far stays"
    ):
        train(out="whole", **RUN)
    Path("whole/checkpoint.npz").unlink()
    for write in range(4):
        assert stopped_at(write, monkeypatch, out=shutil.copytree("whole", f"run{write}"))
        assert saved_score(f"run{write}") == pytest.approx(best)


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"damaged"), Path.unlink])
def test_a_finished_run_with_damaged_weights_says_how_to_recover(damage, capsys):
    last = train(out="run", **RUN).curve[-1]
    damage(next(Path("run").glob("weights-*")))
    with pytest.raises(InputError, match=r"weights-.*delete run/manifest.json and run this again"):
        train(out="run", progress=True, **RUN)
    assert "finished" not in capsys.readouterr().err
    Path("run/manifest.json").unlink()
    with pytest.warns(Notice, match="the checkpoint's takes its place"):
        recovered = train(out="run", **RUN)
    assert recovered.change_from_myopic == last["change_from_myopic"]
    assert saved_score("run") == pytest.approx(last["change_from_myopic"])


def test_a_damaged_run_file_says_how_to_go_on():
    train(out="run", **RUN)
    Path("run/run.json").write_text("{")
    with pytest.raises(InputError, match="--start-from run and another --out"):
        train(out="run", **RUN)


def test_a_run_starts_from_a_python_file_and_takes_jobs_from_its_config(write, cli):
    write("mine.py", "import sdd_gym\nagent = sdd_gym.load_agent('ppo')")
    write("run.toml", "expected_orders = 9\n[train]\njobs = 1\nalgo = 'es'\nsteps = 9")
    cli("train --config run.toml --start-from mine.py:agent --days 1 --out run")
    manifest = json.loads(Path("run/manifest.json").read_text())
    assert manifest["started_from"] == {"agent": "mine.py:agent"}
    write("run.toml", "[train]\njobs = 0")
    assert "jobs=0" in cli("train --config run.toml", status=2).err

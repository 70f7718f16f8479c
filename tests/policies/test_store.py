import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.policies.store import pack_arrays

PPO = sdd_gym.load_agent("ppo")


@pytest.fixture
def folder():
    return sdd_gym.save_agent(PPO, "mine", seed=3)


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_an_agent_comes_back_as_it_was_saved(folder):
    agent = sdd_gym.load_agent(folder)
    assert (agent.name, agent.fingerprint) == ("mine", PPO.fingerprint)


def test_a_folder_named_like_a_shipped_agent_is_not_silently_passed_over(capsys):
    mine = sdd_gym.load_agent("weighted")
    folder = sdd_gym.save_agent(mine, "ppo")
    for name in (folder, "./ppo"):
        assert sdd_gym.load_agent(name).fingerprint == mine.fingerprint
    assert capsys.readouterr().err == ""
    assert sdd_gym.load_agent("ppo").fingerprint == PPO.fingerprint
    assert "say ./ppo" in capsys.readouterr().err


def test_saving_over_an_agent_takes_a_flag(folder):
    other = sdd_gym.load_agent("weighted")
    with pytest.raises(InputError, match="already holds an agent"):
        sdd_gym.save_agent(other, folder)
    sdd_gym.save_agent(other, folder, overwrite=True)
    assert sdd_gym.load_agent(folder).fingerprint == other.fingerprint
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observation_version": 2}, "observation version 2, but SDDPSD-v0 has version 1"),
        ({"format_version": 2}, "upgrade sdd-gym"),
        ({"format_version": None}, "format_version is None"),
        ({"policy": "oracle"}, "unknown policy 'oracle'"),
        ({"weights": "gone.npz"}, "cannot read"),
        ({"weights": None}, "names no weights file"),
        ({"parameters": []}, "damaged"),
    ],
)
def test_a_wrong_manifest_is_refused(folder, changes, message):
    edit_manifest(folder, **changes)
    with pytest.raises(InputError, match=message):
        sdd_gym.load_agent(folder)


@pytest.mark.parametrize("pattern", ["*.json", "*.npz"])
def test_a_truncated_file_is_refused(folder, pattern):
    (path,) = folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{path.name} is damaged"):
        sdd_gym.load_agent(folder)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize(
    ("linear", "message"),
    [
        (np.zeros(5), "linear has shape"),
        (np.full(32, np.nan), "not finite"),
        (np.array([Trap()]), "pickle"),
    ],
)
def test_wrong_weights_are_refused_even_with_the_right_checksum(folder, linear, message):
    data = pack_arrays(PPO.network._asdict() | {"linear": linear})
    (folder / "other.npz").write_bytes(data)
    edit_manifest(folder, weights="other.npz", weights_sha256=hashlib.sha256(data).hexdigest())
    with pytest.raises(InputError, match=message):
        sdd_gym.load_agent(folder)
    assert not Path("sprung").exists()

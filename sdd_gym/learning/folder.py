"""A run's folder: who owns it, and its checkpoint. It is also the best agent's folder."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.text import read_bytes
from sdd_gym.policies.store import pack_arrays, unpack_arrays
from sdd_gym.storage import check_version, check_writable, read_stored, write_bytes, write_json

RUN_FORMAT = 1
RUN, CHECKPOINT = "run.json", "checkpoint.npz"


@dataclass
class Progress:
    steps: int = 0
    seconds: float = 0.0
    curve: list[dict[str, float]] = field(default_factory=list)  # one entry per validation


@contextlib.contextmanager
def claimed(folder: Path, run: dict[str, Any]) -> Iterator[None]:
    """Hold `folder` for this run: it must be new, empty, or this same run's."""
    check_writable(folder)
    _check_owner(folder, run)
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another process is training in {folder}; choose another --out") from None
    try:
        if not _check_owner(folder, run):
            write_json(folder / RUN, {"format_version": RUN_FORMAT} | run)
        yield
    finally:
        lock.release()


def _check_owner(folder: Path, run: dict[str, Any]) -> bool:
    """Whether this run has already started in `folder`."""
    if not (folder / RUN).exists():
        if any(not path.name.startswith(".") for path in folder.glob("*")):
            raise InputError(
                f"{folder} is not empty and holds no training run; choose another --out"
            )
        return False
    stored = read_stored(folder / RUN, RUN_FORMAT)
    before = stored.get("settings", {})
    changes = [
        f"{key} was {before[key]!r}"
        for key, value in run["settings"].items()
        if key in before and before[key] != value and key != "start_from"
    ]
    changes += [
        f"another {key}"
        for key, value in run["digests"].items()
        if stored.get("digests", {}).get(key) != value
    ]
    if changes:
        raise InputError(
            f"{folder} holds another run ({'; '.join(changes)}). Choose another --out; "
            f"to build on that run, add --start-from {folder}"
        )
    return True


def save_checkpoint(folder: Path, progress: Progress, state: dict[str, Any]) -> None:
    header = json.dumps({"format_version": RUN_FORMAT} | asdict(progress))
    write_bytes(folder / CHECKPOINT, pack_arrays(state | {"progress": np.array(header)}))


def load_checkpoint(folder: Path) -> tuple[Progress, dict[str, Any]] | None:
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    state = unpack_arrays(read_bytes(path), path)
    if "progress" not in state:
        raise InputError(f"{path} is damaged: it does not say how far the run came")
    header = json.loads(str(state.pop("progress")))
    check_version(path, header.pop("format_version", None), RUN_FORMAT)
    return Progress(**header), state

"""A run's folder: who owns it, its checkpoint, and the best agent, whose folder it is too."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, NewerFormatError, warn
from sdd_gym.files.formats.text import read_bytes
from sdd_gym.learning.mix import Score
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.learning.trainer import Trainer
from sdd_gym.policies.loading import load_agent
from sdd_gym.policies.store import MANIFEST, pack_arrays, read_manifest, unpack_arrays
from sdd_gym.support.storage import (
    check_version,
    check_writable,
    locked,
    read_stored,
    write_bytes,
    write_json,
)

RUN_FORMAT = 1
RUN, CHECKPOINT = "run.json", "checkpoint.npz"

_BY_CONTENT = "roads_by_content"  # without it, a digest also took in the code that read the roads
_WITHOUT_CHECKPOINT = (
    "Delete it and run this again to train from step 0; the best agent so far stays until a better "
    "one is found. Or build on that agent, with --start-from and another --out"
)


@dataclass(frozen=True)
class Best:
    steps: int
    score: Score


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
    busy = f"another process is training in {folder}; choose another --out"
    with locked(folder / ".lock", refusal=busy) as is_held:
        if not is_held:
            warn(f"{folder} cannot be locked, so see to it that no other process trains there.")
        if not _check_owner(folder, run):
            write_json(folder / RUN, {"format_version": RUN_FORMAT, _BY_CONTENT: True} | run)
        yield


def _check_owner(folder: Path, run: dict[str, Any]) -> bool:
    """Whether this run has already started in `folder`."""
    if not (folder / RUN).exists():
        if any(not path.name.startswith(".") for path in folder.glob("*")):
            raise InputError(
                f"{folder} is not empty and holds no training run; choose another --out"
            )
        return False
    with _damage(
        folder / RUN, f"To build on its agent, add --start-from {folder} and another --out"
    ):
        stored = read_stored(folder / RUN, RUN_FORMAT)
    if changes := _differences(stored, run):
        raise InputError(
            f"{folder} holds another run ({'; '.join(changes)}). Choose another --out; "
            f"to build on that run, add --start-from {folder}"
        )
    return True


def _differences(stored: dict[str, Any], run: dict[str, Any]) -> list[str]:
    """A setting that the stored run did not know is no difference."""
    before, digests = stored.get("settings", {}), stored.get("digests", {})
    changes = [
        f"{key} was {before[key]!r}"
        for key, value in run["settings"].items()
        if key in before and before[key] != value and key != "start_from"
    ]
    if _BY_CONTENT not in stored and '"roads"' in json.dumps(stored):
        keys = stored.get("scenario", {})  # depots that were sited move with the streets
        if all(run["scenario"].get(key) == keys[key] for key in keys.keys() - {"depots"}):
            warn("This run began under an earlier release, so its roads are known only by name.")
            digests = digests | {"scenario": run["digests"]["scenario"]}
    return changes + [
        f"another {key}" for key, v in run["digests"].items() if digests.get(key) != v
    ]


def default_folder(run: dict[str, Any]) -> Path:
    """The one in `runs/` where this run began, under any release; or else a new one."""
    algo = run["settings"]["algo"]
    for path in sorted(Path("runs").glob(f"{algo}-{'[0-9a-f]' * 8}/{RUN}")):
        with contextlib.suppress(InputError):
            stored = read_stored(path, RUN_FORMAT)
            later = run["settings"].keys() - stored.get("settings", {}).keys()
            usual = TrainSettings().model_dump(mode="json", include=later)
            if not _differences(stored, run) and usual.items() <= run["settings"].items():
                return path.parent
    return Path("runs", f"{algo}-{hashlib.sha256(json.dumps(run).encode()).hexdigest()[:8]}")


def save_checkpoint(folder: Path, progress: Progress, state: dict[str, Any]) -> None:
    header = json.dumps({"format_version": RUN_FORMAT} | asdict(progress))
    write_bytes(folder / CHECKPOINT, pack_arrays(state | {"progress": np.array(header)}))


def load_checkpoint(folder: Path) -> tuple[Progress, dict[str, Any]] | None:
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    with _damage(path, _WITHOUT_CHECKPOINT):
        state = unpack_arrays(read_bytes(path), path)
        header = json.loads(str(state.pop("progress")))
        check_version(path, header.pop("format_version", None), RUN_FORMAT)
        return Progress(**header), state


def resume(folder: Path, trainer: Trainer) -> Progress:
    """Bring the trainer to the folder's checkpoint, if there is one."""
    progress, state = load_checkpoint(folder) or (Progress(), None)
    if state is not None:
        with _damage(folder / CHECKPOINT, _WITHOUT_CHECKPOINT):
            trainer.restore(state, progress.steps)
    return progress


def best_agent(folder: Path) -> Best | None:
    """How good the folder's agent is, once it has been found whole."""
    if not (folder / MANIFEST).exists():
        return None
    advice = (
        f"Restore it from a copy if you can. Or delete {folder / MANIFEST} and run this again: "
        "the checkpoint's agent then takes its place"
    )
    with _damage(folder / MANIFEST, advice):
        load_agent(folder)
        manifest = read_manifest(folder)
        return Best(manifest["steps"], Score(**manifest["validation"]))


@contextlib.contextmanager
def _damage(path: Path, advice: str) -> Iterator[None]:
    """Say how to go on from a file that cannot be used."""
    try:
        yield
    except NewerFormatError:
        raise
    except InputError as error:
        raise InputError(f"{error}. {advice}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path} is damaged: {error!r}. {advice}") from None

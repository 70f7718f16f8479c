"""An agent's folder: `manifest.json`, and the weights that it names, without pickle."""

import hashlib
import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sdd_gym.engine.observations.features import OBSERVATION_VERSION
from sdd_gym.errors import InputError
from sdd_gym.files.formats.text import read_bytes
from sdd_gym.policies.adapters.model import last_saw_changed_observations, training_stack
from sdd_gym.policies.kinds import kinds_of_agent
from sdd_gym.support.storage import PathLike, read_stored, write_bytes, write_json

AGENT_FORMAT = 1
MANIFEST = "manifest.json"

Weights = TypeVar("Weights")


def save_agent(agent: Any, folder: PathLike, overwrite: bool = False, **details: Any) -> Path:
    """Save a learned scorer or planner, or an SB3 model with a `FleetPolicy`, for `load_agent`.

    `details` go into the manifest: the command, the seed, the training time.

    Examples:
        >>> folder = sdd_gym.save_agent(sdd_gym.load_agent("planner:tight=0.7"), "careful")
        >>> sdd_gym.load_agent(folder).name
        'careful'
    """
    scorer = getattr(agent, "policy", agent)
    if hasattr(scorer, "scorer"):
        _check_plain_observations(agent)
        scorer = scorer.scorer()
    saving = {name: kind.save for name, kind in kinds_of_agent(scorer).items() if kind.save}
    if not saving:
        raise InputError(
            f"cannot save {type(agent).__name__} as an agent: only learned scorers, planners "
            "and models with a FleetPolicy have weights that the engine can run"
        )
    folder = Path(folder)
    if (folder / MANIFEST).exists() and not overwrite:
        raise InputError(
            f"{folder} already holds an agent; choose another folder or pass overwrite=True"
        )
    kind, save = saving.popitem()
    arrays, parameters = save(scorer)
    data = pack_arrays(arrays)
    digest = hashlib.sha256(data).hexdigest()
    # New weights get a new name and the manifest comes last, so a kill leaves a whole agent.
    weights = folder / f"weights-{digest[:8]}.npz"
    write_bytes(weights, data)
    manifest = {
        "format_version": AGENT_FORMAT,
        "policy": kind,
        "parameters": parameters,
        "observation_version": OBSERVATION_VERSION,
        "weights": weights.name,
        "weights_sha256": digest,
    }
    write_json(
        folder / MANIFEST, manifest | {k: v for k, v in details.items() if k not in manifest}
    )
    for outdated in set(folder.glob(f"weights-{'[0-9a-f]' * 8}.npz")) - {weights}:
        outdated.unlink()
    return folder


def _check_plain_observations(model: Any) -> None:
    wrappers = training_stack(model).names
    if wrappers or last_saw_changed_observations(model):
        raise InputError(
            f"cannot save a model that was trained under {', '.join(wrappers) or 'a wrapper'}: a "
            "saved agent gets plain observations, and one network for all vehicles cannot take in "
            "statistics that differ by vehicle. Train with VecNormalize(norm_obs=False), or keep "
            "the model with model.save"
        )


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_stored(folder / MANIFEST, AGENT_FORMAT)
    found = manifest.get("observation_version")
    if found != OBSERVATION_VERSION:
        raise InputError(
            f"{folder} is for observation version {found!r}, "
            f"but SDDPSD-v0 has version {OBSERVATION_VERSION}"
        )
    if not isinstance(manifest.get("parameters", {}), dict):
        raise InputError(f"{folder / MANIFEST} is damaged: its parameters are not an object")
    return manifest


def read_weights(
    folder: Path, manifest: dict[str, Any], check: Callable[[dict[str, Any]], Weights]
) -> Weights:
    """The arrays that the manifest names, as `check` accepts them."""
    name = manifest.get("weights")
    if not isinstance(name, str):
        raise InputError(f"{folder / MANIFEST} is damaged: it names no weights file")
    path = folder / name
    data = read_bytes(path)
    if hashlib.sha256(data).hexdigest() != manifest.get("weights_sha256"):
        raise InputError(f"{path} is damaged: its checksum is not the one in {MANIFEST}")
    arrays = unpack_arrays(data, path)
    try:
        return check(arrays)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def pack_arrays(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpack_arrays(data: bytes, source: Path) -> dict[str, Any]:
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return dict(arrays)
    except (ValueError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} is damaged: {error}") from None

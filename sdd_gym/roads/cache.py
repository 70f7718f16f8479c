"""Arrays that take long to work out, kept on disk under a digest of all that they depend on."""

import hashlib
import tempfile
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.errors import InputError, warn
from sdd_gym.support.storage import cache_folder, locked, replacing, source_digest

CACHE_FORMAT = 2
IN_MEMORY = 6  # entries

_recent: OrderedDict[str, dict[str, Any]] = OrderedDict()


def digest_of(*parts: Any) -> str:
    """A digest of the arguments and of the package's code, so that nothing stale is read."""
    digest = hashlib.sha256(source_digest().encode())
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]


def cached(key: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The entry, from disk or newly made. One process makes it while the others wait."""
    if key not in _recent:
        path = _folder() / f"{key}.npz"
        if (arrays := _read(path)) is None:
            with locked(path.with_suffix(".lock")):
                arrays = _read(path) or _write(path, make())
        _recent[key] = arrays
        if len(_recent) > IN_MEMORY:
            _recent.popitem(last=False)
    return _recent[key]


def _folder() -> Path:
    return cache_folder("roads") or Path(tempfile.gettempdir(), "sdd-gym-roads")


def _read(path: Path) -> dict[str, Any] | None:
    """The entry, or None if it is missing or damaged."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
    except Exception:  # damage can make a zip file or an array's header raise anything
        return None
    version, checksum = (str(arrays.pop(name, "")) for name in ("format_version", "checksum"))
    return arrays if (version, checksum) == (str(CACHE_FORMAT), _checksum(arrays)) else None


def _checksum(arrays: dict[str, Any]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = np.ascontiguousarray(arrays[name])
        digest.update(repr((name, array.dtype.str, array.shape)).encode())
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def _write(path: Path, arrays: dict[str, Any]) -> dict[str, Any]:
    try:
        with replacing(path) as draft:
            np.savez(draft, format_version=CACHE_FORMAT, checksum=_checksum(arrays), **arrays)
    except InputError as error:
        warn(f"The road table is not kept, so each process builds its own: {error}")
    return arrays

"""Writing files whole or not at all, and finding what this package has stored or ships."""

import contextlib
import csv
import hashlib
import io
import json
import os
import re
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import filelock
import platformdirs

from sdd_gym.errors import InputError, NewerFormatError

PathLike: TypeAlias = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_FILE_SUFFIXES = {".csv", ".tsv", ".json", ".tex", ".md", ".txt", ".toml", ".html", ".xlsx"}
_FILE_SUFFIXES |= {".parquet", ".png", ".pdf", ".svg", ".jpg", ".jpeg", ".gif", ".eps", ".docx"}
_DRAFT = re.compile(r"\.[0-9a-f]{8}\.draft(\.\w+)?")
STALE_SECONDS = 600
PACKAGE = Path(__file__).parents[1]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` if the block succeeds."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}.draft{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_stale_drafts(target.parent)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _clear_stale_drafts(folder: Path) -> None:
    """A process that is killed leaves its draft behind. A recent one may still be in use."""
    with contextlib.suppress(OSError):
        for draft in (folder / name for name in os.listdir(folder) if _DRAFT.fullmatch(name)):
            with contextlib.suppress(OSError):
                if time.time() - draft.stat().st_mtime > STALE_SECONDS:
                    draft.unlink()


@contextlib.contextmanager
def locked(path: Path, refusal: str | None = None) -> Iterator[bool]:
    """Hold this lock file, and give True; or give False where the file system has no locks.

    It waits for another holder, unless there is a `refusal` to raise.
    """
    with contextlib.ExitStack() as held:
        try:
            _try_a_lock(path.parent)
            held.enter_context(filelock.FileLock(path, timeout=0 if refusal else -1))
            is_held = True
        except filelock.Timeout:
            raise InputError(refusal) from None
        except OSError:  # there are no locks, or it is another user's file
            is_held = False
        yield is_held


def _try_a_lock(folder: Path) -> None:
    """Ask the system itself. Without locks, some releases of filelock wait for ever, and others
    make do with a plain file, which would outlive a process that is killed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as trial:
            fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)


def check_writable(folder: PathLike) -> None:
    """Fail before a long run, not after it, if its results could not be saved in `folder`."""
    existing = next(path for path in (Path(folder), *Path(folder).parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}: no permission")


def check_is_folder(path: PathLike, suffixes: Sequence[str] = ()) -> None:
    """Refuse to make a folder whose name is plainly meant as a file's. `suffixes` would be fine."""
    if Path(path).suffix.lower() in _FILE_SUFFIXES and not Path(path).is_dir():
        files = f"a file that ends in {', '.join(suffixes)}, or " if suffixes else ""
        raise InputError(f"cannot write {path}: name {files}a folder")


def cache_folder(name: str) -> Path | None:
    """A folder in the user's cache, if that can be written to."""
    folder = Path(os.environ.get("SDD_GYM_CACHE") or platformdirs.user_cache_dir("sdd-gym")) / name
    try:
        check_writable(folder)
    except InputError:
        return None
    return folder


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_json(path: PathLike, content: Any) -> None:
    write_bytes(path, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode())


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows; text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(name)) for name in columns] for row in rows)
    write_bytes(path, text.getvalue().encode())


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (cell[:1] + cell.lstrip()[:1]).strip(" ").startswith(
        _FORMULA_STARTS
    ):
        return "'" + cell
    return cell


def read_stored(path: PathLike, version: int) -> dict[str, Any]:
    """Read a JSON file that this package wrote, in a format of up to `version`."""
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} is damaged: it holds no JSON object")
    check_version(path, content.get("format_version"), version)
    return content


def check_version(source: PathLike, found: Any, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{source}: format_version is {found!r}; expected {newest}")
    if found > newest:
        raise NewerFormatError(
            f"{source} has format_version {found}, but this sdd-gym reads up to {newest}; "
            "upgrade sdd-gym"
        )


def shipped(folder: str) -> Path:
    """`agents` or `configs`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / "data" / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


@cache
def source_digest(*parts: str) -> str:
    """Changes with any Python file in these parts of the package; by default, in all of it."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")):
        if not parts or name.startswith(parts):
            digest.update(f"{name}\0{(PACKAGE / name).read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:16]

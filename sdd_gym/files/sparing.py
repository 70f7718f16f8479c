"""No result may take the place of a file that it was made from."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.support.storage import PathLike

MOST_LISTED = 10_000  # items; a longer list is data, and names no files


def check_spares(inputs: Any, *outputs: PathLike | None) -> None:
    """Refuse to write these files over any of `inputs`, however the paths are spelled.

    `inputs` are arguments as they were given: paths, and lists and dicts that hold some.
    """
    for output in filter(None, outputs):
        target = os.path.realpath(output)  # which also sees through folders that are yet to be made
        if os.path.isfile(target) and any(os.path.samefile(target, f) for f in files_in(inputs)):
            raise InputError(
                f"{output} is an input, and the result would replace it. Write the result elsewhere"
            )


def study_files(folder: PathLike | None, *kinds: str) -> list[Path]:
    """What these studies write into a folder. Their pictures depend on the answers."""
    if folder is None:
        return []
    tables = (Path(folder, kind + suffix) for kind in kinds for suffix in (".json", ".csv"))
    return [*tables, *Path(folder).glob("*.png")]


def files_in(given: Any) -> Iterator[str]:
    """The absolute paths of the files that an argument names, at any depth."""
    if isinstance(given, str | os.PathLike):
        yield from _named_by(os.fspath(given))
    elif isinstance(given, Mapping):
        yield from files_in(list(given.values()))
    elif isinstance(given, list | tuple) and len(given) <= MOST_LISTED:
        for item in given:
            yield from files_in(item)


def _named_by(text: str) -> Iterator[str]:
    """A path may be typed loosely, be that of an agent's folder, or have ":NAME" after it."""
    loose = os.path.expanduser(text.strip().replace("\\", "/"))
    for name in dict.fromkeys([text, loose, text.rpartition(":")[0]]):
        for path in name, os.path.join(name, "manifest.json"):
            if name and os.path.isfile(path):
                yield os.path.abspath(path)

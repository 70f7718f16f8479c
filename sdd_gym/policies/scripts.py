"""An agent from a user's Python file."""

import inspect
import os
import runpy
import sys
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError, during, unknown


def from_script(path: str, name: str) -> Any:
    """Run the file and return what it calls `name`; of a class, an instance."""
    if not os.path.isfile(path):
        raise InputError(f"cannot read {path}: no such file")
    defined = _run(Path(path).resolve())
    if name not in defined:
        own = [key for key, value in defined.items() if callable(value) and key[0] != "_"]
        raise InputError(f"{path} defines no {name!r}; {unknown('name', name, own)}")
    found = defined[name]
    if not inspect.isclass(found):
        return found
    if inspect.isabstract(found):
        missing = " and ".join(sorted(getattr(found, "__abstractmethods__", ())))
        raise InputError(f"{path}: the class {name} must define {missing}")
    try:
        inspect.signature(found).bind()
    except TypeError as error:
        raise InputError(
            f"{path}: cannot make a {name} without arguments ({error}). "
            f"Add a line such as `agent = {name}(...)`, and say {path}:agent"
        ) from None
    with during(f"{path}:{name}"):
        return found()


def _run(script: Path) -> dict[str, Any]:
    """Run the file as `python script` would, with the modules beside it in reach."""
    folder, before = str(script.parent), set(sys.modules)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(str(script))
    except ModuleNotFoundError as error:
        raise InputError(f"cannot run {script}: {error}") from None
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports inside its functions
        # Forget the modules beside the script, so that they are pickled by value for workers.
        new = set(sys.modules) - before
        siblings = {name for name in new if _lies_in(sys.modules[name], script.parent)}
        for name in new:
            if name.partition(".")[0] in siblings:
                del sys.modules[name]


def _lies_in(module: Any, folder: Path) -> bool:
    spec = getattr(module, "__spec__", None)
    places = spec and (spec.submodule_search_locations or [spec.origin])
    return any(isinstance(place, str) and Path(place).parent == folder for place in places or ())

"""How kernels are compiled and cached."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from sdd_gym.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would be pure overhead.
# No fastmath: results must not depend on the processor.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

CHECKED = bool(cast(Any, numba.config).BOUNDSCHECK)

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
ENGINE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def inlined(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return _inner(function, forceinline=True)


def routine(function: Function) -> Function:
    """Compile a larger function that only kernels call."""
    return _inner(function)


def pasted(function: Function) -> Function:
    """Have Numba paste a function's body into its callers, before it works out any types.

    Only so may a helper return part of an array. It also spares a step that merely calls large
    routines a compilation of its own, in which Numba would optimise all of them once more.
    """
    return _inner(function, inline="always")


def _inner(function: Function, **options: Any) -> Function:
    options["no_cpython_wrapper"] = True
    compiled: Any = numba.njit(**options, **_OPTIONS)(function)
    if compiled is not function:
        # Numba would compile it anew for every constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda types, named: resolve(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and cache it on disk where that is possible."""
    # Numba names the cache after the function and watches only the function's own file.
    # With the digest in the name, a change to any engine file starts a new cache.
    function.__qualname__ += f"_{ENGINE_DIGEST}{'_checked' * CHECKED}"
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    if cache := getattr(compiled, "_cache", None):
        cache.save_overload = _optional(cache.save_overload)
    return cast(Function, compiled)


def _optional(save: Callable[..., None]) -> Callable[..., None]:
    def save_if_possible(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError as error:
            warn(
                f"Cannot keep the compiled engine ({error.strerror}); the next run compiles again."
            )

    return save_if_possible


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    shown = False

    def on_start(self, started: Any) -> None:
        # This hears of everyone's functions, and a generated one may have no module.
        ours = str(started.data["dispatcher"].py_func.__module__).startswith(__package__)
        if ours and not self.shown and multiprocessing.parent_process() is None:
            self.shown = True
            print("sdd-gym: compiling the engine; later runs start at once.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


cast(Any, event).register("numba:compile", _CompileNotice())

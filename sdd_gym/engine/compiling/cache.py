"""The kernels' cache on disk: never stale, shared between processes, and optional."""

import contextlib
import functools
import gc
import hashlib
import multiprocessing
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, cast

import filelock
import numba

from sdd_gym.console import note
from sdd_gym.errors import warn

CHECKED = bool(cast(Any, numba.config).BOUNDSCHECK)

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
ENGINE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]

# Called before a kernel is compiled. It may raise, and then nothing is.
before_compiling: ContextVar[Callable[[], None]] = ContextVar("before_compiling")


def cached(function: Any, **options: Any) -> Any:
    # Numba names the cache after the function and watches only the function's own file.
    # With the digest in the name, a change to any engine file starts a new cache.
    function.__qualname__ += f"_{ENGINE_DIGEST}{'_checked' * CHECKED}"
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder
        compiled = numba.njit(**options)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    cache, load_or_compile = compiled._cache, compiled.compile
    load, save = cache.load_overload, cache.save_overload

    def in_turn(signature: Any) -> Any:
        with _lock(cache.cache_path, function.__qualname__), _without_collecting():
            return load_or_compile(signature)

    def load_or_announce(*arguments: Any) -> Any:
        if (loaded := load(*arguments)) is None:
            before_compiling.get(say_compiling)()
        return loaded

    def save_if_possible(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError as error:
            warn(f"Cannot keep the compiled engine ({error.strerror}); each run compiles again.")

    compiled.compile, cache.load_overload = in_turn, load_or_announce
    cache.save_overload = save_if_possible
    return compiled


def is_kept(kernel: Any) -> bool:
    return hasattr(kernel, "_cache") and kernel._cache.cache_path is not None


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects; searching them for garbage is a sixth of its time."""
    with contextlib.ExitStack() as afterwards:
        if gc.isenabled():
            gc.disable()
            afterwards.callback(gc.enable)
        yield


@contextlib.contextmanager
def _lock(folder: str | None, name: str) -> Iterator[None]:
    """While one process compiles a kernel, the others wait for it and then load it.

    That also keeps two writers from losing each other's entries in Numba's index.
    """
    with contextlib.ExitStack() as held:
        if folder is not None:
            with contextlib.suppress(OSError, NotImplementedError):  # a file system without locks
                held.enter_context(filelock.FileLock(Path(folder, f"{name}.lock")))
        yield


@functools.cache
def say_compiling() -> None:
    """Explain the pause of a first run, once."""
    if multiprocessing.parent_process() is None:
        note("sdd-gym: compiling the engine; later runs start at once.")

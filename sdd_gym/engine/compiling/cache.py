"""The kernels' cache on disk: never stale, shared between processes, and optional."""

import contextlib
import functools
import gc
import inspect
import multiprocessing
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import numba
from numba.core import caching

from sdd_gym.errors import warn
from sdd_gym.support.console import note
from sdd_gym.support.storage import cache_folder, locked, source_digest

CHECKED = bool(cast(Any, numba.config).BOUNDSCHECK)

# Kernels hold the values of the constants that they use, so this covers all that they may import.
KERNEL_SOURCES = ("engine/", "support/arrays.py")

# Called before a kernel is compiled. It may raise, and then nothing is.
before_compiling: ContextVar[Callable[[], None]] = ContextVar("before_compiling")


def cached(function: Any, **options: Any) -> Any:
    # Numba names a cache after its function, so a change to any source starts a new one.
    function.__qualname__ += f"_{source_digest(*KERNEL_SOURCES)}"
    if CHECKED:
        function.__qualname__ += "_checked"
    compiled: Any = numba.njit(**options)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    try:
        cache = _Folders(function)
    except (AttributeError, TypeError, RuntimeError):  # this Numba lacks an internal
        with contextlib.suppress(RuntimeError):  # there is no folder to write to
            compiled.enable_caching()
        return compiled
    load_or_compile = compiled.compile

    def in_turn(signature: Any) -> Any:
        """While one process compiles a kernel, the others wait for it and then load it."""
        with contextlib.ExitStack() as stack:
            if cache.cache_path is not None:
                name = f"{function.__module__}.{function.__qualname__}.lock"
                stack.enter_context(locked(Path(cache.cache_path, name)))
            stack.enter_context(_without_collecting())
            return load_or_compile(signature)

    compiled._cache, compiled.compile = cache, in_turn
    return compiled


class _Folders:
    """A kernel's cache. It is written to the first folder that allows it.

    Unlike Numba's own, it also reads the earlier ones, which another user may have filled.
    """

    def __init__(self, function: Any) -> None:
        chosen, beside = cast(Any, numba.config).CACHE_DIR, Path(inspect.getfile(function)).parent
        folders = (
            chosen and Path(chosen, "sdd_gym"),
            beside / "__pycache__",
            cache_folder("kernels"),
        )
        self._caches = [_cache_in(folder, function) for folder in folders if folder]

    @functools.cached_property
    def cache_path(self) -> str | None:
        return next((one.cache_path for one in self._caches if _is_writable(one.cache_path)), None)

    def load_overload(self, *arguments: Any) -> Any:
        for cache in self._caches:
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                if (loaded := cache.load_overload(*arguments)) is not None:
                    return loaded
            if cache.cache_path == self.cache_path:
                break
        before_compiling.get(say_compiling)()
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            for cache in (one for one in self._caches if one.cache_path == self.cache_path):
                cache.save_overload(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            warn(f"Cannot keep the compiled engine in {self.cache_path} ({error}).")


def _cache_in(folder: Path, function: Any) -> Any:
    locator: Any = SimpleNamespace(
        from_function=lambda *_: locator,
        ensure_cache_path=lambda: None,
        get_cache_path=lambda: str(folder),
        get_source_stamp=lambda: function.__qualname__,
        get_disambiguator=lambda: function.__module__,
    )
    files = type("Files", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": files})(function)


@functools.cache
def _is_writable(folder: str) -> bool:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def is_kept(kernel: Any) -> bool:
    return hasattr(kernel, "_cache") and kernel._cache.cache_path is not None


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects; searching them for garbage is a sixth of its time."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This makes them old. Young ones would all be searched at once, and then again.
            gc.freeze()
            gc.unfreeze()
        gc.enable()


@functools.cache
def say_compiling() -> None:
    """Explain the pause of a first run, once."""
    if multiprocessing.parent_process() is None:
        note("sdd-gym: compiling the engine; later runs start at once.")

"""The four kinds of compiled function. Python calls kernels, and kernels call the other three."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from sdd_gym.engine.compiling.cache import cached

try:
    from sdd_gym.engine.compiling.linking import HELPER_OPTIONS, KERNEL_OPTIONS
except (ImportError, AttributeError):  # this Numba lacks an internal, so compile in the plain way
    HELPER_OPTIONS = KERNEL_OPTIONS = {}

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would be pure overhead.
# No fastmath: results must not depend on the processor.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point on its first call, and keep it on disk where that is possible."""
    return cast(Function, cached(function, nogil=True, **KERNEL_OPTIONS, **_OPTIONS))


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    # Said outright, because Numba otherwise copies this option from the first caller it compiles.
    return _helper(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A routine so small or so hot that it is always compiled into its callers."""
    return _helper(function, forceinline=True)


def macro(function: Function) -> Function:
    """Have Numba copy the body into each caller. Only so may a helper return part of an array."""
    return _helper(function, inline="always")


def compiled_for(entry: Function, *arguments: Any) -> Function:
    """A kernel's machine code for arguments of these types, which it must then always get.

    A call of the kernel itself checks the types, which makes an env's step half as long again.
    """
    if not hasattr(entry, "compile"):  # NUMBA_DISABLE_JIT
        return entry
    return cast(Function, entry.compile(tuple(map(numba.typeof, arguments))))


def _helper(function: Function, **options: Any) -> Function:
    options |= HELPER_OPTIONS | _OPTIONS | {"no_cpython_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: resolve(
            tuple(map(_widened, types)), {name: _widened(named[name]) for name in named}
        )
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    """Numba would compile a helper anew for every constant, and every width of integer."""
    return (
        numba.int64
        if isinstance(kind, numba.types.Integer)
        else getattr(kind, "literal_type", kind)
    )

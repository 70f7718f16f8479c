"""`sdd-gym compile`."""

from sdd_gym.cli import options
from sdd_gym.errors import InputError


def compile_ahead(jobs: options.Jobs = -1) -> None:
    """Compile the whole engine now, so that no later run waits: for images and clusters."""
    from sdd_gym.engine.compiling.cache import is_kept
    from sdd_gym.policies.compiling.ahead import compile_parts
    from sdd_gym.policies.compiling.parts import parts
    from sdd_gym.support.workers import core_count

    core_count(jobs)
    if not all(is_kept(kernel) for part in parts().values() for kernel, *_ in part.calls):
        raise InputError(
            "compiled code cannot be kept: set NUMBA_CACHE_DIR to a folder that you can write to, "
            "and unset NUMBA_DISABLE_JIT"
        )
    compiled = compile_parts(parts(), jobs, progress=True)
    print(f"Compiled {', '.join(compiled)}." if compiled else "Everything is compiled already.")

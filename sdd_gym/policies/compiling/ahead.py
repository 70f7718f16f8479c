"""Compiling ahead of the first day: side by side, and with word of how far along it is."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator

from sdd_gym.engine.compiling.cache import before_compiling, is_kept, say_compiling
from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.compiling.parts import parts, parts_for
from sdd_gym.support.progress import progress_bar
from sdd_gym.support.workers import core_count


class _NotInCacheError(Exception):
    pass


def compile_for(agents: Iterable[Agent], jobs: int, progress: bool) -> None:
    """Call it before workers start, so that they find their kernels compiled."""
    compile_parts({part for agent in agents for part in parts_for(agent)}, jobs, progress)


def compile_parts(names: Iterable[str], jobs: int, progress: bool) -> list[str]:
    """Compile those that the cache lacks, and return their names."""
    wanted = set(names)
    missing = [name for name in parts() if name in wanted and not _loads(name)]
    if not missing:
        return []
    say_compiling()
    lanes = [[name for name in missing if parts()[name].lane == lane] for lane in (0, 1)]
    if not (all(lanes) and core_count(jobs) > 1 and is_kept(parts()[missing[0]].calls[0][0])):
        lanes = [missing, []]
    left = [list(lane) for lane in lanes]

    def title() -> str:
        current = " and ".join(lane[0] for lane in left if lane)
        return f"Compiling {current}" if current else "Compiled"

    with progress_bar(title, sum(parts()[name].effort for name in missing), progress) as advance:

        def finished(lane: int) -> None:
            advance(parts()[left[lane].pop(0)].effort)

        with _in_another_process(lanes[1], lambda: finished(1)):
            for name in lanes[0]:
                _compile(name)
                finished(0)
        for name in lanes[1]:  # from the cache, unless that process failed
            _compile(name)
    return missing


def _compile(name: str) -> None:
    for kernel, *arguments in parts()[name].calls:
        compiled_for(kernel, *arguments)


def _loads(name: str) -> bool:
    def refuse() -> None:
        raise _NotInCacheError

    if all(getattr(kernel, "signatures", True) for kernel, *_ in parts()[name].calls):
        return True
    usual = before_compiling.set(refuse)
    try:
        _compile(name)
    except _NotInCacheError:
        return False
    finally:
        before_compiling.reset(usual)
    return True


@contextlib.contextmanager
def _in_another_process(names: list[str], finished_one: Callable[[], None]) -> Iterator[None]:
    if not names:
        yield
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command, pipe = [sys.executable, "-m", __name__, *names], subprocess.PIPE
    with subprocess.Popen(
        command, env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    ) as process:

        def listen() -> None:
            for line in process.stdout or ():
                if line.strip().decode(errors="replace") in names:
                    finished_one()

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        try:
            yield
            listener.join()
        finally:
            process.kill()


def _serve(names: list[str]) -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns once the parent has gone, however it went
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for name in names:
        _compile(name)
        print(name, flush=True)
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1:])

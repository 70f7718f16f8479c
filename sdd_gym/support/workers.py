"""Running independent tasks: here, on this machine's cores, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import cloudpickle
import joblib

from sdd_gym.errors import InputError, WorkerLostError, whole_number
from sdd_gym.support.cluster import on_cluster

Result = TypeVar("Result")

PARENT_CHECK_SECONDS = 0.25


def core_count(jobs: int) -> int:
    if jobs == -1:
        return int(joblib.cpu_count())
    try:
        return whole_number("jobs", jobs, 1, 4096)
    except InputError as error:
        raise InputError(f"{error}, or -1 for all cores") from None


def run_tasks(
    tasks: Sequence[Callable[[], Result]], jobs: int = 1, scheduler: str | None = None
) -> Iterator[tuple[int, Result]]:
    """Yield each task's position and result as it finishes."""
    cores = core_count(jobs)
    if scheduler is not None and tasks:
        yield from on_cluster(tasks, scheduler)
    elif cores == 1 or len(tasks) <= 1:
        yield from ((index, task()) for index, task in enumerate(tasks))
    else:
        yield from _in_processes(tasks, min(cores, len(tasks)))


def _in_processes(tasks: Sequence[Callable[[], Any]], cores: int) -> Iterator[tuple[int, Any]]:
    # Named outright, since a caller's own joblib settings could put threads in their place.
    parallel = joblib.Parallel(
        cores,
        backend="loky",
        require=None,
        prefer=None,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    # As bytes, so that each task has its own copy of the agent wherever joblib runs it.
    calls = (joblib.delayed(_run)(i, cloudpickle.dumps(task)) for i, task in enumerate(tasks))
    try:
        yield from parallel(calls)
    except BrokenProcessPool:
        raise WorkerLostError(
            "a worker process died: it was killed, ran out of memory or crashed. Run it again, "
            "perhaps with fewer jobs; with one job, a crash shows its cause"
        ) from None


def _run(index: int, task: bytes) -> tuple[int, Any]:
    return index, pickle.loads(task)()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(PARENT_CHECK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere a process keeps its dead parent's number
        threading.Thread(target=watch, daemon=True).start()

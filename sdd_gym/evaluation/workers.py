"""Running independent tasks: here, on this machine's cores, or on a Dask cluster."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cache
from typing import Any, TypeVar

import cloudpickle
import joblib

from sdd_gym.errors import InputError, require_extra, whole_number
from sdd_gym.resources import PACKAGE

Result = TypeVar("Result")

CONNECT_SECONDS = 4
WORKER_WAIT_SECONDS = 20


@cache
def code_digest() -> str:
    """Changes with any code or data that a result could depend on."""
    parts = ("engine", "demand", "simulation", "envs", "policies", "evaluation", "studies")
    files = sorted(path for part in parts for path in (PACKAGE / part).rglob("*.py"))
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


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
        yield from _on_cluster(tasks, scheduler)
    elif cores == 1 or len(tasks) <= 1:
        yield from ((index, task()) for index, task in enumerate(tasks))
    else:
        parallel = joblib.Parallel(
            min(cores, len(tasks)), return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        yield from parallel(joblib.delayed(_numbered)(*item) for item in enumerate(tasks))


def _numbered(index: int, task: Callable[[], Result]) -> tuple[int, Result]:
    return index, task()


def _on_cluster(
    tasks: Sequence[Callable[[], Result]], address: str
) -> Iterator[tuple[int, Result]]:
    require_extra("cluster", "distributed")
    from distributed import KilledWorker, as_completed

    digest = code_digest()
    with _connected(address) as client:
        # As bytes, so that each run has its own agent and the scheduler unpickles nothing of ours.
        futures = {
            client.submit(_on_worker, cloudpickle.dumps(task), digest, pure=False): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
                yield futures.pop(future), future.result()
        except (KilledWorker, CancelledError, OSError) as error:
            raise InputError(f"the cluster at {address} failed: {error}") from None


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    connect: Any = Client
    try:
        get_address_host_port(address)  # a client given a malformed address hangs at exit
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r}: {error}. "
            "An address looks like tcp://HOST:8786"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        yield client


def _on_worker(task: bytes, digest: str) -> Any:
    if digest != code_digest():
        raise InputError(
            "a Dask worker has another version of sdd-gym; install the same everywhere"
        )
    return pickle.loads(task)()

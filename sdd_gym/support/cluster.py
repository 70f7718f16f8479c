"""Running tasks on a Dask cluster."""

import contextlib
import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle

from sdd_gym.errors import InputError, WorkerLostError, require_extra, warn
from sdd_gym.support.storage import source_digest

CONNECT_SECONDS = 4
WORKER_WAIT_SECONDS = 20
POLL_SECONDS = 0.5
IN_FLIGHT = 2000  # tasks; the rest are sent as these finish


def on_cluster(tasks: Sequence[Callable[[], Any]], address: str) -> Iterator[tuple[int, Any]]:
    require_extra("cluster", "distributed")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    fetched: queue.SimpleQueue[Any] = queue.SimpleQueue()
    # A fetch waits for ever if the result's worker was the last, so it has a thread of its own.
    threading.Thread(target=_fetch, args=(finished, fetched), daemon=True).start()
    running: dict[Any, int] = {}
    with contextlib.ExitStack() as stack:
        stack.callback(finished.put, None)
        client = stack.enter_context(_connected(address))
        for index in range(len(tasks) + IN_FLIGHT):
            if index < len(tasks):
                # As bytes: each run has its own agent, and the scheduler unpickles nothing of ours.
                task = cloudpickle.dumps(tasks[index])
                with _blaming_the_cluster(address):
                    future = client.submit(_on_worker, task, source_digest(), pure=False)
                running[future] = index
                future.add_done_callback(finished.put)
            if index >= IN_FLIGHT:
                with _blaming_the_cluster(address):
                    future, result, error = _next_fetched(fetched, client, address)
                if error is not None:
                    raise _as_raised(error, future, address)
                yield running.pop(future), result


def _fetch(finished: Any, fetched: Any) -> None:
    while (future := finished.get()) is not None:
        try:
            fetched.put((future, future.result(), None))
        except BaseException as error:
            fetched.put((future, None, error))


def _next_fetched(fetched: Any, client: Any, address: str) -> Any:
    deserted_since = None
    while True:
        with contextlib.suppress(queue.Empty):
            return fetched.get(timeout=POLL_SECONDS)
        if client.nthreads():
            deserted_since = None
        elif deserted_since is None:
            deserted_since = time.monotonic()
            warn(
                f"The Dask scheduler at {address} has no workers left; "
                f"waiting {WORKER_WAIT_SECONDS} s for one to join."
            )
        elif time.monotonic() > deserted_since + WORKER_WAIT_SECONDS:
            raise WorkerLostError(
                f"the Dask scheduler at {address} has no workers left. Start some and run this "
                "again; a study goes on from its saved cells"
            )


def _as_raised(error: BaseException, future: Any, address: str) -> BaseException:
    """A task's own exception as it is; any other is the cluster's."""
    from distributed import KilledWorker

    if isinstance(error, KilledWorker) or future.status != "error":
        return WorkerLostError(f"the cluster at {address} failed: {error}")
    return error


@contextlib.contextmanager
def _blaming_the_cluster(address: str) -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except (CancelledError, ClosedClientError, OSError) as error:
        raise WorkerLostError(f"the cluster at {address} failed: {error}") from None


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
    if digest != source_digest():
        raise InputError(
            "a Dask worker has another version of sdd-gym; install the same everywhere"
        )
    return pickle.loads(task)()

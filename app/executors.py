"""Where the search runs: in a pool of threads, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from blindfec.coding.workers import Workers
from blindfec.stream.errors import InputError
from blindfec.stream.sockets import POLL_SECONDS

# More threads than this is a typing error on any machine, and each holds its tasks in memory.
MAX_THREADS = 1024
# How long a scheduler may take to answer, to have a first worker, or to hand over a result.
CLUSTER_SECONDS = 5
# A nanny starts a new worker within seconds. A cluster that has none for this long is given up.
VACANCY_SECONDS = 30.0
# How often a waiting task asks whether there is one.
ROLL_CALL_SECONDS = 1.0

T = TypeVar("T")


@contextmanager
def open_workers(threads: int | None, cluster: str | None, stop: threading.Event) -> Iterator[Workers]:
    if cluster is not None:
        with _connect(cluster) as client:
            yield Workers(_ClusterExecutor(client, stop), max(1, sum(client.nthreads().values())), stop)
        return
    count = threads or _cores()
    pool = ThreadPoolExecutor(count, thread_name_prefix="search")
    try:
        yield Workers(pool, count, stop)
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask. Install it with: pip install 'blindfec[cluster]'") from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CLUSTER_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}. Start one with: dask scheduler") from error
    try:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
        except TimeoutError:
            raise InputError(f"the cluster has no worker. Start one with: dask worker {address}") from None
        yield client
    finally:
        client.close()


class _ClusterExecutor(Executor):
    """Dask runs the tasks, and runs them again if their worker dies."""

    def __init__(self, client: Any, stop: threading.Event) -> None:
        self._client, self.stop = client, stop

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        task = partial(fn, *args, **kwargs)
        return _RemoteTask(self._client.submit(task, pure=False), task, self)

    def has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads(callback_timeout=ROLL_CALL_SECONDS))
        except OSError:  # The scheduler is silent or gone.
            return False


class _RemoteTask(Future[T]):
    """A wait that a stop can end even if every worker is gone, by running the one awaited task here."""

    def __init__(self, remote: Any, task: Callable[[], T], cluster: _ClusterExecutor) -> None:
        super().__init__()
        self._remote, self._task, self._cluster = remote, task, cluster

    def result(self, timeout: float | None = None) -> T:
        asked_at = staffed_at = time.monotonic()
        while not self._cluster.stop.is_set():
            try:
                # The timeout covers fetching the result too, which may be slow between hosts.
                seconds = CLUSTER_SECONDS if self._remote.done() else POLL_SECONDS
                with suppress(TimeoutError):
                    outcome: T = self._remote.result(timeout=seconds)
                    return outcome
            except CancelledError as error:
                raise ConnectionError("the Dask scheduler went away.") from error
            except UnboundLocalError:
                # Dask raises this when its own wait is cancelled, as when a worker dies with a finished result.
                break
            if time.monotonic() - asked_at >= ROLL_CALL_SECONDS:
                asked_at = time.monotonic()
                if self._cluster.has_workers():
                    staffed_at = asked_at
                elif asked_at - staffed_at >= VACANCY_SECONDS:
                    raise ConnectionError(f"the Dask cluster has had no worker for {VACANCY_SECONDS:g} seconds.")
        self.cancel()
        return self._task()

    def cancel(self) -> bool:
        self._remote.release()
        return super().cancel()

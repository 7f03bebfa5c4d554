"""Where batches run: on this machine's cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from wimaxbr.errors import InputError, RunError, check_integer

_CLUSTER_TIMEOUT_S = 10


class Workers(NamedTuple):
    executor: Executor
    size: int


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_process() -> None:
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _process_pool(size: int) -> Executor:
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start_process)
    # Processes started now inherit the mask, so that Ctrl-C reaches only this one.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        for _ in range(size):
            pool.submit(int)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pool


def open_workers(
    size: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Workers]:
    """Those of the Dask scheduler at this address, or else so many here. None means all cores."""
    return _local_workers(size) if scheduler is None else _cluster_workers(scheduler)


@contextlib.contextmanager
def _local_workers(size: int | None) -> Iterator[Workers]:
    size = check_integer("--workers", _available_cores() if size is None else size, 1, 1024)
    executor = ThreadPoolExecutor(1) if size == 1 else _process_pool(size)
    try:
        yield Workers(executor, size)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; run: pip install distributed") from None
    try:
        client = Client(address, timeout=_CLUSTER_TIMEOUT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler is {address!r} ({error}); give tcp://HOST:PORT") from None
    except (OSError, RuntimeError):
        raise RunError(f"no Dask scheduler answers at {address}; start `dask scheduler`") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT_S)
        except Exception as error:  # The class of Dask's timeout differs between versions.
            raise RunError(f"{address} has no workers ({error}); start `dask worker`") from None
        yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))

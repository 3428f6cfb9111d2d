"""Keeping BLAS's threads asleep while a solver runs."""

import contextlib
import functools
import threading
from collections.abc import Iterator

import threadpoolctl

# The limit is the whole process's, so the first solve to start sets it and the last lifts it.
_lock = threading.Lock()
_running = 0
_limit = contextlib.ExitStack()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold every BLAS to one thread.

    Once woken, OpenBLAS's threads spin for a tenth of a second. They then take the cores from
    XLA, or from the other BLAS: NumPy and SciPy each bring one.
    """
    global _running
    with _lock:
        if not _running:
            _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()


@functools.cache
def _thread_pools() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()

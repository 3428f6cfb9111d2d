"""What the parent must arrange so that worker processes start cleanly."""

import contextlib
import os
import signal
import sys
import threading
import types
from collections.abc import Iterator, Mapping
from multiprocessing import resource_tracker


@contextlib.contextmanager
def fit_to_spawn(environment: Mapping[str, str]) -> Iterator[None]:
    """Set what new processes inherit, and undo that and Dask's own changes afterwards.

    A spawned process runs its parent's script again, unless that is hidden. Workers need nothing
    from it, so it needs no `if __name__ == "__main__"`.
    """
    before, script = dict(os.environ), sys.modules["__main__"]
    os.environ.update(environment)
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in set(os.environ) - set(before):
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Hold back one Ctrl-C until the block ends, and for good from processes that start in it.

    A terminal sends it to every process. Workers would print tracebacks, and a cluster that is
    half started cannot be closed.
    """
    handler = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(handler) or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    held = []

    def hold(number: int, _: object) -> None:
        held.append(number)
        signal.signal(number, handler)

    # Starting this helper lifts the mask, so it goes first.
    resource_tracker.ensure_running()
    signal.signal(signal.SIGINT, hold)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)

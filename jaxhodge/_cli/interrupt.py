"""Making Ctrl-C end a command, wherever in JAX it lands."""

import _thread
import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

# Long enough for the main thread to leave the hook in which the last attempt was lost.
_RETRY_SECONDS = 0.01


@contextlib.contextmanager
def reliable_interrupt() -> Iterator[None]:
    """End the block with `KeyboardInterrupt` after Ctrl-C, whatever became of the first one.

    Python drops one that is raised in JAX's hook on the garbage collector. One that is raised in
    a callback is logged with its traceback, and comes back as an error of XLA.
    """
    handler, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    is_main = threading.current_thread() is threading.main_thread()
    if handler is not signal.default_int_handler or not is_main:
        yield
        return
    is_pressed = False

    def interrupt(*_: Any) -> None:
        nonlocal is_pressed
        is_pressed = True
        logging.disable()
        raise KeyboardInterrupt

    def retry(lost: Any) -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        else:
            hook(lost)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = retry
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook
        if is_pressed:
            raise KeyboardInterrupt

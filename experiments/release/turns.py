"""Two live processes that take turns at their timed runs, so that a slow spell hits both alike.

The turn is a byte that they pass to and fro. When one process ends, the other waits no more.
"""

import contextlib
import os
import time

VARIABLE = "BENCHMARK_TURNS"
# OpenBLAS's threads spin for a tenth of a second after their work.
SETTLING_SECONDS = 0.15


def pipe_ends(first):
    """Return for each of two sides what it reads and what it writes. Side `first` has the turn."""
    pipes = os.pipe(), os.pipe()
    os.write(pipes[first][1], b".")
    return [(pipes[side][0], pipes[1 - side][1]) for side in (0, 1)]


def join(own, other):
    """Wait for the first turn. Return the function that gives up a turn and waits for the next."""

    def pass_turn():
        time.sleep(SETTLING_SECONDS)
        with contextlib.suppress(BrokenPipeError):
            os.write(other, b".")
        os.read(own, 1)

    os.read(own, 1)
    return pass_turn

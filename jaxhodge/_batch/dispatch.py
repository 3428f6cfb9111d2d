"""Handing tasks to Dask workers and taking back their rows."""

import itertools
import math
import queue
import time
import warnings
from collections.abc import Iterator, Mapping

import dask
import dask.utils
import distributed

from .._advice import caller, worded
from .._errors import JaxhodgeWarning
from .feature_row import FeatureRow, Task, compute_row, failed_row
from .recipe import Recipe

# How often the workers are counted while no row comes.
_POLL_SECONDS = 0.5
# A row is a few kilobytes, so a fetch that takes longer waits for a dead worker.
_FETCH_SECONDS = 10
# Dask's own setting for the wait with no workers, which it leaves without a limit.
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"
# Ample for a local worker to be restarted, and for a scheduler to answer, on a busy machine.
_LOCAL_PATIENCE_SECONDS = _ANSWER_SECONDS = 60

_WORKER_DIED = (
    "Every worker that tried this input died, as happens when memory runs out. "
    "Try a larger `spacing` or fewer `workers`."
)
_SCHEDULER_LOST = (
    "The Dask scheduler was lost or cancelled the work. Run again to compute the rest."
)


def run_tasks(
    client: distributed.Client, tasks: Mapping[str, Task], recipe: Recipe, *, is_local: bool
) -> Iterator[tuple[str, FeatureRow]]:
    """Yield each key with its row, as they finish.

    Only as many tasks are out as there are workers. So memory does not grow with their number,
    and a task that kills its worker takes no queue of others with it.
    """
    waiting, counts = iter(tasks.items()), _worker_counts(client, _patience(is_local))
    keys: dict[distributed.Future, str] = {}
    finished: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()
    left = len(tasks)
    try:
        while left:
            # One task is out even with no workers, since an adaptive cluster grows only then.
            room = max(next(counts), 1) - len(keys)
            for key, task in itertools.islice(waiting, max(room, 0)):
                future = client.submit(compute_row, task, recipe, caller(), pure=False)
                keys[future] = key
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if (row := _result(future)) is None:
                future.add_done_callback(finished.put)
                continue
            left -= 1
            yield keys.pop(future), row
            future.release()
    finally:
        for future in keys:
            future.release()


def _patience(is_local: bool) -> float:
    """Return the seconds to wait with no workers. Those of a cluster may be queued for hours."""
    if setting := dask.config.get(_PATIENCE_SETTING, None):
        return dask.utils.parse_timedelta(setting)
    return _LOCAL_PATIENCE_SECONDS if is_local else math.inf


def _worker_counts(client: distributed.Client, patience: float) -> Iterator[int]:
    """Yield the present number of workers, and raise once there has been none for too long."""
    last_seen = time.monotonic()
    for look in itertools.count():
        count = _count_workers(client)
        if count:
            last_seen = time.monotonic()
        elif look == 0:
            message = "The scheduler has no workers yet. Waiting for one."
            warnings.warn(message, JaxhodgeWarning, stacklevel=2)
        elif time.monotonic() - last_seen > patience:
            raise ConnectionError(
                f"The Dask scheduler has had no workers for {patience:g} s. Start some, or raise "
                f"Dask's setting {_PATIENCE_SETTING}, and run again to compute the rest."
            )
        yield count


def _count_workers(client: distributed.Client) -> int:
    if client.status != "running":
        raise ConnectionError(_SCHEDULER_LOST)
    try:
        return len(client.nthreads(callback_timeout=_ANSWER_SECONDS))
    except (OSError, RuntimeError) as error:
        raise ConnectionError(_SCHEDULER_LOST) from error


def _result(future: distributed.Future) -> FeatureRow | None:
    """Return the row, or None if its worker died before handing it over."""
    try:
        return future.result(timeout=_FETCH_SECONDS)
    except TimeoutError as error:
        return failed_row(error) if future.status == "error" else None
    except distributed.KilledWorker:
        return FeatureRow(failure=worded(_WORKER_DIED))
    except distributed.CancelledError as error:
        raise ConnectionError(_SCHEDULER_LOST) from error
    except Exception as error:
        return failed_row(error)

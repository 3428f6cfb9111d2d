"""A Dask client: of workers started here, or of a cluster that exists."""

import contextlib
import logging
import math
import multiprocessing
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
import dask.system
import distributed
import distributed.system
import jax

from .._advice import worded
from .._analysis import MEMORY_LIMIT
from .._errors import InputError
from .._folders import is_safe_cache
from .spawning import fit_to_spawn, interrupt_deferred

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 15
# A worker starts in two seconds on an idle machine. By default Dask would wait for ever.
_START_SECONDS = 120
# What a worker holds beside a solve: Python, JAX, compiled code and the file.
_IDLE_BYTES = 1.2e9
# Dask ends a worker at this share of its limit.
_TERMINATION_SHARE = 0.95

_LOCAL_SETTINGS = {
    # Dask opens HTTP ports even with no dashboard. These leave nothing to serve on them.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Results are tiny, so spilling frees nothing and a paused worker would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.profile.enabled": False,
    "distributed.worker.multiprocessing-method": "spawn",
}
# One thread each for XLA and for BLAS, which also makes rounding the same on any number of cores.
_THREAD_VARIABLES = ("PJRT_NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# What each worker runs first.
_PRELOAD = """\
import signal, warnings
import jax

# The parent ends its workers. This is for platforms where `interrupt_deferred` does nothing.
signal.signal(signal.SIGINT, signal.SIG_IGN)
# A worker may read what another is still writing, and then compiles for itself.
warnings.filterwarnings("ignore", "Error .* persistent compilation cache")
# One thread gains nothing from it, and callbacks can deadlock with it (jax-ml/jax#25861).
jax.config.update("jax_cpu_enable_async_dispatch", False)
"""


@contextlib.contextmanager
def connected(
    scheduler: Any, workers: int | None, tasks: int, max_memory: float
) -> Iterator[distributed.Client]:
    """Yield a client of `scheduler`, or else of local workers that end with the block."""
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            scheduler = stack.enter_context(
                local_cluster(min(workers or _default_workers(max_memory), tasks), max_memory)
            )
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            raise InputError(
                worded(
                    "No Dask scheduler answers at $address ($error). Check the address, and for "
                    "tls:// the keys in Dask's settings distributed.comm.tls. Or leave out "
                    "`scheduler` to use local workers.",
                    address=scheduler,
                    error=error,
                )
            ) from error
        stack.callback(client.close)
        yield client


@contextlib.contextmanager
def local_cluster(
    workers: int, max_memory: float = MEMORY_LIMIT
) -> Iterator[distributed.LocalCluster]:
    """Yield single-threaded worker processes that listen on loopback, for holders of new keys."""
    environment = dict.fromkeys(_THREAD_VARIABLES, "1") | {"JAX_ENABLE_X64": "1"}
    # Workers would each claim most of one GPU's memory.
    environment["JAX_PLATFORMS"] = "cpu"
    cache = jax.config.values["jax_compilation_cache_dir"]
    environment["JAX_COMPILATION_CACHE_DIR"] = cache if cache and is_safe_cache(cache) else ""
    environment["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    with (
        dask.config.set(_LOCAL_SETTINGS),
        fit_to_spawn(environment),
        tempfile.TemporaryDirectory(prefix="jaxhodge-", ignore_cleanup_errors=True) as scratch,
        contextlib.ExitStack() as stack,
    ):
        with interrupt_deferred():
            cluster = stack.enter_context(_started(workers, scratch, max_memory))
        yield cluster


def _started(workers: int, scratch: str, max_memory: float) -> distributed.LocalCluster:
    others = set(multiprocessing.active_children())
    try:
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            # Any user of this machine can reach loopback, and a client can run any code.
            security=distributed.Security.temporary(),
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            local_directory=scratch,
            preload=[_PRELOAD],
            memory_limit=max(distributed.system.MEMORY_LIMIT // workers, _worker_bytes(max_memory)),
            death_timeout=_START_SECONDS,
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, TimeoutError, AssertionError) as error:
        # Dask gives up on a slow worker with a failed assertion, and leaves it running.
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise ConnectionError(
            worded(
                f"The local Dask workers died or took over {_START_SECONDS} s to start. Try "
                "fewer `workers`, or a less busy machine."
            )
        ) from error


def _worker_bytes(max_memory: float) -> int:
    """Return the least limit under which a solve that `max_memory` admits is not ended."""
    return math.ceil(
        min((max_memory + _IDLE_BYTES) / _TERMINATION_SHARE, distributed.system.MEMORY_LIMIT)
    )


def _default_workers(max_memory: float) -> int:
    by_memory = distributed.system.MEMORY_LIMIT // _worker_bytes(max_memory)
    return max(min(dask.system.CPU_COUNT, by_memory), 1)

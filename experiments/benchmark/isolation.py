"""Running one contestant in a process of its own, with a time limit and its peak memory."""

import multiprocessing
import resource
import time

import psutil

# Functions that `timed` calls before each run.
BEFORE_TIMING = []


def isolated(function, *arguments, limit=1800):
    """Return the dictionary that `function` returns, or one whose `failed` says why not.

    It gains the process's peak memory in GB and its number of threads.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(sender, function, arguments))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(limit) else {"failed": f"over {limit:.0f} s"}
    except EOFError:
        return {"failed": "crashed"}
    finally:
        process.kill()
        process.join()


def _work(sender, function, arguments):
    try:
        result = function(*arguments)
    except ImportError as error:
        result = {"failed": f"{error.name} is not installed"}
    result["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    result["threads"] = psutil.Process().num_threads()
    sender.send(result)


def timed(function, repeats=1):
    """Return the result, the least wall time, and the cores that this run kept busy."""
    runs = []
    for _ in range(repeats):
        for prepare in BEFORE_TIMING:
            prepare()
        wall, cpu = time.perf_counter(), time.process_time()
        result = function()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        runs.append((wall, cpu / wall))
    return result, *min(runs)

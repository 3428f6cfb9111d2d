"""Running a process on one version of the source, apart from the other and from any cache."""

import compileall
import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from experiments.release import turns

RELEASE = "27a4217"
WORKING_TREE = Path(__file__).resolve().parents[2]


class ProcessError(Exception):
    """A measured process failed. The message is the end of what it printed."""


def unpack_release(folder):
    """Put the release's package into `folder`, and return that."""
    command = ["git", "-C", WORKING_TREE, "archive", RELEASE, "jaxhodge"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        sys.exit(f"git cannot give {RELEASE}: {archive.stderr.decode()}Use --release FOLDER.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def check_source(source):
    """Stop unless `source` is what gets imported. An installed copy would stand in silently."""
    with sandbox(source) as box:
        found = Path(box.python("-c", "import jaxhodge; print(jaxhodge.__file__)")[0].strip())
    if found.parent != source / "jaxhodge":
        sys.exit(f"Python imports {found}. Give a folder that holds `jaxhodge`, not {source}.")
    # As pip does, for a Python that is told to write no bytecode itself.
    compileall.compile_dir(found.parent, quiet=1)


@contextlib.contextmanager
def sandbox(source, pipe_ends=()):
    """Yield a `Sandbox` for `source`, whose caches start empty."""
    with tempfile.TemporaryDirectory() as folder:
        # Both sides run the working tree's measuring code, but must not see its package.
        Path(folder, "experiments").symlink_to(WORKING_TREE / "experiments")
        yield Sandbox(source, Path(folder), pipe_ends)


class Sandbox:
    """A working directory with its own caches, which the processes run in it share.

    With `pipe_ends` it runs one process, which takes them over and so takes `turns` with another.
    """

    def __init__(self, source, folder, pipe_ends):
        self.folder, self.pipe_ends = folder, pipe_ends
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "EQX_"))}
        self.variables |= {"PYTHONPATH": str(source), "XDG_CACHE_HOME": str(folder / "cache")}
        self.variables[turns.VARIABLE] = json.dumps(pipe_ends)

    def python(self, *arguments, **variables):
        """Return what Python prints, and the whole process's seconds and peak memory in GB."""
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=self.folder,
                env=self.variables | variables,
                stdout=output,
                stderr=errors,
                pass_fds=self.pipe_ends,
            )
            for end in self.pipe_ends:
                os.close(end)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode:
                raise ProcessError(f"Exit status {process.returncode}\n{errors.read()[-3000:]}")
            return output.read(), {"process": seconds, "memory": usage.ru_maxrss * 1024 / 1e9}

    def call(self, function, *arguments):
        """Return the figures of `function`, named as `module:name`, and those of its process."""
        output, whole = self.python(
            *("-m", "experiments.release.call", function, json.dumps(arguments)),
            JAX_COMPILATION_CACHE_DIR=str(self.folder / "jax"),
        )
        return json.loads(output.splitlines()[-1]) | whole

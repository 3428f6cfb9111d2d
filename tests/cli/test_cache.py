"""The limit on the folder of compiled programs."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from jaxhodge._cli.cache import evict


def fill(folder, count):
    """Write entries of 100 bytes, the oldest first."""
    folder.mkdir(parents=True, exist_ok=True)
    for age in range(count):
        (folder / f"{age}-cache").write_bytes(bytes(100))
        os.utime(folder / f"{age}-cache", (1e9 + age, 1e9 + age))


def kept(folder):
    return sorted(int(path.name.split("-")[0]) for path in folder.glob("[0-9]*-cache"))


def test_the_least_recently_used_go_first(tmp_path):
    fill(tmp_path, 5)
    os.utime(tmp_path / "0-cache", (1e9 + 9, 1e9))
    evict(tmp_path, 500)
    assert kept(tmp_path) == [0, 1, 2, 3, 4]
    evict(tmp_path, 399)
    assert kept(tmp_path) == [0, 3, 4]


def test_a_second_read_on_one_day_counts(tmp_path):
    fill(tmp_path, 2)
    (tmp_path / "0-cache").read_bytes()
    if (tmp_path / "0-cache").stat().st_atime == 1e9:
        pytest.skip("This file system records no reads.")
    for age in (1, 0):
        # A process takes longer than the file system's clock needs to tick.
        evict(tmp_path, 200)
        subprocess.run([sys.executable, "-c", f"open('{age}-cache').read()"], cwd=tmp_path)
    evict(tmp_path, 100)
    assert kept(tmp_path) == [0]


def test_runs_may_evict_at_once(tmp_path):
    fill(tmp_path, 1000)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(evict, [tmp_path] * 4, [1000] * 4))
    assert kept(tmp_path) == list(range(990, 1000))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
@pytest.mark.parametrize("chosen_by", [None, "variable", "link"])
def test_a_run_evicts_only_from_the_packages_own_folder(tmp_path, chosen_by):
    folder = tmp_path / "jaxhodge" / "jax"
    fill(folder, 3)
    variables = {"XDG_CACHE_HOME": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": ""}
    if chosen_by == "variable":
        variables["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    elif chosen_by == "link":
        folder.symlink_to(folder.rename(tmp_path / "shared"))
    script = (
        "from jaxhodge._cli import cache, runtime; cache.MOST_BYTES = 250; runtime.configure_jax()"
    )
    subprocess.run([sys.executable, "-c", script], env=os.environ | variables, check=True)
    assert kept(folder) == ([1, 2] if chosen_by is None else [0, 1, 2])

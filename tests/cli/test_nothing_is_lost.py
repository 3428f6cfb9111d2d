"""A full disk or a refused picture costs no result, and impossible sizes are refused at once."""

import errno
import json
import os

import distributed
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._batch import cluster
from jaxhodge._io import JournalFile


@pytest.fixture
def fill_disk(monkeypatch):
    """Return a function after which the disk takes so many more files."""

    def fill(after):
        left, sync = iter(range(after)), os.fsync

        def full(descriptor):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            sync(descriptor)

        monkeypatch.setattr(os, "fsync", full)

    return fill


@pytest.fixture
def cycle(tmp_path):
    path = tmp_path / "cycle.edges"
    path.write_text("".join(f"v{i} v{(i + 1) % 6}\n" for i in range(6)))
    return path


def test_a_full_disk_is_found_before_the_work(run, cycle, tmp_path, fill_disk):
    values = tmp_path / "values.txt"
    np.savetxt(values, jh.exact.disk(count=10).N)
    fill_disk(after=0)
    for command in (("spectrum", cycle), ("hear", values)):
        status, output, messages = run(*command, "--out", tmp_path / "result.json")
        assert (status, output) == (2, "")
        assert "result.json cannot be written: No space left" in messages
    assert {path.name for path in tmp_path.iterdir()} == {"cycle.edges", "values.txt"}


def test_a_disk_that_fills_meanwhile_leaves_the_values_shown(run, cycle, tmp_path, fill_disk):
    fill_disk(after=1)
    status, output, messages = run("spectrum", cycle, "--json", "--out", tmp_path / "result.json")
    assert status == 2
    np.testing.assert_allclose(json.loads(output)["T"], [1, 1, 3, 3, 4])
    assert "result.json cannot be written: No space left on device. Free some" in messages


def test_a_journal_that_cannot_be_saved_ends_no_search(tmp_path, fill_disk):
    journal = JournalFile(tmp_path / "journal.npz")
    journal["solve"] = np.ones(3)
    fill_disk(after=0)
    with pytest.warns(jh.JaxhodgeWarning, match=r"journal\.npz was not saved"):
        journal.save()
    assert list(journal) == ["solve"]


def test_a_refused_picture_spares_the_other_file(run, tmp_path):
    # A plate of 15 by 13 squares, with 42 holes.
    squares = [(i, j) for i in range(15) for j in range(13) if not (i % 2 and j % 2)]
    lines = [f"v {i} {j} 0" for i in range(16) for j in range(14)]
    lines += [f"f {n} {n + 14} {n + 15} {n + 1}" for n in (14 * i + j + 1 for i, j in squares)]
    plate, picture, out = (tmp_path / name for name in ("plate.obj", "p.png", "f.vtu"))
    plate.write_text("\n".join(lines))
    options = "--surface", "--form", "H", "--plot", picture, "--view", "x+", "--out", out
    status, output, messages = run("forms", plate, *options)
    assert status == 2
    assert "--view is for surfaces and solids" in messages
    assert "H42" in output
    assert b"H42" in out.read_bytes()
    assert not picture.exists()


@pytest.mark.parametrize(("dim", "spacing"), [(2, 1e-6), (3, 2e-3)])
@pytest.mark.parametrize("work", [jh.grid_complex, jh.reduced_spectra, jh.volume])
def test_a_vast_grid_is_refused(work, dim, spacing):
    with pytest.raises(jh.CapacityError, match="larger spacing"):
        work(jh.shapes.Ball(), jh.Grid((-1.2,) * dim, (1.2,) * dim, spacing))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_vast_detail_is_refused(dim):
    with pytest.raises(jh.CapacityError, match="lower `detail`"):
        jh.hear({"N": np.arange(10.0, 30)}, dim, detail=1_000_000)


def test_a_grid_far_from_the_origin_needs_floats_that_resolve_it(precision):
    far = np.full(2, 1e5)
    arguments = jh.shapes.Shell(1.0, 0.5, far), jh.Grid(far - 1.2, far + 1.2, 0.03)
    if precision == np.float32:
        with pytest.raises(jh.InputError, match=r"x = 100001.*64-bit"):
            jh.volume(*arguments)
    else:
        assert jh.volume(*arguments) == pytest.approx(0.75 * np.pi, rel=1e-3)


def test_a_worker_may_use_what_a_solve_is_allowed(monkeypatch):
    monkeypatch.setattr(distributed.system, "MEMORY_LIMIT", 24 * 10**9)
    monkeypatch.setattr(cluster.dask.system, "CPU_COUNT", 8)
    limits = []
    monkeypatch.setattr(distributed, "LocalCluster", lambda **given: limits.append(given))
    cluster._started(8, "scratch", 4e9)
    assert 0.95 * limits[0]["memory_limit"] > 5e9
    assert cluster._default_workers(4e9) == 4
    assert cluster._default_workers(30e9) == 1

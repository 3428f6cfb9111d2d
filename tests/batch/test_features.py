import csv
import os
import shutil
import sqlite3
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest
from scipy.special import jn_zeros

import jaxhodge as jh
from jaxhodge import _cli
from jaxhodge._batch import store as stores
from jaxhodge._batch.cluster import local_cluster
from tests.keys import keys_in_settings

SETTINGS = {"count": 2, "spacing": 1.0}
RADII = np.linspace(9, 11, 6)
DISTANCE = np.hypot(*(np.indices((28, 28)) - 13.3))
DIRICHLET = jn_zeros(0, 1)[0] ** 2


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A scheduler and two worker processes, which share compiled code."""
    with pytest.MonkeyPatch.context() as patch:
        if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
            patch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path_factory.mktemp("jax")))
            patch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
        with local_cluster(2) as cluster, distributed.Client(cluster) as client:
            yield client


@pytest.fixture
def disks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("disks").mkdir()
    for number, radius in enumerate(RADII):
        np.save(f"disks/{number}.npy", DISTANCE - radius)
    return Path("disks")


@pytest.fixture
def run(client):
    """Call `features`, and return the table and how many rows it computed."""

    def call(inputs, **options):
        totals = []
        options = {"progress": lambda done, total, label: totals.append(total), **options}
        table = jh.features(inputs, scheduler=client, **SETTINGS | options)
        return table, max(totals, default=None)

    return call


@pytest.fixture
def command(client, capsys, monkeypatch):
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)
    shared = "features", "--count", "2", "--spacing", "1", "--scheduler", client.scheduler.address
    with keys_in_settings(client.cluster):
        yield lambda *words: (_cli.main([*shared, *words]), capsys.readouterr().err)


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_disks_have_bessels_values_and_normalising_removes_their_size(run, disks):
    # One file goes first, so that only one worker compiles.
    run(disks / "0.npy")
    table, _ = run(disks)
    assert table.names() == ["betti_0", "betti_1", "betti_2", "volume", "N_1", "N_2", "T_1", "T_2"]
    assert np.isfinite(np.asarray(table)).all()
    np.testing.assert_array_equal(table.array("betti"), [[1, 0, 0]] * 6)
    np.testing.assert_allclose(table.N[:, 0], DIRICHLET / RADII**2, rtol=3e-3)
    normalised, _ = run(disks, normalise=True)
    np.testing.assert_allclose(normalised.array("N")[:, 0], np.pi * DIRICHLET, rtol=0.03)


@pytest.mark.slow
def test_a_worker_killed_in_mid_task_changes_nothing(run, client, disks):
    run(disks, out="calm.csv")
    killed = []

    class KillFirstBusyWorker(distributed.SchedulerPlugin):
        def transition(self, key, start, finish, *_, **__):
            if finish == "processing" and armed and not killed:
                killed.append(pids[client.cluster.scheduler.tasks[key].processing_on.address])
                psutil.Process(killed[0]).kill()

    armed, pids, plugin = [], client.run(os.getpid), KillFirstBusyWorker()
    client.cluster.scheduler.add_plugin(plugin, name="kill")
    run(disks, out="rough.csv", progress=lambda done, *_: done and armed.append(True))
    client.cluster.scheduler.remove_plugin("kill")
    assert len(killed) == 1
    assert Path("rough.csv").read_bytes() == Path("calm.csv").read_bytes()
    client.wait_for_workers(2, timeout=120)
    assert killed[0] not in client.run(os.getpid).values()


@pytest.mark.slow
def test_only_missing_or_changed_rows_are_computed(run, disks):
    def interrupt(done, total, label):
        if done == 2:
            raise KeyboardInterrupt

    out = disks / "table.csv"
    with pytest.raises(KeyboardInterrupt):
        run(disks, out=out, progress=interrupt)
    assert not out.exists()
    assert run(disks, out=out)[1] == 4
    assert run(disks, out=out)[1] == 0
    shutil.copy(disks / "0.npy", disks / "copy.npy")
    before = (disks / "1.npy").stat()
    np.save(disks / "1.npy", DISTANCE - 10.1)
    os.utime(disks / "1.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    table, computed = run(disks, out=out)
    assert (len(table), computed) == (7, 1)
    assert table.array("N")[1, 0] == pytest.approx(DIRICHLET / 10.1**2, rel=3e-3)
    assert run(disks / "0.npy", out=out, normalise=True)[1] == 1


@pytest.mark.slow
def test_a_full_disk_keeps_the_finished_rows_and_the_old_table(run, disks, monkeypatch):
    run(disks / "0.npy", out="table.csv")
    old, put = Path("table.csv").read_bytes(), stores.Store.put

    def put_on_a_small_disk(store, key, value):
        store._database.execute("PRAGMA max_page_count = 1")
        put(store, key, value | {"units": "x" * 9000})

    with monkeypatch.context() as patch:
        patch.setattr(stores.Store, "put", put_on_a_small_disk)
        with pytest.raises(jh.InputError, match=r"disk is full.*run again"):
            run(disks, out="table.csv")
    assert Path("table.csv").read_bytes() == old
    assert run(disks, out="table.csv")[1] == 5


def test_failures_get_rows_and_names_stay_text(command, disks):
    names = ["=1+1.npy", "+a.npy", "-b;=c.npy", '@é,"x".npy']
    for name in names:
        shutil.copy(disks / "0.npy", name)
    Path("=broken.npy").write_text("no array")
    status, errors = command("--out", "table.csv", "--", *names, "=broken.npy", "=absent.npy")
    rows = read_rows("table.csv")
    assert status == 2
    assert "2 of 6 rows failed" in errors
    assert [row["file"] for row in rows[:4]] == [f"./{name}" for name in names]
    assert [row["betti_0"] for row in rows] == ["1"] * 4 + [""] * 2
    assert "cannot be read" in rows[4]["failure"]
    assert "does not exist" in rows[5]["failure"]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())


def test_each_label_gets_a_row_in_parquet(command, disks):
    parquet = pytest.importorskip("pyarrow.parquet")
    np.save("labels.npy", np.hstack([3 * (DISTANCE < 10), 7 * (np.abs(DISTANCE - 7.5) < 3.5)]))
    assert command("labels.npy", "--label", "all", "--out", "table.parquet")[0] == 0
    columns = parquet.read_table("table.parquet").to_pydict()
    assert (columns["label"], columns["betti_1"]) == ([3, 7], [0, 1])
    assert (columns["C_1"], columns["format"]) == ([None, None], [1, 1])


@pytest.mark.slow
def test_a_filtration_has_columns_for_each_step(run, disks):
    np.save("cone.npy", 12 - DISTANCE)
    table, _ = run("cone.npy", levels=[1, 2.5], extrapolate=False)
    assert table.names("N") == ["N_1_at_1", "N_2_at_1", "N_1_at_2.5", "N_2_at_2.5"]
    np.testing.assert_allclose(table.array("N")[0, ::2], DIRICHLET / np.square([11, 9.5]), 0.02)


@pytest.mark.slow
def test_local_workers_need_no_setup_and_end_with_the_call(run, disks):
    expected, _ = run(disks / "0.npy")
    environment, running = dict(os.environ), set(psutil.Process().children())
    addresses, workers = set(), set()

    def look(done, total, label):
        workers.update(set(psutil.Process().children()) - running)
        for process in (psutil.Process(), *workers):
            sockets = process.net_connections()
            addresses.update(s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN)

    table = jh.features(disks / "0.npy", progress=look, **SETTINGS)
    np.testing.assert_array_equal(table.values, expected.values)
    assert addresses == {"127.0.0.1"}
    assert len(workers) == 1
    assert not workers.pop().is_running()
    assert dict(os.environ) == environment


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "table.txt"}, "suffix"),
        ({"star": "big"}, "along a filtration"),
        ({"levels": [1], "rtol": 0.1}, "does not apply"),
        ({"levels": [1], "label": "all"}, "only one"),
        ({"level": 1, "each_label": [2]}, "`level` and `each_label`"),
        ({"label": "all", "mask": "lh.annot"}, "in `each_label`"),
        ({"workers": 2, "scheduler": "unused"}, "`workers`"),
        ({"colour": 1}, "colour"),
    ],
)
def test_bad_settings_are_refused_before_any_work(disks, options, message):
    with pytest.raises(jh.InputError, match=message):
        jh.features(disks, **options)


@pytest.mark.slow
def test_each_label_has_a_row_with_the_values_of_analyse(command, disks):
    np.save("labels.npy", np.vstack([n * (r > DISTANCE) for n, r in ((2, 9), (5, 10), (31, 11))]))
    assert command("labels.npy", "--each-label", "31,2", "--out", "t.csv")[0] == 0
    for row, label in zip(read_rows("t.csv"), (31, 2), strict=True):
        alone = jh.analyse("labels.npy", label=label, **SETTINGS)
        found = [float(row[key]) for key in ("label", "N_1", "T_2", "N_error_2")]
        np.testing.assert_allclose(
            found, [label, alone.N[0], alone.T[1], alone.error["N"][1]], 1e-5
        )
    status, message = command("labels.npy", "--each-label", "2", "--label", "5", "--out", "t.csv")
    assert (status, "Give only one" in message) == (2, True)


def test_a_label_that_a_file_lacks_has_a_row_that_says_so(command, disks):
    np.save("labels.npy", 2 * (DISTANCE < 9))
    status, message = command("labels.npy", "--each-label", "2,7", "--out", "t.csv")
    assert (status, "that of label 7 in labels.npy" in message) == (2, True)
    found, absent = read_rows("t.csv")
    assert (found["betti_0"], absent["label"], absent["N_1"]) == ("1", "7", "")
    assert "no label 7" in absent["failure"]


def test_a_store_of_format_1_opens_and_others_are_left_alone(tmp_path):
    path = Path(shutil.copy(Path(__file__).parent / "data" / "format_1.rows", tmp_path))
    store = stores.Store(path)
    assert store.get("disk")["units"] == "voxel"
    store.close()
    database = sqlite3.connect(path)
    database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(jh.InputError, match="format 2"):
        stores.Store(path)
    path.write_text("someone's notes")
    with pytest.raises(jh.InputError, match="no store"):
        stores.Store(path)
    assert path.read_text() == "someone's notes"

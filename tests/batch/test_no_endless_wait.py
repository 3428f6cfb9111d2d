"""Whatever happens to the cluster, `features` ends with rows or with one clear error."""

import contextlib
import os
import threading

import dask
import distributed
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._batch import cluster, dispatch

pytestmark = pytest.mark.filterwarnings("ignore:The scheduler has no workers")


@pytest.fixture
def mask(tmp_path):
    np.save(tmp_path / "mask.npy", np.pad(np.ones((4, 4)), 2))
    return tmp_path / "mask.npy"


@pytest.fixture
def empty_cluster():
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **settings) as cluster:
        yield cluster


@contextlib.contextmanager
def soon(action):
    timer = threading.Timer(0.7, action)
    timer.start()
    yield
    timer.join()


def test_a_scheduler_that_gets_no_worker(mask, empty_cluster):
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "0.2s"}),
        pytest.warns(jh.JaxhodgeWarning, match="no workers yet"),
        pytest.raises(ConnectionError, match=r"no workers for 0\.2 s"),
    ):
        jh.features(mask, scheduler=empty_cluster.scheduler_address)


def test_a_worker_that_comes_later_than_a_local_one_may(mask, empty_cluster, monkeypatch):
    monkeypatch.setattr(dispatch, "_LOCAL_PATIENCE_SECONDS", 0)
    # The file is refused at once, which shows as well as a solve that the worker had it.
    with soon(lambda: empty_cluster.scale(1)), pytest.warns(jh.JaxhodgeWarning, match="failed"):
        table = jh.features(mask, level=5, scheduler=empty_cluster.scheduler_address)
    assert "selects no voxel" in table.failures[0]


def test_a_scheduler_that_goes_away(mask, empty_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with soon(empty_cluster.close), pytest.raises(ConnectionError, match="was lost"):
        jh.features(mask, scheduler=empty_cluster.scheduler_address)


@pytest.mark.parametrize(
    "preload", ["import os\nos._exit(1)\n", "import time\ntime.sleep(99)\n"], ids=["dead", "stuck"]
)
def test_workers_that_never_start(mask, monkeypatch, preload):
    monkeypatch.setattr(cluster, "_PRELOAD", preload)
    monkeypatch.setattr(cluster, "_START_SECONDS", 2)
    with pytest.raises(ConnectionError, match="fewer `workers`"):
        jh.features(mask)


@pytest.mark.slow
def test_a_file_that_kills_every_worker(mask, monkeypatch):
    monkeypatch.setattr(dispatch, "compute_row", lambda *_: os._exit(1))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        pytest.warns(jh.JaxhodgeWarning, match="failed"),
    ):
        assert "Every worker" in jh.features(mask).failures[0]

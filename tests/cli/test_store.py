"""The store of whole programs, which only the command line opens."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._jax import callback, open_store, store, stored_jit, stored_result

pytestmark = pytest.mark.quick

X = np.arange(1, 4, dtype=np.float32)
traces = []


def scaled(x, factor):
    traces.append(factor)
    return jnp.asarray(x) * factor


def at_point(shape, point):
    traces.append(shape)
    return shape(point)


def doubled_on_host(x):
    return callback(lambda x: 2 * x, jax.ShapeDtypeStruct(x.shape, x.dtype), x)


# The store takes only the package's own functions.
scaled.__module__ = at_point.__module__ = doubled_on_host.__module__ = "jaxhodge"
scale, evaluate = stored_jit(1)(scaled), stored_jit(filtered=True)(at_point)


@pytest.fixture
def folder(tmp_path):
    open_store(tmp_path)
    yield tmp_path
    open_store(None)


def traces_anew(folder):
    """Return whether a later run would trace, having checked its result."""
    open_store(folder)
    traces.clear()
    np.testing.assert_array_equal(scale(X, 2), 2 * X)
    return bool(traces)


def test_only_the_first_run_traces(folder):
    assert [traces_anew(folder) for _ in range(2)] == [True, False]


def test_a_kept_result_has_the_same_tree_structure(folder):
    def layout(radius):
        traces.append(radius)
        return jax.eval_shape(lambda: jh.shapes.Ball(radius))

    layout.__module__, layout.__qualname__ = "jaxhodge", "layout"
    traces.clear()
    first, second = (jax.tree.flatten(stored_result(layout)(1.0)) for _ in range(2))
    assert first == second
    assert traces == [1.0]


def test_calls_that_trace_differently_have_their_own_entries(folder):
    whole = np.arange(3, dtype=np.int32)
    calls = [(X, 2), (X, 3), (X[:2], 2), (whole, 2), (whole, 2.0), ([X], 2), (2.0, 2)]
    for wide in (True, False, True):
        open_store(folder)
        with jax.enable_x64(wide):
            for x, factor in calls:
                np.testing.assert_array_equal(
                    scale(x, factor), jnp.asarray(x) * factor, strict=True
                )
    assert len(list(folder.iterdir())) == 2 * len(calls)


def test_static_fields_set_entries_apart(folder):
    values = np.arange(25.0).reshape(5, 5)
    for spacing in (1.0, 2.0):
        shape = jh.shapes.Sampled(values, jh.Grid.from_shape((5, 5), spacing))
        np.testing.assert_allclose(evaluate(shape, X[:2]), shape(X[:2]), rtol=1e-5)
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize("change", ["source", "processor", "version"])
def test_an_entry_serves_only_its_own_surroundings(folder, monkeypatch, change):
    (package := folder / "package").mkdir()
    (package / "a.py").write_text("a = 1")
    monkeypatch.setattr(store, "_PACKAGE", package)
    monkeypatch.setattr(store, "_surroundings", store._surroundings.__wrapped__)
    assert [traces_anew(folder) for _ in range(2)] == [True, False]
    if change == "source":
        (package / "a.py").write_text("a = 2")
    elif change == "processor":
        monkeypatch.setattr(store, "_processor", lambda: "another")
    else:
        monkeypatch.setattr(store.jaxlib, "__version__", "0.0")
    assert traces_anew(folder)


@pytest.mark.parametrize("damage", ["empty", "cut", "swapped", "writable"])
def test_a_bad_entry_is_replaced(folder, damage):
    scale(X, 3)
    (other,) = folder.iterdir()
    scale(X, 2)
    (entry,) = set(folder.iterdir()) - {other}
    if damage == "writable":
        if os.name != "posix":
            pytest.skip("Files have no such mode here.")
        entry.chmod(0o666)
    else:
        contents = {"empty": b"", "cut": entry.read_bytes()[:-9], "swapped": other.read_bytes()}
        entry.write_bytes(contents[damage])
    assert [traces_anew(folder) for _ in range(2)] == [True, False]


def test_a_folder_that_takes_nothing_is_harmless(folder, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    assert traces_anew(folder / "deleted")
    monkeypatch.setattr(store.os, "replace", refuse)
    assert traces_anew(folder)
    assert not list(folder.iterdir())


def test_runs_may_write_one_entry_at_once(folder):
    def write_and_read(_):
        own = store._Store(folder)
        own.write("key", bytes(10**6))
        return len(own.read("key"))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(16))) == {10**6}
    assert len(list(folder.iterdir())) == 1


def test_user_code_callbacks_and_transformed_calls_are_not_kept(folder):
    for power in (1, 2):
        shape = jh.shapes.as_shape(lambda x, power=power: jnp.sum(x**power))
        assert evaluate(shape, X) == np.sum(X**power)
    np.testing.assert_array_equal(stored_jit()(doubled_on_host)(X), 2 * X)
    np.testing.assert_array_equal(jax.grad(lambda x: scale(x, 2).sum())(X), [2, 2, 2])
    np.testing.assert_array_equal(jax.jit(lambda: scale(X, 2))(), 2 * X)
    assert not list(folder.iterdir())


COMMAND = """
import sys, jax
from jaxhodge._cli import main
jax.monitoring.register_event_duration_secs_listener(
    lambda event, _, **about: "trace" in event and print(about["fun_name"], file=sys.stderr)
)
sys.exit(main())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
def test_a_command_gives_the_same_values_cold_warm_and_after_damage(tmp_path, disk_png):
    def run():
        command = [sys.executable, "-c", COMMAND, "spectrum", disk_png, "--json"]
        variables = {"XDG_CACHE_HOME": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": ""}
        done = subprocess.run(
            command, env=os.environ | variables, capture_output=True, text=True, check=True
        )
        programs = ("_sample_module", "_lattices", "_prepared", "_solved", "limits_of")
        return json.loads(done.stdout)["N"], {name for name in programs if name in done.stderr}

    values, traced = run()
    assert {"_lattices", "_solved"} <= traced
    assert run() == (values, set())
    for entry in tmp_path.glob("jaxhodge/jax/*-stored"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert run() == (values, traced)
    # A program that had come from JAX's own cache would now lack its kernels.
    assert run() == (values, set())

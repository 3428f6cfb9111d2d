import io
import os
import shlex
import subprocess
import sys
import warnings

import mrcfile
import numpy as np
import pytest
import trimesh

import jaxhodge as jh
from jaxhodge import _analysis
from jaxhodge._cli.parser import COMMANDS, build_parser
from jaxhodge._cli.terminal import progress_bar


def python(*arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("JAX_C")}
    return subprocess.run(
        [sys.executable, *arguments],
        env=inherited | environment,
        capture_output=True,
        text=True,
        check=True,
    )


@pytest.mark.parametrize("words", [[], *([command.name] for command in COMMANDS)], ids=str)
def test_help_has_an_example_and_imports_nothing_heavy(words):
    done = python("-X", "importtime", "-m", "jaxhodge", *words, "--help")
    assert "examples:\n  jaxhodge " in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"jax", "numpy", "matplotlib", "rich"}


@pytest.mark.parametrize("example", [line for command in COMMANDS for line in command.examples])
def test_examples_parse(example):
    build_parser().parse_args(shlex.split(example.split(">")[0])[1:])


def test_negative_level_and_several_labels():
    words = ["spectrum", "--label", "3,4", "--label", "7", "a.nii", "--level", "-1e-3"]
    arguments = build_parser().parse_args(words)
    assert (arguments.label, arguments.level) == ([3, 4, 7], -0.001)


@pytest.mark.parametrize(
    ("failure", "expected", "line"),
    [
        (jh.InputError("Bad.\nTry this."), 2, "error: Bad. Try this."),
        (OSError("The disk is full."), 2, "error: The disk is full."),
        (jh.ConvergenceError("Stalled."), 1, "error: Stalled."),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
@pytest.mark.filterwarnings("always::jaxhodge.JaxhodgeWarning")
def test_warnings_and_failures_are_single_lines(
    run, disk_png, monkeypatch, failure, expected, line
):
    def fail(*_, **__):
        warnings.warn("Take\ncare.", jh.JaxhodgeWarning, stacklevel=1)
        raise failure

    monkeypatch.setattr(_analysis, "analyse", fail)
    picture = disk_png.with_name("old.png")
    picture.write_bytes(b"old")
    status, out, err = run("spectrum", disk_png, "--plot", picture)
    assert (status, out) == (expected, "")
    assert err == f"jaxhodge: warning: Take care.\njaxhodge: {line}\n"
    assert picture.read_bytes() == b"old"


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_only_on_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    with progress_bar("Reading") as progress:
        progress(1, 3, "[/red].png")
    assert "[/red].png" in stream.getvalue() if is_terminal else stream.getvalue() == ""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
@pytest.mark.parametrize("is_writable", [True, False])
def test_jax_settings(tmp_path, is_writable):
    cache = tmp_path / "cache"
    if not is_writable:
        cache.write_text("a file where the folder should be")
    script = (
        "import jax; from jaxhodge._cli.runtime import configure_jax; configure_jax();"
        "print(jax.jit(jax.numpy.sin)(1.0).dtype)"
    )
    done = python("-c", script, XDG_CACHE_HOME=str(cache))
    assert (done.stdout, done.stderr) == ("float64\n", "")
    assert any(tmp_path.glob("cache/jaxhodge/jax/*")) == is_writable


@pytest.mark.parametrize(
    "landing",
    [
        "type('Hook', (), {'__del__': press})(); [time.sleep(0.01) for _ in range(3000)]",
        "jax.jit(lambda: jax.pure_callback(press, jax.ShapeDtypeStruct((), bool)))().item()",
    ],
    ids=["where Python drops it", "in a callback"],
)
def test_ctrl_c_ends_the_process_wherever_it_lands(landing):
    script = f"""if True:
        import signal, sys, time, jax
        from jaxhodge import _cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def press(*_): signal.raise_signal(signal.SIGINT)
        def work(): {landing}; print("went on")
        _cli.runtime.configure_jax = work
        sys.argv[1:] = ["spectrum", "absent.png"]
        _cli.main()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "jaxhodge: interrupted\n")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ball.mrc", "ball.stl"])
def test_choosing_a_grid_compiles_nothing_and_imports_little(tmp_path, name):
    radii = np.linalg.norm(np.indices((16, 16, 16)) - 7.4, axis=0)
    mrcfile.write(tmp_path / "ball.mrc", np.float32(radii < 6), voxel_size=1.0)
    trimesh.creation.icosphere(2).export(tmp_path / "ball.stl")
    script = f"""if True:
        import sys, jax
        from jaxhodge import _analysis, _cli
        def stop(*_, **__): print(*sys.modules); sys.exit()
        _analysis.solving.on_grid.reduced_spectra = stop
        jax.config.update("jax_log_compiles", True)
        _cli.main(["spectrum", {str(tmp_path / name)!r}])
    """
    done = python("-c", script, XDG_CACHE_HOME=str(tmp_path))
    unneeded = {"PIL", "dask", "matplotlib", "meshio", "nibabel", "optax", "skimage", "trimesh"}
    assert "jax" in done.stdout.split()
    assert {*unneeded, "jaxhodge._fit", "jaxhodge.exact"} & set(done.stdout.split()) == set()
    assert "Compiling" not in done.stderr

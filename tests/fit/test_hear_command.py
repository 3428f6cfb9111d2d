import contextlib
import json

import numpy as np
import pytest
from PIL import Image

import jaxhodge as jh
from jaxhodge._cli import hear as hear_command
from jaxhodge._cli.hear_files import write_results
from jaxhodge._fit.result import Iterate
from jaxhodge._io import SpectrumFile

SIX = "5.8\n14.7\n14.7\n26.4\n26.4\n30.5\n"


@pytest.mark.slow
def test_an_ellipse_in_metres_is_heard_across_an_interruption(
    run, reference, tmp_path, monkeypatch
):
    size, speed, out = 1e-6, 3.0, tmp_path / "new" / "heard"
    frequencies = speed * np.sqrt(reference["ellipse"]["N"][:8]) / size / (2 * np.pi)
    source = tmp_path / "drum.csv"
    source.write_text("Hz\n" + "\n".join(map(str, frequencies)).replace(".", ","), "utf-16")
    command = ("hear", source, "--out", out, "--wave-speed", speed, "--detail", 4, "--betti", 1)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(hear_command, "progress_bar", lambda _: contextlib.nullcontext(interrupt))
        assert run(*command)[0] == 130
    assert [path.name for path in out.iterdir()] == ["journal.npz"]

    status, output, errors = run(*command)
    assert status == 0
    assert "matched" in output
    assert "Going on from" in errors
    assert {p.name for p in out.iterdir()} == {"fit.gif", "fit.json", "outline.csv", "shape.png"}
    assert json.loads((out / "fit.json").read_text())["format"] == 1
    with Image.open(out / "fit.gif") as film:
        assert film.n_frames > 2

    outline = np.genfromtxt(out / "outline.csv", delimiter=",", names=True)
    x, y = outline["x"] / size, outline["y"] / size
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(0.6 * np.pi, rel=2e-2)
    heard, truth = jh.shapes.Polygon(np.stack([x, y], axis=1)), jh.shapes.Ellipsoid([1, 0.6])
    assert jh.align(heard, truth, jh.Grid((-2, -2), (2, 2), 0.04)).iou > 0.95


def test_a_solid_is_written_as_a_closed_surface_that_faces_outwards(tmp_path):
    trimesh = pytest.importorskip("trimesh")
    shell, sets = jh.shapes.Shell(1.0, 0.5), {"N": np.ones(6)}
    grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.2)
    history = (Iterate(shell, 0.0),)
    result = jh.Fit(
        shell, "matched", "", 0, sets, sets, sets, (1, 0, 1, 0), grid, 1, history, (), 1
    )
    write_results(tmp_path, result, SpectrumFile(sets, {}, units="$mm{"), tmp_path / "in", {})
    mesh = trimesh.load(tmp_path / "shape.ply")
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * (1 - 0.5**3), rel=1e-2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("5.8\n14.7\n", (), "Too few values"),
        ("-" + SIX, (), "Value 1 of N is -5.8"),
        ("-" + SIX, ("--wave-speed", 1), "Value 1 of N is -"),
        (SIX + "inf", (), "Value 7 of N is inf"),
        (SIX, ("--betti", "1,0,1"), "No region of 2D space"),
        (SIX, ("--betti", "1,50"), "more than a spectrum fixes"),
        (SIX, ("--sets", "C", "--dim", 2), "In 2D the sets are N, T"),
        (SIX, ("--sets", "X"), "--sets"),
        (SIX, ("--noise", 5), "as large as the values"),
        ('{"dim": 4, "N": [1]}', (), "2 or 3"),
        ('{"dim": 2, "N": [1]}', ("--dim", 3), "Drop --dim"),
        ('{"dim": 2, "N": [1]}', ("--wave-speed", 3), "not frequencies"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(run, tmp_path, text, options, message):
    (tmp_path / "in.txt").write_text(text)
    status, output, errors = run("hear", tmp_path / "in.txt", "--out", tmp_path / "out", *options)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not (tmp_path / "out").exists()


def test_an_output_that_cannot_be_written_is_refused_before_the_work(run, tmp_path):
    source = tmp_path / "fit.json"
    source.write_text(SIX)
    assert "also the input" in run("hear", source, "--out", tmp_path)[2]
    assert "not a folder" in run("hear", source, "--out", source / "heard")[2]
    assert "does not exist" in run("demo", "--plot", tmp_path / "absent" / "demo.png")[2]
    assert source.read_text() == SIX

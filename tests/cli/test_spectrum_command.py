import hashlib
import json

import numpy as np
import pytest
from PIL import Image

import jaxhodge as jh

# Every solve here has the same grid, so that it is compiled once.
QUICK = ("--count", 6, "--spacing", 1.5)


@pytest.mark.slow
def test_json(run, disk_png, reference):
    status, out, err = run("spectrum", disk_png, *QUICK, "--json")
    record = json.loads(out)
    assert status == 0
    assert "dark shape on a light background" in err
    assert (record["format"], record["dim"], record["betti"]) == (1, 2, [1, 0, 0])
    assert record["units"] == "pixel"
    assert "C" not in record
    assert list(record["error"]) == ["N", "T"]
    assert record["source"]["sha256"] == hashlib.sha256(disk_png.read_bytes()).hexdigest()
    assert record["settings"] == {"count": 6, "spacing": 1.5, "rtol": None}
    for name in "NT":
        exact = np.array(reference["disk"][name][:6]) / 20**2
        np.testing.assert_allclose(record[name], exact, rtol=1e-2)
        assert len(record["error"][name]) == 6


def test_table_and_plot(run, disk_png, reference, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setenv("FORCE_COLOR", "1")
    picture = disk_png.with_name("spectra.png")
    status, out, err = run("spectrum", disk_png, *QUICK, "--plot", picture)
    assert (status, err) == (0, "")
    assert "\x1b" not in out
    for part in (disk_png.name, "dark shape", "spacing 1.5 pixel", "(1, 0, 0)", "1/pixel^2"):
        assert part in out
    table = np.loadtxt(out.splitlines()[-6:])
    np.testing.assert_allclose(table[:, 1] * 20**2, reference["disk"]["N"][:6], rtol=1e-2)
    np.testing.assert_allclose(table[:, 3] * 20**2, reference["disk"]["T"][:6], rtol=1e-2)
    with Image.open(picture) as image:
        assert image.format == "PNG"


def test_error_of_a_mask_covers_its_staircase(run, disk_png, reference):
    with Image.open(disk_png) as image:
        image.convert("1", dither=Image.Dither.NONE).save(disk_png)
    _, out, err = run("spectrum", disk_png, *QUICK, "--json")
    record = json.loads(out)
    assert "for the place of the boundary" in err
    shares = np.add(record["grid_error"]["N"], record["boundary_error"]["N"])
    np.testing.assert_allclose(shares, record["error"]["N"])
    assert "staircase" in run("spectrum", disk_png, *QUICK, "--no-smooth")[1]
    for name in "NT":
        exact = np.array(reference["disk"][name][:6]) / 20**2
        assert np.all(np.abs(record[name] - exact) < record["error"][name])
        assert np.all(record["error"][name] < 0.1 * exact)


@pytest.mark.filterwarnings("always::jaxhodge.JaxhodgeWarning")
def test_betti_numbers_are_those_of_the_data(run, disk_png):
    # This pinhole lies between the points of the grid.
    lower = jh.load(disk_png).grid.lower
    with Image.open(disk_png) as image:
        image.putpixel((int(lower[0]) + 22, image.height - 1 - int(lower[1]) - 22), 255)
        image.save(disk_png)
    _, out, err = run("spectrum", disk_png, *QUICK, "--json")
    record = json.loads(out)
    assert (record["betti"], record["grid"]["betti"]) == ([1, 1, 0], [1, 0, 0])
    assert "warning" in err
    assert "Try a smaller --spacing" in err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--count", "0"], "--count"),
        (["--count", "2.5"], "--count"),
        (["--count", "10000000"], "memory limit"),
        (["--spacing", "-1"], "--spacing"),
        (["--spacing", "1e-6"], "memory limit"),
        (["--spacing", "500"], "smaller --spacing"),
        (["--rtol", "nan"], "--rtol"),
        (["--surface"], "--surface does not apply"),
        (["--label", "spleen"], "--label"),
        (["--spac", "1"], "unrecognized"),
        (["--plot", "out.txt"], "picture format"),
        (["--plot", "absent/out.png"], "does not exist"),
    ],
)
def test_bad_options(run, disk_png, options, cause):
    status, out, err = run("spectrum", disk_png, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_plot_never_replaces_the_input(run, disk_png):
    before = disk_png.read_bytes()
    status, _, err = run("spectrum", disk_png, "--plot", disk_png)
    assert status == 2
    assert "also the input" in err
    assert disk_png.read_bytes() == before


def test_missing_file_with_an_awkward_name(run):
    status, out, err = run("spectrum", "[/x]\n\x1b[2J.mrc")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert r"[/x] \x1b[2J.mrc does not exist" in err


@pytest.mark.slow
def test_rtol_refines_and_the_result_reads_back(run, disk_png, reference):
    saved = disk_png.with_name("disk.json")
    status, _, _ = run("spectrum", disk_png, *QUICK, "--rtol", 0.004, "--out", saved)
    analysis = jh.Analysis.load(saved, source=disk_png)
    assert status == 0
    assert analysis.grid.spacing[0] < 1.5
    for name, values in analysis.spectra.items():
        assert np.all(analysis.error[name] < 0.005 * values)
        np.testing.assert_allclose(values * 20**2, reference["disk"][name][:6], rtol=0.005)


@pytest.mark.slow
def test_forms(run, disk_png):
    out, picture = disk_png.with_name("mode.nii"), disk_png.with_name("mode.png")
    for options, cause in [([], "nowhere"), (["--out", out.with_suffix(".mrc")], "one scalar")]:
        status, _, err = run("forms", disk_png, *options)
        assert (status, cause in err) == (2, True)
    options = ("--form", "N1", "--spacing", 1.5, "--out", out, "--plot", picture)
    status, text, _ = run("forms", disk_png, *options)
    assert (status, out.exists(), picture.exists()) == (0, True, True)
    assert float(text.split()[-1]) == pytest.approx((2.4048 / 20) ** 2, rel=0.02)

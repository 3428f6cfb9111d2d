import json

import numpy as np
import pytest
from scipy.special import jn_zeros

import jaxhodge as jh
from jaxhodge import _cli
from jaxhodge._analysis.planning.boxes import in_one_box
from jaxhodge._analysis.series.series import Series, default_series, series_regions
from jaxhodge._data.sampling import levels_on

DIRICHLET = jn_zeros(0, 1)[0] ** 2


@pytest.fixture
def cone(tmp_path):
    """A density whose level t is a disk of radius 20 − t."""
    np.save(tmp_path / "cone.npy", 20 - np.hypot(*(np.indices((44, 44)) - 21.3)))
    return tmp_path / "cone.npy"


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)
    return lambda *words: (_cli.main(["persist", *map(str, words)]), *capsys.readouterr())


@pytest.mark.slow
def test_json_has_the_values_of_disks_and_null_where_there_are_none(run, cone):
    options = "--count", 3, "--spacing", 1, "--levels", "8,10,19,25"
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        curves = jh.persist(cone, 3, spacing=1, levels=[8, 10, 19, 25])
    assert sorted(str(item.message).split(": ")[1] for item in caught) == [
        "At the level 19",
        "At the level 25",
    ]
    status, output, _ = run(cone, *options, "--json")
    record = json.loads(output)
    assert (status, record["format"], record["parameter"]) == (0, 1, "level")
    assert record["betti"] == [[1, 0, 0]] * 3 + [[0, 0, 0]]
    assert record["N"][2:] == [None, None]
    assert record["N"][:2] == curves.spectra["N"][:2].tolist()
    np.testing.assert_allclose(curves.spectra["N"][:2, 0], DIRICHLET / np.array([144, 100]), 3e-3)


@pytest.mark.slow
def test_table_and_plot(run, cone, tmp_path):
    options = "--count", 3, "--spacing", 1, "--levels", "8:10:3"
    status, output, _ = run(cone, *options, "--plot", tmp_path / "curves.png")
    rows = [line.split() for line in output.splitlines()[-3:]]
    assert status == 0
    assert [row[:3] for row in rows] == [[level, "1", "0"] for level in ("8", "9", "10")]
    assert float(rows[1][4]) == pytest.approx(DIRICHLET / 121, rel=3e-3)
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_offsets_move_the_boundary_by_a_distance(cone):
    series = Series("offset", (-20.0, -3.0, 0.0, 6.0))
    nothing, *regions = series_regions(cone, series, {"level": 10})
    assert nothing is None
    for region, radius in zip(in_one_box(regions), (7, 10, 16), strict=True):
        distance = np.linalg.norm(region.grid.points() - 21.3, axis=-1) - radius
        near = np.abs(distance) > 0.05
        inside = levels_on(region.shape, region.grid) < 0
        np.testing.assert_array_equal(inside[near], distance[near] < 0)


def test_fullerene_has_31_tunnels_and_then_a_cavity(shared_file):
    regions = series_regions(shared_file("C60.xyz"), Series("radius", (1.0, 1.7)), {})
    assert [region.betti for region in regions] == [(1, 31, 0, 0), (1, 0, 1, 0)]


def test_the_default_series_suits_the_file(cone, tmp_path):
    np.save(tmp_path / "mask.npy", np.load(cone) > 10)
    np.save(tmp_path / "points.npy", np.random.default_rng(0).uniform(size=(20, 2)))
    assert default_series(cone, {}).parameter == "level"
    assert default_series(cone, {"level": 10}).parameter == "offset"
    assert default_series(tmp_path / "mask.npy", {}).parameter == "offset"
    assert default_series(tmp_path / "points.npy", {}).parameter == "radius"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--levels 1,2 --radii 1", "only one"),
        ("--levels 1,2 --level 1", "only one"),
        ("--levels 1,1", "twice"),
        ("--levels 1:2", "FIRST:LAST:COUNT"),
        ("--levels 30,40", "range from"),
        ("--radii 1,2", "does not apply"),
        ("--level 10 --offsets -30", "Nothing"),
    ],
)
def test_bad_options_get_one_line(run, cone, options, message):
    status, output, errors = run(cone, *options.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors

import json

import meshio
import numpy as np
import pytest
from PIL import Image

from jaxhodge._analysis.compare import laplacian_values
from jaxhodge._analysis.named_shapes import NAMED_SHAPES
from jaxhodge._cli.compare import SHAPE_NAMES


@pytest.mark.slow
def test_a_named_shape_with_table_and_picture(run, tmp_path):
    picture = tmp_path / "disk.png"
    status, out, _ = run("compare", "disk", "--spacing", 0.1, "--count", 6, "--plot", picture)
    assert status == 0
    heading, first = (line.split() for line in out.splitlines()[-7:-5])
    assert heading == ["#", "exact", "Hodge", "error", "BIG", "error", "combinatorial"]
    exact, hodge, big, plain = (float(first[column]) for column in (1, 2, 4, 6))
    assert exact == pytest.approx(5.7832)
    assert abs(hodge - exact) < 0.05 < abs(big - exact) < 0.5
    assert plain == 0
    assert Image.open(picture).width > 600


@pytest.mark.slow
def test_a_picture_file(run, disk_png):
    status, out, _ = run("compare", disk_png, "--spacing", 2, "--count", 6, "--json")
    record = json.loads(out)
    assert (status, record["format"], record["betti"]) == (0, 1, [1, 0, 0])
    assert list(record["eigenvalues"]) == ["hodge", "big", "combinatorial"]
    assert record["eigenvalues"]["hodge"][0] == pytest.approx(5.7832 / 20**2, rel=0.02)


def test_a_surface_has_no_big_laplacian(run, tmp_path):
    path = tmp_path / "square.off"
    corners = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    meshio.write_points_cells(path, corners, [("triangle", [[0, 1, 2], [0, 2, 3]])])
    options = "--surface", "--boundary", "tangential", "--count", 4
    _, out, err = run("compare", path, *options, "--json")
    found = json.loads(out)["eigenvalues"]
    assert list(found) == ["hodge", "combinatorial"]
    np.testing.assert_allclose(found["combinatorial"], [0, 2, 4, 4])
    assert "no BIG" in err
    assert "--spacing does not apply" in run("compare", path, *options, "--spacing", 1)[2]


def test_exact_values_are_merged_by_degree():
    sets = {"N": np.array([3.0, 9]), "T": np.array([1.0, 6]), "C": np.array([2.0, 7])}
    shell = (1, 0, 1, 0)
    assert laplacian_values(sets, shell, 1, "normal").tolist() == [0, 2, 3, 7]
    assert laplacian_values(sets, shell, 1, "tangential").tolist() == [1, 2, 6]
    assert tuple(NAMED_SHAPES) == SHAPE_NAMES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["disc"], "no named shape"),
        (["disk", "--level", 0], "--level does not apply"),
        (["disk", "--degree", 3], "out of range"),
        (["ball", "--spacing", 1e-4], "larger --spacing"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run("compare", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err

"""Surfaces, meshes and balls at survey coordinates, in 32-bit floats."""

import meshio
import nibabel
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import jaxhodge as jh
from jaxhodge._analysis.planning import in_one_box
from jaxhodge._analysis.series.offsets import offset_regions
from jaxhodge._data import Space, filled_region
from jaxhodge._io import Volumes, voxel_file

pytestmark = [
    pytest.mark.usefixtures("precision"),
    pytest.mark.parametrize("precision", ["float32"], indirect=True),
]

FAR = np.array([512345.3, 5412345.7, 310.2])
CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]], float)
# Just inside and just outside the unit cube, by far less than 32-bit floats tell apart at `FAR`.
PROBES = np.array([(0.5, 0.99, 0.5), (0.5, 1.01, 0.5)])


def write_cube(path, corner):
    box = trimesh.creation.box()
    trimesh.Trimesh(box.vertices + 0.5 + corner, box.faces, process=False).export(path)
    return path


def test_solid(tmp_path, is_inside):
    region = jh.load(write_cube(tmp_path / "a.obj", FAR))
    assert is_inside(region, FAR + PROBES).tolist() == [True, False]
    assert any("far from the origin" in note for note in region.notes)


def test_near_data_keep_their_coordinates(tmp_path):
    path = write_cube(tmp_path / "a.obj", 200)
    assert_array_equal(jh.load(path).to_world, np.eye(4))
    assert jh.load(path, surface=True).vertices.min() == 200


def test_text_keeps_its_digits_whatever_type_it_declares(tmp_path, is_inside):
    meshio.write_points_cells(
        path := tmp_path / "a.vtk", CUBE + FAR, {"hexahedron": [range(8)]}, binary=False
    )
    path.write_text(path.read_text().replace("double", "float"))
    mesh = jh.load(path)
    assert_allclose(mesh.vertices.min(axis=0) + mesh.to_world[:3, 3], FAR, rtol=1e-14)
    assert is_inside(filled_region(mesh), FAR + PROBES).tolist() == [True, False]


def test_balls_at_every_step_of_a_series(tmp_path, is_inside):
    centres = np.add(FAR, [(0, 0, 0), (3.3, 0, 0)])
    np.savetxt(path := tmp_path / "a.csv", centres, delimiter=",", header="x,y,z", comments="")
    small, large = jh.load(path, radius=1), jh.load(path, radius=6)
    assert not np.array_equal(small.to_world, large.to_world)
    regions = in_one_box([small, large, *offset_regions(small, [0.5], 1e9)])
    for region, radius in zip(regions, (1, 6, 1.5), strict=True):
        assert_array_equal(region.to_world, small.to_world)
        points = FAR + np.outer([radius - 0.01, radius + 0.01], [0, 1, 0])
        assert is_inside(region, points).tolist() == [True, False]


def test_written_volumes_keep_their_place_or_warn(tmp_path):
    affine = nibabel.affines.from_matvec(0.1 * np.eye(3), FAR)
    volumes = Volumes(np.ones((2, 2, 2, 1), np.float32), affine, ["N1"], "unit", Space())
    (path := tmp_path / "a.nii").write_bytes(voxel_file(".nii", volumes))
    assert_allclose(nibabel.load(path).affine, affine, rtol=1e-14)
    with pytest.warns(jh.JaxhodgeWarning, match="misplaces the map by 2 voxels"):
        voxel_file(".mrc", volumes)


@pytest.mark.slow
def test_spectrum_of_a_solid(tmp_path):
    found = jh.analyse(write_cube(tmp_path / "a.obj", FAR), count=1)
    assert found.N[0] == pytest.approx(3 * np.pi**2, rel=5e-3)


@pytest.mark.slow
def test_forms_of_a_mesh_are_in_the_world(tmp_path):
    meshio.write_points_cells(path := tmp_path / "a.vtu", CUBE[:4] + FAR, {"quad": [range(4)]})
    forms = jh.forms(path, "N1")
    assert forms.eigenvalues["N1"] == pytest.approx(2 * np.pi**2, rel=0.05)
    forms.save(tmp_path / "forms.vtu")
    assert_allclose(meshio.read(tmp_path / "forms.vtu").points.min(axis=0), FAR, rtol=1e-14)

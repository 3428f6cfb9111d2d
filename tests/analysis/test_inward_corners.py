"""Errors on meshes with inward corners, when they are refined twice, once or not at all."""

import dataclasses

import numpy as np
import pytest
import trimesh

import jaxhodge as jh
from experiments import mesh_shapes as shapes
from experiments.mesh_errors import loaded
from jaxhodge._analysis.planning import Refinement, refined, refinement
from jaxhodge._analysis.solving.jumps import has_inward_corners


@pytest.fixture
def solve(monkeypatch):
    def call(points, cells, meshes=1, count=6):
        most = len(cells) * refinement.growth(cells) ** (meshes - 1)
        for name in ("_CELL_BUDGET", "_FIRST_BUDGET"):
            monkeypatch.setattr(refinement, name, {3: most, 4: most})
        mesh = dataclasses.replace(loaded(points, cells), boundary_error=0.0)
        return jh.analyse(mesh, count, on_mesh=cells.shape[1] == 4)

    return call


def assert_covered(analysis, exact, least=0.3):
    """Check that all errors hold, and that the closest is not far too large."""
    ratios = [
        np.abs(values - exact[name][: len(values)]) / analysis.error[name]
        for name, values in analysis.spectra.items()
    ]
    assert least < np.max(ratios) <= 1


@pytest.mark.slow_after_first
@pytest.mark.parametrize("meshes", [1, 2, 3])
def test_disk_with_a_slit(solve, meshes):
    assert_covered(solve(*shapes.sector(359.9, 10), meshes), shapes.sector_values(359.9))


@pytest.mark.slow
@pytest.mark.parametrize(("meshes", "rings", "layers"), [(1, 14, 2), (2, 6, 2)])
@pytest.mark.filterwarnings("ignore:.*as large as the value")
def test_flat_prism_with_a_slit(solve, meshes, rings, layers):
    mesh = shapes.extruded(*shapes.sector(359.9, rings), 0.15, layers)
    assert_covered(solve(*mesh, meshes), shapes.prism_values(shapes.sector_values(359.9), 0.15))


@pytest.mark.slow
def test_ragged_edge(solve):
    mesh = shapes.ragged(30, 0.8, 5)
    assert_covered(solve(*mesh), solve(*refined(*refined(*mesh)), meshes=2).spectra)


def test_no_wave_passes_a_point(solve):
    analysis = solve(*shapes.lattice(np.kron(np.eye(2), np.ones((12, 12))), 1 / 12))
    square = jh.exact.rectangle((1, 1), count=3)
    assert_covered(analysis, {"N": square.N.repeat(2), "T": square.T.repeat(2)}, least=0.1)


def test_which_meshes_have_inward_corners():
    cubes = np.ones((2, 2, 2), bool)
    assert not has_inward_corners(Refinement(*shapes.lattice(cubes, 1.0)))
    assert not has_inward_corners(Refinement(*shapes.sector(180, 3)))
    assert has_inward_corners(Refinement(*shapes.sector(200, 3)))
    cubes[0, 0] = False
    assert has_inward_corners(Refinement(*shapes.lattice(cubes, 1.0)))
    ring = trimesh.creation.torus(2, 0.5)
    assert not has_inward_corners(Refinement(np.array(ring.vertices), np.array(ring.faces)))

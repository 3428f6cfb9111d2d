import meshio
import numpy as np
import pytest
import trimesh

import jaxhodge as jh
from jaxhodge._analysis.planning import refinement
from jaxhodge._analysis.planning.plan import OnGrid, choose_plan
from jaxhodge._data.surfaces.simplices import boundary, measures

CORNERS = np.argwhere(np.ones((2, 2, 2))).astype(float)
SIX = np.array([[0, a, a + b, 7] for a in (1, 2, 4) for b in (1, 2, 4) if a != b])


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    for name in ("_CELL_BUDGET", "_FIRST_BUDGET"):
        monkeypatch.setattr(refinement, name, {3: 1600, 4: 3100})


def load_cells(folder, points, kind, cells):
    meshio.write_points_cells(folder / "a.vtu", points, {kind: cells})
    return jh.load(folder / "a.vtu")


def assert_covered(analysis, exact, most):
    for name, values in analysis.spectra.items():
        expected = np.array(exact[name][: len(values)])
        assert np.all(np.abs(values - expected) <= analysis.error[name])
        assert np.all(analysis.error[name] < most * expected)


def test_refinement_is_conforming():
    vertices, cells = refinement.refined(*refinement.refined(CORNERS, SIX))
    np.testing.assert_allclose(measures(vertices, cells), 1 / 384)
    assert len(boundary(cells)) == 12 * 16


def test_cube_on_its_tetrahedra(tmp_path):
    mesh = load_cells(tmp_path, np.pi * CORNERS, "tetra", SIX)
    exact = {"N": [3, 6, 6, 6], "T": [1, 1, 1, 2], "C": [2, 2, 2, 3]}
    assert_covered(jh.analyse(mesh, 4, on_mesh=True), exact, 0.25)
    plan = choose_plan(mesh, 4, 0.5, False, 4e9)
    assert isinstance(plan, OnGrid)
    assert plan.region.volume == pytest.approx(np.pi**3)


def test_inward_corner_is_covered(tmp_path, reference):
    outline = np.array(reference["l_shape"]["shape"]["vertices"], float)
    inward = np.argmin(np.linalg.norm(outline - outline.mean(axis=0), axis=1))
    fan = (inward + np.array([[0, i, i + 1] for i in range(1, 5)])) % 6
    analysis = jh.analyse(
        load_cells(tmp_path, np.pad(outline, ((0, 0), (0, 1))), "triangle", fan), 4
    )
    assert_covered(analysis, reference["l_shape"], 0.05)


def test_sphere_as_a_surface(tmp_path):
    trimesh.creation.icosphere(2).export(tmp_path / "a.stl")
    mesh = jh.load(tmp_path / "a.stl", surface=True)
    assert_covered(jh.analyse(mesh, 4), dict.fromkeys("NT", (2, 2, 2, 6)), 0.06)
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        jh.analyse(mesh, 4, rtol=1e-6, max_memory=1e7)
    assert "memory limit" in str(caught[-1].message)
    for option in ({"spacing": 1}, {"on_mesh": True}):
        with pytest.raises(jh.InputError, match="does not apply"):
            jh.analyse(mesh, **option)


def test_graph_gives_all_the_values_it_has(tmp_path):
    (tmp_path / "a.edges").write_text("".join(f"{a} {b}\n" for a in range(4) for b in range(a)))
    analysis = jh.analyse(jh.load(tmp_path / "a.edges"))
    np.testing.assert_allclose([analysis.spectra["T"], analysis.spectra["C"]], np.full((2, 3), 4))
    analysis.save(tmp_path / "a.json")
    assert jh.Analysis.load(tmp_path / "a.json").to_json() == analysis.to_json()

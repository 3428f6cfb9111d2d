"""`analyse`, `forms` and `persist` take a path, a loaded object or a shape alike."""

import jax
import numpy as np
import pytest

import jaxhodge as jh

GRID = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.06)
DISK = jh.shapes.Ball(1.0)
EXACT = jh.exact.disk(count=3)
FUNCTIONS = [jh.analyse, jh.forms, jh.persist]


@pytest.fixture
def cone(tmp_path):
    """A density whose level L is a disk of radius 20 - L."""
    np.save(tmp_path / "cone.npy", 20 - np.hypot(*(np.indices((40, 40)) - 19.3)))
    return tmp_path / "cone.npy"


@pytest.mark.slow
def test_a_path_gives_what_its_loaded_region_gives(cone):
    region = jh.load(cone, level=8)
    by_path, by_region = jh.analyse(cone, 3, spacing=1, level=8), jh.analyse(region, 3, spacing=1)
    assert by_path.to_json() == by_region.to_json()
    np.testing.assert_allclose(by_path.N, EXACT.N / 12**2, rtol=0.01)
    by_path, by_region = jh.forms(cone, "N1", spacing=1, level=8), jh.forms(region, "N1", spacing=1)
    assert by_path.eigenvalues == by_region.eigenvalues


@pytest.mark.slow
@pytest.mark.parametrize(
    ("series", "options"), [({"levels": [8, 5]}, {}), ({"offsets": [0, 3]}, {"level": 8})]
)
def test_a_loaded_region_is_followed_like_its_file(cone, series, options):
    curves = jh.persist(jh.load(cone, level=8), 3, spacing=1, **series)
    assert curves.to_json() == jh.persist(cone, 3, spacing=1, **series, **options).to_json()
    np.testing.assert_allclose(curves.T, EXACT.T / np.c_[[12**2, 15**2]], rtol=0.01)


@pytest.mark.slow
def test_a_step_has_the_errors_that_analyse_states(tmp_path):
    # The width of a ring matters several times as much to N as to T.
    np.save(tmp_path / "ring.npy", np.abs(np.hypot(*(np.indices((40, 40)) - 19.6)) - 13) < 4)
    region = jh.load(tmp_path / "ring.npy")
    curves = jh.persist(region, 3, spacing=0.5, offsets=[0])
    analysis = jh.analyse(region, 3, spacing=0.5)
    for name in "NT":
        np.testing.assert_allclose(curves.error[name][0], analysis.error[name], rtol=0.1)


def test_levels_need_the_file_as_it_was(cone):
    region = jh.load(cone, level=8)
    np.save(cone, 2 * np.load(cone))
    with pytest.raises(jh.InputError, match="changed or gone"):
        jh.persist(region, levels=[8, 9])


@pytest.mark.slow
def test_a_shape_is_solved_on_its_grid(tmp_path):
    analysis = jh.analyse(DISK, 3, grid=GRID)
    assert (analysis.grid, analysis.betti, analysis.C) == (GRID, (1, 0, 0), None)
    assert np.all(np.abs(analysis.N - EXACT.N) < analysis.error["N"])
    assert np.all(analysis.error["N"] < 0.01 * EXACT.N)
    analysis.save(tmp_path / "disk.json")
    np.testing.assert_array_equal(
        jh.Analysis.load(tmp_path / "disk.json").error["T"], analysis.error["T"]
    )
    assert jh.plot(analysis).axes

    found = jh.forms(lambda x: x @ x - 1, "N1", grid=GRID)
    assert found.eigenvalues["N1"] == pytest.approx(EXACT.N[0], rel=0.01)
    assert np.linalg.norm(found.centers[np.abs(found.values["N1"]).argmax()]) < 0.06

    curves = jh.persist(DISK, 3, offsets=[0, 0.5], grid=GRID)
    np.testing.assert_allclose(curves.N, EXACT.N / np.c_[[1, 1.5**2]], rtol=0.01)


@pytest.mark.slow
def test_samples_bring_their_grid_and_a_spacing_replaces_it():
    sampled = jh.shapes.Sampled(np.linalg.norm(GRID.points(), axis=-1) - 1, GRID)
    assert jh.analyse(sampled, 3).grid == GRID
    assert jh.analyse(sampled, 3, spacing=0.1).grid == jh.Grid(GRID.lower, GRID.upper, 0.1)


@pytest.mark.slow
def test_errors_map_together_with_spectra_and_plain_dictionaries(cone):
    analysis = jh.analyse(cone, 3, spacing=1, level=8)
    assert analysis.N is analysis.spectra["N"]
    weights = dict.fromkeys(analysis.spectra, 2.0)
    upper = jax.tree.map(lambda x, e, w: x + w * e, analysis.spectra, analysis.error, weights)
    np.testing.assert_array_equal(upper["N"], analysis.N + 2 * analysis.error["N"])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_option_that_does_not_apply_is_refused(function, cone):
    region = jh.load(cone, level=8)
    for subject, options, cause in [
        (cone, {"grid": GRID}, "`grid` is for a shape"),
        (region, {"grid": GRID}, "`grid` is for a shape"),
        (region, {"level": 0}, "`level` does not apply to what is loaded"),
        (DISK, {"grid": GRID, "largest": True}, "`largest` does not apply to a shape"),
        (DISK, {}, "`grid` is None"),
        (DISK, {"grid": GRID, "max_memory": -1}, "`max_memory` is -1"),
        (DISK, {"grid": GRID, "spacing": 1e-5}, "memory limit"),
        (jh.shapes.Ball(2.0), {"grid": GRID}, "reaches the grid"),
        (np.ones((9, 9)), {}, "ndarray cannot be solved on"),
    ]:
        with pytest.raises(jh.InputError, match=cause):
            function(subject, **options)


def test_a_shape_has_neither_levels_nor_tetrahedra():
    with pytest.raises(jh.InputError, match="`levels` does not apply to a shape"):
        jh.persist(DISK, levels=[0], grid=GRID)
    with pytest.raises(jh.InputError, match="`on_mesh` does not apply"):
        jh.analyse(DISK, grid=GRID, on_mesh=True)

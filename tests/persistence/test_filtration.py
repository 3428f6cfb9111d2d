import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import jn_zeros, jnp_zeros

import jaxhodge as jh

GRID = jh.Grid((-1.4, -1.4), (1.4, 1.4), 0.1)
LEVELS = np.array([-0.1, 0.0, 0.15])


def test_offsets_of_a_disk_have_bessels_values():
    curves = jh.filtration_spectra(jh.shapes.Ball(1.0), GRID, LEVELS, count=3)
    squares = (1 + LEVELS) ** 2
    assert curves.betti.tolist() == [[1, 0, 0]] * 3
    assert curves.C is None
    np.testing.assert_allclose(curves.N[:, 0], jn_zeros(0, 1) ** 2 / squares, rtol=2e-3)
    np.testing.assert_allclose(curves.T[:, 0], jnp_zeros(1, 1) ** 2 / squares, rtol=2e-3)
    assert np.all((curves.error.N > 0) & (curves.error.N < 0.03 * curves.N))


@pytest.mark.slow
def test_one_grid_gives_the_big_laplacians_values_as_two_disks_merge():
    def disks(point):
        return jnp.hypot(jnp.abs(point[0]) - 0.61, point[1]) - 0.5

    curves = jh.filtration_spectra(disks, GRID, [0, 0.2], 3, star="big", extrapolate=False)
    assert curves.betti.tolist() == [[2, 0, 0], [1, 0, 0]]
    assert curves.error is None
    for level, zeros, values in zip([0, 0.2], [2, 1], curves.T, strict=True):
        complex_ = jh.grid_complex(lambda x, t=level: disks(x) - t, GRID, star="big")
        matrix, star = jh.laplacian(complex_, 2).to_scipy()
        expected = np.linalg.eigvalsh(matrix.toarray() / star[0, 0])[zeros : zeros + 3]
        np.testing.assert_allclose(values, expected, rtol=1e-4)


def lowest(radius):
    settings = {"star": "smooth", "sets": "N", "extrapolate": False}
    return jh.filtration_spectra(jh.shapes.Ball(radius), GRID, LEVELS, 1, **settings).N[:, 0]


@pytest.mark.slow
def test_smooth_curves_have_the_derivative_of_the_formula_with_and_without_jit():
    def with_slope(radius):
        return jax.jvp(lowest, (radius,), (1.0,))

    eager = with_slope(1.0)
    np.testing.assert_allclose(eager[1], -2 * jn_zeros(0, 1) ** 2 / (1 + LEVELS) ** 3, rtol=0.1)
    difference = (lowest(1.001) - lowest(0.999)) / 0.002
    np.testing.assert_allclose(eager[1], difference, rtol=5e-3)
    np.testing.assert_allclose(jax.jit(with_slope)(1.0), eager, rtol=5e-3)


@pytest.mark.slow
def test_curves_under_vmap_and_in_float32_follow_the_formula():
    radii = np.array([0.9, 1.0])
    with jax.enable_x64(False):
        values = jax.vmap(lowest)(jnp.asarray(radii))
    assert values.dtype == np.float32
    np.testing.assert_allclose(values, [lowest(radius) for radius in radii], rtol=1e-4)
    np.testing.assert_allclose(values, (jn_zeros(0, 1) / (radii[:, None] + LEVELS)) ** 2, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([0.0, 0.6], "level 0.6: The shape reaches"),
        ([-2.0, 0.0], "level -2: The shape is empty"),
        ([], "one or more"),
        ([0.0, np.nan], "NaN"),
    ],
)
def test_a_bad_level_is_named(levels, message):
    with pytest.raises(jh.InputError, match=message):
        jh.filtration_spectra(jh.shapes.Ball(1.0), GRID, levels, count=3)

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._fit.design.soft_order import soft_sorted
from jaxhodge.shapes import Box, Ellipsoid

# With the values that a design looks ahead, this shares compiled code with the tests of `fit`.
COUNT = 5


def design(objective, grid, **options):
    defaults = {"volume": 4.0, "count": COUNT, "frozen": ["center"], "starts": 1}
    return jh.design(Ellipsoid([1.2, 0.8]), objective, grid, **defaults | options)


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 2], ids=["simple", "repeated"])
def test_the_disk_has_the_least_first_and_third_value(grid, index):
    result = design(lambda spectra: spectra.N[index], grid)
    assert (result.status, result.converged, result.C) == ("converged", True, None)
    assert result.value == pytest.approx(
        jh.exact.disk(np.sqrt(4 / np.pi), count=3).N[index], rel=4e-3
    )
    semi_axes = np.asarray(result.shape.factor * result.shape.shape.semi_axes)
    assert np.pi * np.prod(semi_axes) == pytest.approx(4, rel=4e-3)
    assert semi_axes[0] == pytest.approx(semi_axes[1], rel=2e-2)


@pytest.mark.slow
def test_a_design_that_runs_out_of_steps_says_so(grid):
    with pytest.warns(jh.JaxhodgeWarning, match="`max_steps`") as caught:
        assert design(lambda spectra: spectra.N[0], grid, max_steps=1).status == "exhausted"
    assert caught[0].filename == __file__


def test_bad_objectives_are_named(grid):
    with pytest.raises(jh.InputError, match="Raise `count`"):
        design(lambda spectra: spectra.N[COUNT], grid)
    with pytest.raises(jh.InputError, match="must be finite"):
        design(lambda spectra: jnp.log(-spectra.N[0]), grid)
    with pytest.raises(jh.InputError, match="`volume`"):
        design(lambda spectra: spectra.N[0], grid, volume=0)


def test_soft_order_keeps_distant_values_and_is_smooth_at_a_crossing():
    np.testing.assert_allclose(soft_sorted(jnp.array([3.0, 1.0, 2.0]), 0.01), [1, 2, 3])
    tied = jnp.array([1.0, 2.0, 2.0])
    np.testing.assert_allclose(soft_sorted(tied, 0.01), [1, 2 * 2**-0.01, 2 * 2**0.01])
    slopes = jax.jacfwd(soft_sorted)(tied, 0.01)
    np.testing.assert_allclose(slopes[1:, 1:], 0.5, rtol=1e-2)


@pytest.mark.slow
def test_a_false_eigenvalue_in_a_blurred_slit_is_refused(grid):
    slit = Ellipsoid([1.0, 1.0]) - Box([0.5, 0.14], [0.03, 0.05])
    with pytest.raises(jh.InputError, match="does not resolve the shape"):
        jh.design(slit, lambda s: s.N[0], grid, volume=4, count=COUNT, frozen=["removed"], starts=1)

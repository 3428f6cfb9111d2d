"""Features thinner than a cell. `python -m experiments.thin` judges them on many more shapes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from experiments.thin.__main__ import solved
from experiments.thin.cases import thin_case
from jaxhodge.shapes import Ball, Box, Polygon

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.04)
TWO_DISKS = {name: np.repeat(getattr(jh.exact.disk(0.5, count=2), name), 2)[:3] for name in "NT"}
# The kinds of the sweep whose references need no finite elements.
BY_FORMULA = "two_disks", "two_boxes", "disk_in_ring", "layer", "two_balls", "cavity", "sheet"


def two_disks(gap):
    return Ball(0.5, jnp.array([0.52 + gap / 2, 0.013])) | Ball(
        0.5, jnp.array([-0.48 - gap / 2, 0.013])
    )


def assert_covered(result, exact):
    for name in "NT":
        values = exact[name] if isinstance(exact, dict) else getattr(exact, name)
        assert np.all(np.abs(getattr(result, name) - values) <= result.error[name])


def quietly(*arguments, **options):
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        result = jh.reduced_spectra(*arguments, **options)
    assert any("too thin for the grid" in str(warning.message) for warning in caught)
    return result


@pytest.mark.quick
@pytest.mark.slow_after_first
@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_a_gap_of_half_a_cell_raises_the_errors_and_is_placed(star):
    result = quietly(two_disks(0.02), PLANE, 3, star=star)
    assert_covered(result, TWO_DISKS)
    place, spacing = result.status.thinnest
    assert_allclose(place, [0.02, 0.013], atol=0.04)
    assert 0.02 / 6 < spacing < 0.02 / 3
    assert f"spacing of {spacing:.2g}" in str(result.status)


@pytest.mark.slow
def test_the_spacing_that_is_advised_resolves_the_gap():
    spacing = quietly(two_disks(0.03), PLANE, 3).status.thinnest.spacing
    finer = jh.Grid((-1.1, -0.6), (1.1, 0.6), float(spacing))
    result = jh.reduced_spectra(two_disks(0.03), finer, 3, throw=False)
    assert result.betti == (2, 0, 0)
    assert np.isinf(result.status.thinnest.spacing)
    assert_allclose(result.T, TWO_DISKS["T"], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("is_plain", [False, True])
def test_a_hole_between_the_points_raises_only_the_errors_that_it_should(is_plain):
    centre = jnp.array([0.02, 0.02])
    ring = Ball(1.0, centre) - Ball(0.004, centre)
    result = quietly((lambda x: ring(x)) if is_plain else ring, PLANE, 3)
    assert_covered(result, jh.exact.annulus(1.0, 0.004, count=3))
    assert result.error.N[0] > 1
    assert np.all(result.error.T < 0.05 * result.T)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["float32"], indirect=True)
def test_each_member_of_a_compiled_batch_has_its_own_errors(precision):
    def spectra(gap):
        return jh.reduced_spectra(two_disks(gap), PLANE, 3, throw=False)

    batch = jax.jit(jax.vmap(spectra))(jnp.array([0.02, 0.3]))
    assert_covered(batch, TWO_DISKS)
    assert "too thin" in str(batch.status[0])
    assert str(batch.status[1]) == "ok"
    assert np.all(batch.error.T[1] < 2e-3 * batch.T[1])
    assert_allclose(batch.error.T[0], quietly(two_disks(0.02), PLANE, 3).error.T, rtol=0.02)


@pytest.mark.slow
def test_a_wire_across_a_gap_is_seen():
    ends = Box((0.5, 0.7, 0.6), (-0.31, 0, 0)) | Box((0.5, 0.7, 0.6), (0.31, 0, 0))
    joined = (ends | Box((0.6, 0.004, 0.004))).translate((0.035, 0.04, 0.04))
    result = quietly(joined, jh.Grid((-0.8,) * 3, (0.8,) * 3, 0.08), 2, sets="T")
    # Two volumes of 0.21 exchange heat through the wire's conductance.
    assert abs(result.T[0] - 2 * 0.004**2 / 0.12 / 0.21) <= result.error.T[0]


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [35, 60, 90])
def test_a_corner_is_no_thin_feature(degrees):
    half = np.tan(np.radians(degrees) / 2)
    triangle = Polygon(np.array([[-0.5, 0], [0.5, -half], [0.5, half]]) * 0.9)
    for turn in np.linspace(0, 1.5, 6):
        status = jh.reduced_spectra(triangle.rotate(turn), PLANE, 3, capacity=1500).status
        assert np.isinf(status.thinnest.spacing)


@pytest.mark.slow
def test_a_layer_that_no_cell_sees_is_placed_and_measured():
    def stiffness(x):
        return jnp.where(jnp.abs(x[0] - 0.105) < 0.002, 1e-3, 1.0)

    result = quietly(Box((1.5, 1.1)), PLANE, 2, stiffness=stiffness, sets="T")
    # The layer's resistance of 4 lies between two nearly even temperatures, so this is a bound.
    assert result.T[0] - result.error.T[0] < (1 / 0.853 + 1 / 0.643) / 4
    assert_allclose(result.status.thinnest.place[0], 0.105, atol=0.02)
    assert_allclose(result.status.thinnest.spacing, 0.001, rtol=0.1)


@pytest.mark.slow
def test_a_smooth_medium_has_no_thin_layer():
    result = jh.reduced_spectra(Ball(1.0), PLANE, 2, density=lambda x: 2 + jnp.sin(9 * x[0]))
    assert np.all(result.error.N < 1e-2 * result.N)


@pytest.mark.slow
@pytest.mark.parametrize("kind", BY_FORMULA)
def test_a_share_of_the_sweep(kind):
    indices = [index for index in range(100) if thin_case(index)[0] == kind]
    runs = [solved(index, 0, "sharp") for index in indices[: 1 + 3 * (kind in BY_FORMULA[:4])]]
    ratios = np.concatenate([true / stated for *_, true, stated in runs])
    assert np.mean(ratios <= 1) >= 0.95
    assert ratios.max() < 2


@pytest.mark.slow
def test_a_waist_between_two_cusps_is_seen():
    """The grid sees two disks. The waist of 0.07 cells gives them T₁ = 1.200 (NGSolve)."""
    kind, _, grid, case = thin_case(240)
    result = quietly(case.shape, grid, 2)
    assert kind == "waist"
    assert abs(result.T[0] - 1.2) <= result.error["T"][0]

import jax
import numpy as np
import optax
import pytest

import jaxhodge as jh
from jaxhodge.shapes import Ball, Difference, Ellipsoid

COUNT = 8
SCALE = 1.25
START = Ellipsoid([1.0, 1.0])


@pytest.fixture(scope="module")
def ellipse(reference):
    """NGSolve's values of N for the semi-axes 1.25 and 0.75."""
    return {"N": np.array(reference["ellipse"]["N"][:COUNT]) / SCALE**2}


def fit(target, grid, **options):
    return jh.fit(
        START, target, grid, **{"frozen": ["center"], "starts": 1, "rtol": 5e-3} | options
    )


def axes(result):
    return np.sort(result.shape.semi_axes)


@pytest.mark.slow
def test_recovers_an_ellipse_from_a_disk(ellipse, grid):
    result = fit(ellipse, grid)
    assert (result.status, result.betti) == ("matched", (1, 0, 0))
    np.testing.assert_allclose(axes(result), [0.75, 1.25], rtol=3e-3)
    np.testing.assert_allclose(result.residuals["N"], np.log(result.N / ellipse["N"]))
    assert len({*map(jax.tree.structure, (result.spectra, result.error, result.residuals))}) == 1
    assert result.shape.center == 0
    assert result.history[0].misfit > 10 * result.history[-1].misfit


@pytest.mark.slow
def test_an_optax_optimiser_reaches_the_same_shape(ellipse, grid):
    optimiser = optax.adam(optax.cosine_decay_schedule(0.6, 25), b1=0.5)
    result = fit(ellipse, grid, optimiser=optimiser, max_steps=25)
    np.testing.assert_allclose(axes(result), [0.75, 1.25], rtol=1e-2)


@pytest.mark.slow
def test_scale_free_matches_ratios_and_reports_the_size(ellipse, grid):
    result = fit({"N": 1e6 * ellipse["N"]}, grid, scale_free=True)
    np.testing.assert_allclose(result.scale * axes(result), [0.75e-3, 1.25e-3], rtol=5e-3)


@pytest.mark.slow
def test_a_value_of_weight_zero_has_no_say(ellipse, grid):
    spoilt = {"N": ellipse["N"] * np.append(np.ones(COUNT - 1), 2)}
    result = fit(spoilt, grid, weights={"N": np.arange(COUNT) < COUNT - 1})
    np.testing.assert_allclose(axes(result), [0.75, 1.25], rtol=3e-3)


@pytest.mark.slow
def test_bounds_hold_and_a_far_fit_says_so(ellipse, grid):
    with pytest.warns(jh.JaxhodgeWarning, match="does not match"):
        result = fit(ellipse, grid, bounds={"semi_axes": ([1, 0.9], [1, 2])})
    assert result.status == "stalled"
    assert result.shape.semi_axes[0] == 1
    assert 0.9 <= result.shape.semi_axes[1] < 0.91


def test_a_penalty_pulls_the_shape(ellipse, grid):
    with pytest.warns(jh.JaxhodgeWarning):
        result = fit(ellipse, grid, penalty=lambda shape: 10 * (shape.semi_axes[0] - 1.1) ** 2)
    assert result.shape.semi_axes[0] == pytest.approx(1.1, abs=0.01)


def test_a_shape_that_outgrows_the_grid_is_blocked(grid):
    start, target = Ellipsoid([1.0, 1.0], center=0.4), {"N": jh.exact.disk(1.6, count=COUNT).N}
    with pytest.warns(jh.JaxhodgeWarning, match="larger or finer `grid`"):
        result = jh.fit(start, target, grid, frozen=["center"], starts=1, max_steps=6)
    assert result.status == "blocked"


def test_running_out_of_steps_is_reported(ellipse, grid):
    with pytest.warns(jh.JaxhodgeWarning, match="ran out of steps"):
        assert fit(ellipse, grid, max_steps=1).status == "exhausted"


def test_an_interrupted_fit_goes_on_from_its_journal(ellipse, grid):
    class Journal(dict):
        writes = 0

        def __setitem__(self, key, value):
            self.writes += 1
            super().__setitem__(key, value)

    def interrupt(*_):
        if len(journal) == 3:
            raise KeyboardInterrupt

    journal = Journal()
    with pytest.raises(KeyboardInterrupt):
        fit(ellipse, grid, journal=journal, progress=interrupt)
    journal.writes = 0
    result = fit(ellipse, grid, journal=journal)
    assert 0 < journal.writes <= result.evaluations - 3
    np.testing.assert_allclose(axes(result), [0.75, 1.25], rtol=3e-3)


@pytest.mark.slow
def test_a_hole_opens_where_the_values_need_one(grid):
    target = {"N": jh.exact.annulus(1.1, 0.5, count=COUNT).N}
    result = jh.fit(Ball(), target, grid, frozen="center", starts=1, holes=1, rtol=1e-2)
    assert isinstance(result.shape, Difference)
    assert result.betti == (1, 1, 0)
    radii = result.shape.shape.radius, result.shape.removed.radius
    np.testing.assert_allclose(radii, [1.1, 0.5], atol=0.03)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ({}, {}, "no values"),
        ({"C": [1.0]}, {}, "In 2D the sets are N, T"),
        ({"N": [0.0, 5.0]}, {}, "Value 1 of N is 0"),
        ({"N": [5.0, np.nan]}, {}, "Value 2 of N is nan"),
        ({"N": [15.0, 5.0]}, {}, "sort the values"),
        ({"N": ["5"]}, {}, "real numbers"),
        ({"N": [5.0]}, {"weights": {"T": 1}}, "mapping from the sets N"),
        ({"N": [5.0]}, {"weights": {"N": [1, 1]}}, "`weights` of N"),
        ({"N": [5.0]}, {"scale_free": True}, "Too few"),
        ({"N": [5.0]}, {"frozen": ["centre"]}, "The shape has semi_axes, center"),
        ({"N": [5.0]}, {"frozen": ["center", "semi_axes"]}, "Every parameter"),
        ({"N": [5.0]}, {"bounds": {"semi_axes": (2, 3)}}, "outside its bounds"),
        ({"N": [5.0]}, {"scales": {"semi_axes": 0}}, "positive"),
        ({"N": [5.0]}, {"optimiser": "adam"}, "optax.adam"),
        ({"N": [5.0]}, {"starts": 0}, "`starts`"),
        ({"N": [5.0]}, {"holes": -1}, "`holes`"),
    ],
)
def test_bad_arguments_are_named(grid, target, options, message):
    with pytest.raises(jh.InputError, match=message):
        fit(target, grid, **options)


def test_a_start_that_cannot_be_used_is_named(ellipse, grid):
    with pytest.raises(jh.InputError, match="no parameters"):
        jh.fit(lambda x: x @ x - 1, ellipse, grid)
    with pytest.raises(jh.InputError, match="edge"):
        jh.fit(Ball(2.0), ellipse, grid)

"""The finite elements on outlines, against formulas, NGSolve and finite differences."""

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._fit.outline import curve
from jaxhodge._fit.outline.bank import random_outline
from jaxhodge._fit.outline.likeness import overlap
from jaxhodge._fit.outline.moves import _curl, leap
from jaxhodge._fit.outline.refit import FAIR, FINE, ROUGH
from jaxhodge._fit.outline.spectra import solve

CIRCLE = np.exp(2j * np.pi * np.arange(128) / 128)
STAR = curve.resampled(CIRCLE * (1 + 0.2 * (CIRCLE**3).real + 0.1 * (CIRCLE**5).imag), 256)


def errors(outline, sets, accuracy=FINE):
    like = {name: np.asarray(sets[name])[:40] for name in "NT"}
    return solve(outline, like, accuracy).values / np.concatenate(list(like.values())) - 1


@pytest.mark.parametrize(
    ("name", "outline"),
    [("disk", (CIRCLE,)), ("annulus", (CIRCLE, CIRCLE[::-2] / 2)), ("star", (STAR,))],
)
def test_values_are_those_of_formulas_and_of_ngsolve(reference, name, outline):
    assert np.abs(errors(outline, reference[name])).max() < 2e-4


def test_each_order_gains_a_factor_of_five(reference):
    found = [errors((STAR,), reference["star"], FINE._replace(order=p)).max() for p in (4, 5, 6)]
    assert np.all(np.divide(found[1:], found[:-1]) < 0.2)


def test_every_copy_of_a_value_is_found_in_equal_parts():
    one = jh.exact.disk(0.6, count=14)
    sets = {name: np.repeat(getattr(one, name), 3) for name in "NT"}
    assert np.abs(errors(tuple(0.6 * CIRCLE[::2] + x for x in (-2, 0, 2)), sets)).max() < 2e-4


def test_slopes_are_finite_differences():
    outline = random_outline(1, 1, np.random.default_rng(1))
    like = dict.fromkeys("NT", np.full(8, 300.0))
    shifts = [np.sin(2 * loop.real) + 1j * np.cos(loop.real + 3 * loop.imag) for loop in outline]
    before, after = (
        solve(tuple(a + t * b for a, b in zip(outline, shifts, strict=True)), like, FINE).values
        for t in (-2e-3, 2e-3)
    )
    speeds = (np.concatenate([*map(curve.normals, outline)]).conj() * np.concatenate(shifts)).real
    slopes = solve(outline, like, FINE).slopes @ speeds
    np.testing.assert_allclose(
        slopes, np.log(after / before) / 4e-3, atol=0.02 * np.abs(slopes).max()
    )


@pytest.mark.parametrize(
    "outline",
    [
        (curve.resampled(CIRCLE.real + 1j * (CIRCLE**2).imag),),
        (CIRCLE, CIRCLE[::-1] + 1),
        (CIRCLE, CIRCLE[::-2] / 2 + 3),
        (CIRCLE[::-1],),
    ],
    ids=["figure of eight", "loops that cross", "a hole outside", "inside out"],
)
def test_what_bounds_no_region_is_refused(outline):
    with pytest.raises(curve.Unusable):
        solve(outline, {"N": np.full(4, 50.0)}, ROUGH)


@pytest.mark.parametrize("betti", [(1, 0, 0), (1, 3, 0), (3, 1, 0)])
def test_starts_and_leaps_keep_their_topology_and_can_be_solved_for(betti):
    rng, solved = np.random.default_rng(0), 0
    for _ in range(8):
        start = random_outline(*betti[:2], rng)
        assert sum(map(curve.area, start)) == pytest.approx(np.pi, rel=2e-2)
        if curve.is_simple(start):
            moved = leap(start, rng)
            assert curve.betti(start) == curve.betti(moved) == betti
            solved += solve(moved, {"T": np.full(4, 50.0)}, FAIR).values[0] > 0
    assert solved >= 6


def test_likeness_ignores_position_and_handedness():
    bent = curve.resampled(1.6 * CIRCLE.real + 0.5j * CIRCLE.imag + 0.8j * CIRCLE.real**3)
    mirrored = np.roll(bent[::-1].conj(), 17) * np.exp(1j) + 3
    assert overlap((bent,), (mirrored,)) > 0.95
    assert overlap((CIRCLE,), (CIRCLE / 2,)) == pytest.approx(0.25, abs=0.02)


def test_a_curl_bends_a_rod_and_keeps_its_area():
    rod, rng = curve.rounded(np.array([0, 6, 6 + 0.5j, 0.5j])), np.random.default_rng(0)
    curled = [_curl(rod, rng) for _ in range(8)]
    np.testing.assert_allclose([*map(curve.area, curled)], curve.area(rod), rtol=0.05)
    assert max(np.ptp(loop.imag) for loop in curled) > 1.5

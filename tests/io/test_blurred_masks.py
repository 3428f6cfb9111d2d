"""A level of a blurred mask has errors that reach to the shape that the mask was taken from."""

import numpy as np
import pytest
from PIL import Image, ImageFilter
from scipy import ndimage, special

import jaxhodge as jh
from jaxhodge._analysis.solving import boundary_shares
from jaxhodge._data.voxels.unblur import unblurred


def radii(dim, side=32):
    return np.linalg.norm(np.indices((side,) * dim).T - side / 2 + [0.3, 0.6, 0.8][:dim], axis=-1).T


def blurred(mask, widths):
    return ndimage.gaussian_filter(np.float32(mask), widths)


def assert_reaches(region, radius):
    """Check the errors of a round region, whose values go as the inverse square of its radius."""
    points = region.leeway.points
    own = np.linalg.norm(points - points.mean(axis=0), axis=1).mean()
    error = abs((own / radius) ** 2 - 1)
    for shares in boundary_shares(region, 3).values():
        assert np.all((error < shares) & (shares < 4 * error + 0.05))


@pytest.mark.parametrize("widths", [(0.3, 0.3), (1.5, 1.5), (0.5, 0.5, 0.5), (1, 1, 0.4)])
def test_mask_is_found_again_from_8_bits(widths):
    mask = radii(len(widths)) < 8
    found = unblurred(np.round(255 * blurred(mask, widths)).astype(np.uint8))
    np.testing.assert_array_equal(found.mask, mask[found.box])
    np.testing.assert_allclose(found.widths, widths, rtol=0.02)


@pytest.mark.parametrize("dim", [2, 3])
def test_other_greys_are_no_blurred_mask(dim):
    depth = 8 - radii(dim)
    assert unblurred(np.clip(depth + 0.5, 0, 1)) is None
    assert unblurred(special.expit(depth / 0.4)) is None
    assert unblurred(np.exp(-((radii(dim) / 4) ** 2))) is None
    assert unblurred(depth) is None


@pytest.mark.parametrize(
    ("dim", "radius", "blur", "level"),
    [(2, 9, 0.7, 0.3), (2, 9, 3, 0.5), (2, 9, 1.5, 0.8), (3, 4, 2, 0.5), (3, 4, 2, 0.1)],
)
def test_errors_reach_to_the_ball(load, dim, radius, blur, level):
    values = blurred(radii(dim) < radius, blur)
    assert_reaches(load(values, level=level), radius)
    assert not any("blurred" in note for note in load(values, level=level, smooth=False).notes)


def test_blurred_picture(tmp_path):
    picture = Image.fromarray(np.uint8(255 * (radii(2, 48) < 10)))
    picture.filter(ImageFilter.GaussianBlur(2.5)).save(tmp_path / "a.png")
    assert_reaches(jh.load(tmp_path / "a.png"), 10)


def test_bridge_that_the_blur_breaks(load):
    mask = np.vstack([radii(2) < 9] * 2)
    mask[16:48, 15:17] = True
    region = load(blurred(mask, 2), level=0.5)
    assert (region.betti[0], region.boundary_error) == (2, 1)
    assert "other parts or holes" in region.notes[1]


def test_limb_that_the_blur_wipes_out(load):
    mask = np.pad(radii(2) < 10, ((0, 24), (0, 0)))
    mask[16:46, 15:17] = True
    region = load(blurred(mask, 2), level=0.5)
    assert (region.betti, region.boundary_error) == ((1, 0, 0), 1)


@pytest.mark.slow
@pytest.mark.parametrize(("blur", "level"), [(0.7, 0.5), (1.5, 0.3)])
def test_values_of_a_ball(load, blur, level):
    analysis = jh.analyse(load(blurred(radii(3) < 7, blur), level=level), 4)
    for name, values in analysis.spectra.items():
        exact = getattr(jh.exact.ball(7.0, count=4), name)
        assert 0.2 < np.max(np.abs(values - exact) / analysis.error[name]) < 1

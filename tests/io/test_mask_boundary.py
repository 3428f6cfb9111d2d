import dataclasses

import numpy as np
import pytest
from scipy import ndimage, special
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from jaxhodge._analysis.solving import boundary_shares
from jaxhodge._analysis.solving.sensitivity import CoarseModel
from jaxhodge._data import inside_on
from jaxhodge._grid import voxel_betti

TURN = Rotation.from_rotvec([0.7, -0.4, 0.3]).as_matrix()
RADIUS = np.linalg.norm(np.indices((24, 24, 24)).T - [11.3, 11.6, 11.8], axis=-1).T


@pytest.mark.parametrize(("height", "tolerance"), [(1, 0.05), (3, 0.13)])
def test_rim_of_a_flat_ellipsoid_is_not_worn(load, height, tolerance):
    sides, axes = np.array([1, 1, height]), np.array([3.5, 9, 14])
    offsets = (np.moveaxis(np.indices((36, 36, 36 // height)), 0, -1) * sides - 17.3) @ TURN
    region = load(np.linalg.norm(offsets / axes, axis=-1) < 1, voxel_size=sides)
    scaled = (region.leeway.points - 17.3) @ TURN / axes
    lengths = np.linalg.norm(scaled, axis=1)
    misses = (lengths - 1) * lengths / np.linalg.norm(scaled / axes, axis=1)
    assert np.mean(np.abs(misses)) < 2 * tolerance
    assert abs(np.mean(misses)) < tolerance


def test_patches_of_a_large_mask_join(load):
    region = load(np.hypot(*(np.indices((420, 420)) - 209.7)) < 200)
    misses = np.linalg.norm(region.leeway.points - 209.7, axis=1) - 200
    # The faces of the pixels miss by a quarter of one.
    assert np.mean(np.abs(misses)) < 0.125
    assert region.leeway.areas.sum() == pytest.approx(400 * np.pi, rel=0.01)
    distance = np.linalg.norm(region.grid.points() - 209.7, axis=-1) - 200
    assert np.abs(np.asarray(region.shape.values) - distance)[np.abs(distance) < 6].max() < 1


@pytest.mark.parametrize("step", [(1, 0, 0), (1, 1, 0), (1, 1, 1)])
def test_thread_of_single_voxels_stays_joined_on_finer_grids(load, step):
    mask = np.pad(RADIUS < 5, (0, 6))
    mask[tuple((12 + np.outer(range(15), step)).T)] = True
    region = load(mask)
    finer = jh.Grid(region.grid.lower, region.grid.upper, 0.23)
    assert tuple(voxel_betti(inside_on(region.shape, finer))) == region.betti == (1, 0, 0, 0)


def test_data_cut_a_ball_off_flat(load, is_inside):
    with pytest.warns(jh.JaxhodgeWarning, match="touches the edge"):
        region = load(RADIUS[9:] < 9)
    points = [[x, y, 11.8] for y in (6, 11, 17) for x in (-0.55, -0.45)]
    assert is_inside(region, points).tolist() == [False, True] * 3


def test_boxes_keep_their_corners_unless_asked(load):
    mask = np.pad(np.ones((12, 9), bool), 2)
    assert (load(mask).leeway, "made of boxes" in load(mask).notes[1]) == (None, True)
    assert load(mask, smooth=True).leeway is not None
    mask[14, 2:6] = True
    assert load(mask).leeway is not None
    assert load(mask, smooth=False).source.options == {"smooth": False}


def test_smooth_false_suits_any_file(load):
    points = np.random.default_rng(0).normal(size=(5, 2))
    assert load(points, radius=9, smooth=False).betti == (1, 0, 0)


def test_model_knows_how_a_ball_scales(load):
    region = load(-RADIUS, level=-8)
    model = CoarseModel(region, jh.Grid(region.grid.lower, region.grid.upper, 1.3))
    for name in "NTC":
        values, derivatives = model.sensitivity(name, 4, region.betti)
        exact = getattr(jh.exact.ball(8.0, count=4), name)
        np.testing.assert_allclose(values[:4], exact, rtol=0.05)
        np.testing.assert_allclose(derivatives.sum(axis=1), -2 / 8, rtol=0.1)


@pytest.mark.parametrize("side", [1, 1e-3])
def test_share_of_a_soft_label_is_what_its_blur_wears_away(load, side):
    blurred = ndimage.gaussian_filter(special.ndtr((8 - RADIUS) / 0.4), 0.8)
    region = load(blurred, level=0.5, voxel_size=side)
    radius = np.linalg.norm(region.leeway.points / side - [11.3, 11.6, 11.8], axis=1).mean()
    error = (8 / radius) ** 2 - 1
    assert all(error < share < 2.5 * error for share in boundary_shares(region, 3)["N"])
    assert load(blurred, level=0.5, smooth=False).boundary_error < error / 2


def test_thickness_matters_to_n_and_not_to_t(load):
    offsets = (np.moveaxis(np.indices((36, 36, 36)), 0, -1) - 17.3) @ TURN
    region = load(np.hypot(np.hypot(*offsets.T[:2]) - 11, offsets.T[2]).T < 3.5)
    swollen = region.leeway._replace(
        shift=0.1 + 0 * region.leeway.shift, spread=0 * region.leeway.spread
    )
    shares = boundary_shares(dataclasses.replace(region, leeway=swollen), 30)
    assert shares["N"][0] == pytest.approx(2 * 0.1 / 3.5, rel=0.15)
    assert shares["T"][0] < shares["N"][0] / 10

import nibabel
import numpy as np
import pytest

import jaxhodge as jh

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

# Label 3 is a ring of 48 voxels, label 5 a plug of 6 in its hole, label 9 a separate cube of 8.
LABELS = np.zeros((14, 12, 10), np.int16)
LABELS[2:8, 2:7, 3:5] = 3
LABELS[4:7, 3:5, 3:5] = 0
LABELS[4:7, 3:5, 3] = 5
LABELS[10:12, 8:10, 6:8] = 9
NOISE = np.random.default_rng(0).uniform(0, 0.5, LABELS.shape).astype(np.float32)


@pytest.fixture
def load(tmp_path):
    def save_and_load(values, **options):
        image = nibabel.Nifti1Image(values, np.eye(4))
        image.header.set_xyzt_units("mm")
        nibabel.save(image, tmp_path / "a.nii")
        return jh.load(tmp_path / "a.nii", **options)

    return save_and_load


@pytest.mark.parametrize(
    ("options", "betti", "volume"),
    [
        ({"label": 3}, (1, 1, 0, 0), 48),
        ({"label": [3, 5]}, (1, 0, 0, 0), 54),
        ({"label": [9, 3]}, (2, 1, 0, 0), 56),
        ({"label": [9, 3], "largest": True}, (1, 1, 0, 0), 48),
        ({"level": 3}, (2, 0, 0, 0), 62),
        ({"level": 5}, (2, 0, 0, 0), 14),
        ({"level": 5, "largest": True}, (1, 0, 0, 0), 8),
        ({"level": 9}, (1, 0, 0, 0), 8),
    ],
)
def test_selection(load, options, betti, volume):
    region = load(LABELS, **options)
    assert (region.betti, region.volume) == (betti, volume)
    assert np.count_nonzero(region.shape.values < 0) == volume


def test_level_is_compared_in_the_precision_of_the_file(load):
    values = np.where(LABELS == 3, np.float32(0.7), NOISE + (LABELS == 9))
    assert np.count_nonzero(load(values, level=0.7).shape.values < 0) == 56


@pytest.mark.parametrize("marked", [1, 255, -1])
def test_mask_needs_no_level(load, marked):
    region = load(np.int16(LABELS == 3) * marked)
    assert region.volume == 48
    assert f"value {marked} is inside" in region.notes[0]


@pytest.mark.parametrize("level", [None, 0.01, 1])
def test_boundary_of_a_mask_is_on_the_faces_of_its_voxels(load, is_inside, level):
    region = load(np.int16(LABELS == 9), level=level)
    points = [[9.49, 8.5, 6.5], [9.51, 8.5, 6.5], [11.49, 8.5, 6.5], [11.51, 8.5, 6.5]]
    assert is_inside(region, points).tolist() == [False, True, True, False]


def test_grey_values_leave_less_open_than_a_mask(load):
    cone = 9 - np.linalg.norm(np.indices((20, 20, 20)) - 9.4, axis=0)
    of_mask = load(np.uint8(cone >= 2)).boundary_error
    assert 0 < 100 * load(cone, level=2).boundary_error < of_mask


def test_crop(load):
    assert load(np.pad(LABELS, 30), label=9).grid.shape == load(LABELS, label=9).grid.shape


@pytest.mark.parametrize("as_mask", [False, True])
def test_shape_is_closed_at_the_edge(load, is_inside, as_mask):
    x, y, z = np.indices((11, 16, 16))
    half_ball = 30.0 - (x - 10) ** 2 - (y - 8) ** 2 - (z - 8) ** 2
    with pytest.warns(jh.JaxhodgeWarning, match="touches the edge"):
        region = load(np.float32(half_ball >= 0.5 if as_mask else half_ball), level=0.5)
    assert is_inside(region, [[10.45, 8.5, 6.5], [10.55, 8.5, 6.5]]).tolist() == [True, False]
    inside = np.asarray(region.shape.values) < 0
    assert inside.sum() == inside[1:-1, 1:-1, 1:-1].sum() == np.sum(half_ball >= 0.5)


@pytest.mark.parametrize("options", [{"level": 2}, {"label": [3, 5]}])
def test_nan_voxels_are_outside(load, options):
    values = np.where(LABELS == 9, np.nan, LABELS).astype(np.float32)
    with pytest.warns(jh.JaxhodgeWarning, match=r"NaN or infinite \(8\)"):
        assert load(values, **options).volume == 54


@pytest.mark.parametrize("options", [{}, {"level": 0.5}, {"level": 1}])
def test_nan_as_the_only_background(load, options):
    with pytest.warns(jh.JaxhodgeWarning, match="NaN"):
        assert load(np.where(LABELS == 3, 1.0, np.nan), **options).volume == 48


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (LABELS, {}, "from 0 to 9.*`level`.*`label`"),
        (LABELS, {"level": 9.5}, "no voxel.*from 0 to 9"),
        (NOISE, {"level": 1e300}, "no voxel"),
        (LABELS, {"level": 0}, "every voxel.*from 0 to 9"),
        (LABELS, {"level": np.nan}, "finite"),
        (LABELS, {"label": 4}, "no label 4.*0, 3, 5, 9"),
        (np.uint8(LABELS), {"label": [3, 300]}, "no label 300"),
        (LABELS, {"label": 3.5}, "whole number"),
        (LABELS, {"label": []}, "whole number"),
        (LABELS, {"label": 3, "level": 1}, "only one"),
        (NOISE, {"label": 1}, "Use `level`"),
        (0 * LABELS, {}, "Every voxel .* is 0"),
        (np.nan * NOISE, {"level": 1}, "Every voxel .* is NaN"),
        (1j * NOISE, {"level": 1}, "complex"),
    ],
)
def test_bad_selection(load, values, options, message):
    with pytest.raises(jh.InputError, match=message):
        load(values, **options)

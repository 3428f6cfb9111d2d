import nibabel
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxhodge as jh

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

SHAPE = (26, 22, 16)
RADII = np.array([7.0, 8.0, 9.0])
ORIGIN = np.array([-30.0, 12.0, 5.0])
MIDDLE = np.array([12.3, 10.6, 7.4])
PLAIN = np.diag([1.0, 1.25, 2.0])
TILT = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()


@pytest.fixture
def make_image(ellipsoid_density):
    def make(steps=PLAIN, kind=nibabel.Nifti1Image):
        values = ellipsoid_density(SHAPE, steps, ORIGIN, ORIGIN + steps @ MIDDLE, RADII)
        image = kind(values, nibabel.affines.from_matvec(steps, ORIGIN))
        image.header.set_xyzt_units("mm")
        return image

    return make


@pytest.fixture
def load(tmp_path):
    def save_and_load(image, name="scan.nii"):
        nibabel.save(image, tmp_path / name)
        return jh.load(tmp_path / name, level=1)

    return save_and_load


@pytest.mark.parametrize(
    "steps",
    [
        PLAIN,
        TILT @ PLAIN,
        np.diag([-1, 1, 1]) @ TILT @ PLAIN,
        PLAIN[[2, 0, 1]],
        TILT @ [[1, 0, 0], [0, 1.25, 0.5], [0, 0, 2]],
    ],
    ids=["unequal", "oblique", "mirrored", "permuted", "gantry tilt"],
)
def test_affine_places_the_volume(make_image, load, assert_is_ellipsoid, steps):
    assert_is_ellipsoid(load(make_image(steps)), ORIGIN + steps @ MIDDLE, RADII)


def test_tilting_resamples_nothing(make_image, load):
    plain = make_image()
    tilted = nibabel.Nifti1Image(plain.dataobj, None, plain.header)
    tilted.set_sform(nibabel.affines.from_matvec(TILT @ PLAIN, ORIGIN))
    expected, region = load(plain), load(tilted)
    np.testing.assert_array_equal(region.shape.values, expected.shape.values)
    np.testing.assert_allclose(region.grid.spacing, PLAIN.diagonal(), rtol=1e-6)


def test_storage_order_changes_nothing(make_image, load):
    expected = load(make_image())
    region = load(make_image().as_reoriented([[2, -1], [0, 1], [1, -1]]))
    assert region.grid == expected.grid
    np.testing.assert_array_equal(region.shape.values, expected.shape.values)


def test_scale_slope(make_image, load, assert_is_ellipsoid, tmp_path):
    image = make_image()
    image.set_data_dtype(np.int16)
    region = load(image)
    assert nibabel.load(tmp_path / "scan.nii").dataobj.slope < 1e-3
    assert_is_ellipsoid(region, ORIGIN + PLAIN @ MIDDLE, RADII)


@pytest.mark.parametrize("name", ["scan.nii.gz", "SCAN.NII"])
def test_nifti2(make_image, load, assert_is_ellipsoid, name):
    region = load(make_image(kind=nibabel.Nifti2Image), name)
    assert_is_ellipsoid(region, ORIGIN + PLAIN @ MIDDLE, RADII)


def test_fourth_axis(make_image, load, assert_is_ellipsoid):
    image = make_image()
    assert_is_ellipsoid(load(nibabel.concat_images([image])), ORIGIN + PLAIN @ MIDDLE, RADII)
    with pytest.raises(jh.InputError, match="holds 2 volumes"):
        load(nibabel.concat_images([image, image]))


def test_units(make_image, load):
    image = make_image()
    image.header.set_xyzt_units("micron", "sec")
    assert load(image).units == "micron"
    image.header.set_xyzt_units("unknown")
    with pytest.warns(jh.JaxhodgeWarning, match="Assumed mm"):
        assert load(image).units == "mm"


def test_repaired_header_is_a_warning(make_image, tmp_path, capfd):
    path = tmp_path / "scan.nii"
    path.write_bytes(np.int32(0).tobytes() + make_image().to_bytes()[4:])
    with pytest.warns(jh.JaxhodgeWarning, match="sizeof_hdr"):
        jh.load(path, level=1)
    assert capfd.readouterr().err == ""


def test_singular_affine(make_image, load):
    header = make_image().header
    header["srow_z"] = 0
    with pytest.raises(jh.InputError, match="singular"):
        load(nibabel.Nifti1Image(make_image().dataobj, None, header))


def test_header_that_claims_too_much(make_image, tmp_path):
    content = make_image().to_bytes()
    header = nibabel.Nifti1Header(content[:348])
    header.set_data_shape((30000, 30000, 30000))
    (tmp_path / "scan.nii").write_bytes(header.binaryblock + content[348:])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(tmp_path / "scan.nii", level=1)


def test_an_sform_that_contradicts_pixdim(tmp_path):
    image = nibabel.Nifti1Image(np.pad(np.ones((2, 3, 4), np.uint8), 1), None)
    image.header.set_xyzt_units("mm")
    image.set_qform(np.diag([0.5, 0.5, 2, 1]), code=1)
    image.header.set_sform(np.eye(4)[[2, 0, 1, 3]], code=1)
    nibabel.save(nibabel.Nifti1Image(image.dataobj, None, image.header), path := tmp_path / "a.nii")
    with pytest.warns(jh.JaxhodgeWarning, match=r"size 1,1,1, but .* 0\.5,0\.5,2.*`voxel_size`"):
        assert jh.load(path).volume == 24
    region = jh.load(path, voxel_size=[0.5, 0.5, 2])
    assert (region.volume, region.units) == (12, "mm")
    np.testing.assert_allclose(region.grid.spacing, [2, 0.5, 0.5])


@pytest.mark.parametrize("dtype", [np.uint8, np.int16])
def test_labels_that_were_scaled_on_saving(tmp_path, dtype):
    image = nibabel.Nifti1Image(np.pad([[[1.0, 1, 2, 2, 2, 7]]], 1), np.eye(4), dtype=dtype)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path := tmp_path / "a.nii")
    scaled = nibabel.load(path).get_fdata()
    assert not np.any(scaled == 1)
    region = jh.load(path, label=1)
    assert (region.volume, jh.load(path, level=1).volume) == (2, 6)
    assert "Rounded" in region.notes[-1]
    if dtype == np.int16:
        np.save(tmp_path / "a.npy", scaled)
        assert jh.load(tmp_path / "a.npy", label=2).volume == 3

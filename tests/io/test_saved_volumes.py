"""Random label volumes load as the usual writers saved them, near the origin and far from it."""

import itertools

import jax
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.special import j0, y0

import jaxhodge as jh
from jaxhodge._io import stored_labels

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

TYPES = ["u1", "i2", "u2", "f4"]


def with_nibabel(folder, labels, sides, origin, pick):
    kind = pick([nibabel.Nifti1Image, nibabel.Nifti2Image])
    image = kind(
        labels.astype(pick([*TYPES, "f8"])), nibabel.affines.from_matvec(np.diag(sides), origin)
    )
    # Where the two types differ, nibabel may scale the labels.
    image.set_data_dtype(pick(TYPES))
    image.header.set_xyzt_units("mm")
    image = image.as_reoriented(pick([[[0, 1], [1, 1], [2, 1]], [[2, -1], [0, 1], [1, -1]]]))
    nibabel.save(image, path := folder / pick(["a.nii", "a.nii.gz"]))
    return path, {}, origin


def with_mrcfile(folder, labels, sides, origin, pick):
    name, compression = pick([("a.mrc", None), ("a.map.gz", "gzip"), ("a.mrc.bz2", "bzip2")])
    values = np.ascontiguousarray(labels.T, pick([*TYPES, "i1", "f2", ">i2"]))
    with mrcfile.new(folder / name, values, compression, overwrite=True) as mrc:
        mrc.voxel_size, mrc.header.origin = tuple(sides), tuple(origin)
    return folder / name, {}, origin


def with_pynrrd(folder, labels, sides, origin, pick):
    header = {"encoding": pick(["raw", "gzip", "bzip2", "ascii"])}
    if pick([False, True]):
        header |= {"space": "LPS", "space directions": np.diag(sides), "space origin": origin}
    else:
        header |= {"spacings": sides, "axis mins": origin - sides / 2}
    values, order = pick([(labels, "F"), (labels.T, "C")])
    values = values.astype(pick([*TYPES, "i8", ">u2"]))
    nrrd.write(str(folder / "a.nrrd"), values, header, index_order=order)
    return folder / "a.nrrd", {}, origin


def with_numpy(folder, labels, sides, origin, pick):
    np.save(folder / "a.npy", labels.astype(pick([*TYPES, "i8", ">i4"]), order=pick("CF")))
    return folder / "a.npy", {"voxel_size": sides}, 0


def with_tifffile(folder, labels, sides, origin, pick):
    sizes = {f"PhysicalSize{axis}": side for axis, side in zip("XYZ", sides, strict=True)}
    imagej = {"axes": "ZYX", "spacing": sides[2], "unit": "um"}
    style, options = pick(
        [
            ({"ome": True, "metadata": {"axes": "ZYX", **sizes}}, {}),
            ({"imagej": True, "resolution": 1 / sides[:2], "metadata": imagej}, {}),
            ({"imagej": True}, {"voxel_size": sides, "stack": True}),
            ({"photometric": "miniswhite", "metadata": None}, {"voxel_size": sides}),
            ({"bigtiff": True, "tile": (16, 16)}, {"voxel_size": sides}),
        ]
    )
    values = labels.T[:, ::-1].astype(pick(TYPES))
    packing = {"compression": pick([None, "zlib", "lzma"]), "byteorder": pick("<>")}
    tifffile.imwrite(folder / "a.tif", values, **style, **packing)
    return folder / "a.tif", options, 0


def with_pillow(folder, labels, sides, origin, pick):
    first, *rest = map(Image.fromarray, labels.T[:, ::-1].astype(pick(["u1", "u2", "i4", "f4"])))
    tags = {274: pick(range(1, 9))}  # The orientation, which is for display alone.
    options = {"compression": pick(["tiff_lzw", "packbits"]), "tiffinfo": tags}
    first.save(folder / "a.tif", save_all=True, append_images=rest, **options)
    return folder / "a.tif", {"voxel_size": sides}, 0


def centres_inside(region):
    points = np.asarray(region.grid.points(), np.float64)[np.asarray(region.shape.values) < 0]
    return points @ region.to_world[:-1, :-1].T + region.to_world[:-1, -1]


@pytest.mark.parametrize(
    "write", [with_nibabel, with_mrcfile, with_pynrrd, with_numpy, with_tifffile, with_pillow]
)
def test_labels_load_as_they_were_saved(tmp_path, write):
    rng = np.random.default_rng(0)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    for _ in range(20):
        present = np.sort(rng.choice(np.arange(1, 100), 3, replace=False))
        labels = np.pad(rng.choice([0, *present], rng.integers(3, 7, 3)), 1)
        sides = rng.choice([0.25, 0.5, 1.25, 2.0], 3)
        origin = rng.integers(-50, 50, 3) + pick([0.0, 1e5])
        path, options, origin = write(tmp_path, labels, sides, origin, pick)
        assert stored_labels(path, "stack" in options) == present.tolist()
        region = jh.load(path, label=(label := pick(present)), **options)
        expected = origin + np.argwhere(labels == label) * sides
        np.testing.assert_allclose(centres_inside(region), expected, rtol=0, atol=1e-4)
        assert region.volume == pytest.approx(len(expected) * sides.prod())


@pytest.mark.slow
@pytest.mark.parametrize(
    "steps",
    [
        np.eye(3),
        Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix(),
        np.array([[1, 0, 0], [0, 1, 0.4], [0, 0, 1]]),
    ],
    ids=["plain", "tilted", "sheared"],
)
def test_far_from_the_origin_in_32_bits(tmp_path, ellipsoid_density, assert_is_ellipsoid, steps):
    steps, radii = 0.03 * steps, np.array([0.2, 0.22, 0.25])
    centre = steps @ np.full(3, 12.3)
    values = ellipsoid_density((26, 26, 26), steps, 0, centre, radii)
    for origin in (np.array([3.0, -2, 1]), np.array([1e5, -4e6, 1])):
        header = {"space directions": steps.T, "space origin": origin}
        nrrd.write(str(path := tmp_path / "a.nrrd"), values, header)
        with jax.enable_x64(False):
            region = jh.load(path, level=1)
            assert_is_ellipsoid(region, origin + centre, radii)
        is_far = origin[0] > 3
        assert any("far from the origin" in note for note in region.notes) == is_far
        assert (np.abs(region.to_world[:3, 3]).max() > 1e-9) == is_far


def test_a_far_slice(tmp_path):
    mask = np.pad(np.ones((3, 4), np.uint8), 1)[..., None]
    for x, z in itertools.product([2.0, 1e5], repeat=2):
        header = {"space directions": 0.03 * np.eye(3), "space origin": np.array([x, 0, z])}
        nrrd.write(str(path := tmp_path / "a.nrrd"), mask, header)
        region = jh.load(path)
        assert (region.grid.lower[0] == pytest.approx(2 - 0.06)) == (x == 2)
        assert np.abs(region.grid.lower).max() < 3
        expected = [x, 0, z] + 0.03 * np.argwhere(mask)
        np.testing.assert_allclose(centres_inside(region), expected, rtol=0, atol=1e-5)


@pytest.mark.slow
def test_spectrum_and_forms_of_a_far_annulus(tmp_path):
    radius = 0.03 * np.hypot(*(np.indices((80, 80)) - 39.5))
    header = {"space directions": 0.03 * np.eye(2), "space origin": np.full(2, 1e5 - 0.03 * 39.5)}
    nrrd.write(str(path := tmp_path / "a.nrrd"), 1 - 4 * np.abs(radius - 0.75), header)
    with jax.enable_x64(False):
        analysis = jh.analyse(path, level=0, count=2, spacing=0.03)
        forms = jh.forms(path, "N1", level=0, spacing=0.03)
    root = brentq(lambda k: j0(k / 2) * y0(k) - j0(k) * y0(k / 2), 5, 7)
    assert analysis.N[0] == pytest.approx(root**2, rel=0.01)
    distances = np.linalg.norm(forms.centers - 1e5, axis=1)
    np.testing.assert_allclose([distances.min(), distances.max()], [0.5, 1], atol=0.03)

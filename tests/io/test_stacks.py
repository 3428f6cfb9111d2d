import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image

import jaxhodge as jh
from jaxhodge._io import stored_values

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

STEPS, CENTRE, RADII = np.diag([0.5, 0.4, 0.8]), np.array([6, 5, 7.0]), np.array([4.5, 3.5, 5])
DISK = np.hypot(*(np.indices((40, 48)) - 20.3)) < 14


@pytest.fixture
def density(ellipsoid_density):
    return ellipsoid_density((26, 26, 19), STEPS, 0, CENTRE, RADII)


def test_mgz(tmp_path, density, assert_is_ellipsoid):
    nibabel.save(nibabel.MGHImage(density, nibabel.affines.from_matvec(STEPS)), tmp_path / "a.mgz")
    assert_is_ellipsoid(jh.load(tmp_path / "a.mgz", level=1), CENTRE, RADII)


def test_array_as_a_level_set(tmp_path, density, assert_is_ellipsoid):
    np.save(tmp_path / "a.npy", 1 - density)
    region = jh.load(tmp_path / "a.npy", voxel_size=STEPS.diagonal())
    assert "negative inside" in region.notes[0]
    assert_is_ellipsoid(region, CENTRE, RADII)


def test_array_that_is_short_or_pickled(tmp_path, density):
    np.save(path := tmp_path / "a.npy", density)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(path)
    np.save(path, np.array([{}, {}]))
    with pytest.raises(jh.InputError, match="cannot be read"):
        jh.load(path)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (2, 2.5), "metadata": {"spacing": 0.8, "unit": "um"}},
        {
            "ome": True,
            "metadata": {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.4, "PhysicalSizeZ": 0.8},
        },
    ],
)
def test_tiff_stack_in_its_units(tmp_path, density, assert_is_ellipsoid, options):
    options = options | {"metadata": options["metadata"] | {"axes": "ZYX"}}
    tifffile.imwrite(path := tmp_path / "a.tif", density.T[:, ::-1], **options)
    region = jh.load(path, level=1)
    assert region.units == "micron"
    assert_is_ellipsoid(region, CENTRE, RADII)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(path, level=1)


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_other_pictures(tmp_path, name, mode):
    Image.fromarray(np.uint8(255 * ~DISK)).convert(mode).save(tmp_path / name)
    region = jh.load(tmp_path / name)
    assert (region.betti, region.volume) == ((1, 0, 0), DISK.sum())


@pytest.mark.parametrize("is_dark", [False, True])
def test_level_in_a_picture(tmp_path, is_dark):
    cone = np.uint8(np.minimum(10 * np.hypot(*(np.indices((60, 60)) - 30)), 255))
    grey = cone if is_dark else 255 - cone
    Image.fromarray(grey).save(tmp_path / "a.png")
    inside = grey < 100 if is_dark else grey >= 100
    assert jh.load(tmp_path / "a.png", level=100).volume == inside.sum()


def test_smoothing_keeps_every_voxel_on_its_side(tmp_path):
    noise = np.pad(np.random.default_rng(0).random((9, 9, 9)) < 0.4, 2)
    np.save(tmp_path / "a.npy", noise)
    region = jh.load(tmp_path / "a.npy", smooth=True)
    inside = region.grid.points()[np.asarray(region.shape.values) < 0]
    np.testing.assert_array_equal(inside, np.argwhere(noise))


def test_smoothing_finds_the_circle(tmp_path, is_inside):
    np.save(tmp_path / "a.npy", DISK)
    angles = np.linspace(0, 2 * np.pi, 200)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    points = 20.3 + np.vstack([13.85 * directions, 14.15 * directions])
    rough, smooth = (
        np.mean(is_inside(jh.load(tmp_path / "a.npy", smooth=s), points) != (np.arange(400) < 200))
        for s in (False, True)
    )
    assert smooth < rough / 2


def test_smoothing_is_for_masks(tmp_path, density):
    np.save(tmp_path / "a.npy", density)
    with pytest.raises(jh.InputError, match="for masks"):
        jh.load(tmp_path / "a.npy", level=1, smooth=True)


def test_interpolation_invents_no_component(tmp_path, is_inside):
    values = np.zeros((16, 8, 8))
    values[2:4, 3:5, 3:5], values[10:12, 3:5, 3:5] = 2, 0.99
    np.save(tmp_path / "a.npy", np.concatenate([values, values[::-1]]))
    region = jh.load(tmp_path / "a.npy", level=1)
    assert is_inside(region, [[2.5, 3.5, 3.5], [10.5, 3.5, 3.5]]).tolist() == [True, False]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_lzw_stack(tmp_path, density, dtype):
    stack = (100 * np.maximum(density, 0)).astype(dtype)
    first, *rest = map(Image.fromarray, stack)
    first.save(
        path := tmp_path / "a.tif", save_all=True, append_images=rest, compression="tiff_lzw"
    )
    assert jh.load(path, level=100, voxel_size=1).volume == np.sum(stack >= 100)
    np.testing.assert_array_equal(stored_values(path), stack.ravel())


def test_a_preview_is_skipped_and_a_second_picture_refused(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.uint8(255 * DISK))
    tifffile.imwrite(path, np.uint8(DISK[::2, ::2]), append=True, subfiletype=1)
    assert jh.load(path).volume == DISK.sum()
    tifffile.imwrite(path, np.uint8(DISK[:9]), append=True)
    with pytest.raises(jh.InputError, match="several sizes"):
        jh.load(path)


BLOCK = np.pad(np.full((3, 4, 5), 255, np.uint8), 1)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits"])
@pytest.mark.parametrize("mode", ["L", "1"])
@pytest.mark.parametrize("shown", [BLOCK, ~BLOCK], ids=["light", "dark"])
def test_white_is_zero(tmp_path, compression, mode, shown):
    first, *rest = (Image.fromarray(page).convert(mode) for page in shown)
    options = {"compression": compression, "tiffinfo": {262: 0}}
    first.save(path := tmp_path / "a.tif", save_all=True, append_images=rest, **options)
    region = jh.load(path, voxel_size=1)
    assert (region.betti, region.volume) == ((1, 0, 0, 0), 60)
    assert "0 as white" in region.notes[-1]
    assert (
        jh.load(path, voxel_size=1, label=int(shown[0, 0, 0] and (mode == "1" or 255))).volume == 60
    )


@pytest.mark.parametrize("ome", [False, True])
def test_separate_images(tmp_path, ome):
    with tifffile.TiffWriter(path := tmp_path / "a.tif", ome=ome) as writer:
        for page in np.roll(BLOCK, -1, axis=0):
            writer.write(page)
    with pytest.warns(jh.JaxhodgeWarning, match="touches the edge"):
        assert jh.load(path, stack=ome, voxel_size=1).volume == 60
    if ome:
        with pytest.warns(jh.JaxhodgeWarning, match="first of 5 separate.*`stack=True`"):
            region = jh.load(path)
        assert (region.betti, region.volume) == ((1, 0, 0), 20)
        assert "first of 5" in region.notes[-1]


def test_a_second_volume_is_not_dropped_silently(tmp_path):
    for volume in (BLOCK, np.pad(BLOCK, 1)):
        tifffile.imwrite(path := tmp_path / "a.tif", volume, append=True)
    with pytest.warns(jh.JaxhodgeWarning, match="first of 2 separate"):
        assert jh.load(path, voxel_size=1).volume == 60


def test_sides_in_different_units(tmp_path):
    ome = {"axes": "ZYX", "PhysicalSizeX": 100, "PhysicalSizeY": 100}
    ome |= {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "nm"}
    imagej = {"axes": "ZYX", "unit": "nm", "zunit": "um", "spacing": 0.5}
    for options in (
        {"ome": True, "metadata": ome | {"PhysicalSizeZ": 0.5}},
        {"imagej": True, "resolution": (0.01, 0.01), "metadata": imagej},
    ):
        tifffile.imwrite(path := tmp_path / "a.tif", BLOCK, **options)
        region = jh.load(path)
        assert region.units == "micron"
        np.testing.assert_allclose(region.grid.spacing, [0.1, 0.1, 0.5])
    tifffile.imwrite(path, BLOCK, ome=True, metadata=ome)
    with pytest.warns(jh.JaxhodgeWarning, match=r"only some sides of a voxel \(x = 100 nm"):
        jh.load(path)


@pytest.mark.parametrize("count", [3, 4])
def test_slices_that_are_tagged_as_colours(tmp_path, count):
    slices = np.pad(np.uint8(255 * DISK)[None].repeat(count - 2, 0), [(1, 1), (0, 0), (0, 0)])
    options = {"photometric": "rgb", "planarconfig": "separate"}
    tifffile.imwrite(path := tmp_path / "a.tif", slices, **options)
    region = jh.load(path, stack=True, voxel_size=1)
    assert (region.betti, region.volume) == ((1, 0, 0, 0), (count - 2) * DISK.sum())
    with pytest.raises(jh.InputError, match=r"no labels.*`stack=True`"):
        jh.load(path, label=255)
    tifffile.imwrite(path, np.roll(slices, 1, axis=0), **options)
    with pytest.warns(jh.JaxhodgeWarning, match=f"{count} planes.*`stack=True`"):
        assert jh.load(path).betti == (1, 0, 0)


def test_one_plane_is_no_stack(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", DISK)
    with pytest.raises(jh.InputError, match="has one plane"):
        jh.load(path, stack=True)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "i4", "f4"])
def test_lzw_keeps_the_stored_numbers(tmp_path, order, dtype):
    values = (np.arange(60).reshape(2, 5, 6) - 9).astype(dtype)
    tifffile.imwrite(path := tmp_path / "a.tif", values, byteorder=order, compression="lzw")
    np.testing.assert_array_equal(stored_values(path), values.ravel())


def test_several_colour_pictures(tmp_path):
    for _ in range(2):
        tifffile.imwrite(path := tmp_path / "a.tif", np.uint8(np.dstack([DISK] * 3)), append=True)
    with pytest.raises(jh.InputError, match="holds several pictures"):
        jh.load(path)

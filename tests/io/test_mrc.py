import bz2
import gzip
import itertools

import mrcfile
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._io import stored_labels

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

SHAPE = (24, 20, 18)
SIDES = np.array([1.0, 1.25, 1.5])
RADII = np.array([5.0, 6.5, 8.0])
MIDDLE = np.array([11.3, 9.6, 8.4])


@pytest.fixture
def write_map(tmp_path, ellipsoid_density):
    """Write an ellipsoid centred at the index MIDDLE, following the MRC2014 specification."""

    def write(order=(0, 1, 2), start=(0, 0, 0), steps=None, dtype="<f4", **fields):
        steps = np.diag(SIDES) if steps is None else steps
        values = ellipsoid_density(SHAPE, steps, 0, steps @ MIDDLE, RADII)
        path = tmp_path / "map.mrc"
        with mrcfile.new(path, overwrite=True) as mrc:
            mrc.set_data(np.ascontiguousarray(values.transpose(order).T, dtype=dtype))
            header = mrc.header
            header.mapc, header.mapr, header.maps = np.add(order, 1)
            header.nxstart, header.nystart, header.nzstart = np.take(start, order)
            header.mx, header.my, header.mz = 40, 48, 32
            header.cella = tuple(SIDES * (40, 48, 32))
            for name, value in fields.items():
                header[name] = value
        return path

    return write


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_every_axis_order_gives_the_same_samples_in_the_same_place(
    write_map, assert_is_ellipsoid, order
):
    start = (-7, 3, 12)
    plain = jh.load(write_map(start=start), level=1)
    region = jh.load(write_map(order, start), level=1)
    assert_is_ellipsoid(region, (MIDDLE + start) * SIDES, RADII)
    assert region.grid == plain.grid
    assert region.units == "angstrom"
    np.testing.assert_array_equal(region.shape.values, plain.shape.values)
    np.testing.assert_array_equal(region.to_world, np.eye(4))


def test_origin_places_the_map(write_map, assert_is_ellipsoid):
    origin = (10.5, -20.0, 3.25)
    region = jh.load(write_map((2, 0, 1), origin=origin), level=1)
    assert_is_ellipsoid(region, origin + MIDDLE * SIDES, RADII)


def test_origin_wins_over_a_start_offset(write_map, assert_is_ellipsoid):
    with pytest.warns(jh.JaxhodgeWarning, match="by its origin"):
        region = jh.load(write_map(start=(5, 5, 5), origin=(1, 2, 3)), level=1)
    assert_is_ellipsoid(region, (1, 2, 3) + MIDDLE * SIDES, RADII)


def test_triclinic_cell(write_map, assert_is_ellipsoid):
    a, b, c = np.array([[1, 0, 0], [0.28, 0.96, 0], [-1 / 3, 2 / 15, 14 / 15]])
    angles = tuple(np.degrees(np.arccos([b @ c, a @ c, a @ b])))
    steps, start = np.column_stack([a, b, c]) * SIDES, (4, -9, 2)
    region = jh.load(write_map((1, 2, 0), start, steps, cellb=angles), level=1)
    assert_is_ellipsoid(region, steps @ (MIDDLE + start), RADII)
    corners = np.array([region.grid.lower, region.grid.upper]) - steps @ (MIDDLE + start)
    assert np.all(corners[0] < -RADII)
    assert np.all(corners[1] > RADII)


def test_voxel_size_of_zero(write_map, assert_is_ellipsoid):
    with pytest.warns(jh.JaxhodgeWarning, match="voxel size"):
        region = jh.load(write_map(cella=(0, 0, 0)), level=1)
    assert region.units == "voxel"
    assert_is_ellipsoid(region, MIDDLE, RADII / SIDES)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"machst": (0, 0, 0, 0)}, "machine stamp"),
        ({"machst": (0x11, 0x11, 0, 0)}, "byte order"),
        ({"machst": (0, 0, 0, 0), "dtype": ">f4"}, "byte order"),
        ({"map": b"    "}, "Map ID"),
        ({"cellb": (0, 0, 0)}, "right angles"),
        ({"cellb": (120, 120, 120)}, "right angles"),
        ({"mapc": 0}, "axis order"),
        ({"origin": (np.nan, 0, 0)}, "origin"),
        ({"mx": 0, "cella": (24, 60, 48)}, "sampling"),
    ],
)
def test_irregular_header_warns_once(write_map, assert_is_ellipsoid, fields, message):
    path = write_map(**fields)
    with pytest.warns(jh.JaxhodgeWarning, match=message) as caught:
        region = jh.load(path, level=1)
    assert len(caught) == 1
    assert_is_ellipsoid(region, MIDDLE * SIDES, RADII)


@pytest.mark.parametrize("dtype", [">f4", "<f2"])
def test_other_number_types(write_map, assert_is_ellipsoid, dtype):
    assert_is_ellipsoid(jh.load(write_map(dtype=dtype), level=1), MIDDLE * SIDES, RADII)


@pytest.mark.parametrize(("name", "packing"), [("a.MAP.gz", gzip), ("a.ccp4.bz2", bz2)])
def test_compressed(write_map, assert_is_ellipsoid, tmp_path, name, packing):
    (tmp_path / name).write_bytes(packing.compress(write_map().read_bytes()))
    assert_is_ellipsoid(jh.load(tmp_path / name, level=1), MIDDLE * SIDES, RADII)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"nz": 19}, "truncated"),
        ({"nx": 2**30, "ny": 2**30, "nz": 2**30}, "truncated|memory limit"),
        ({"nsymbt": 2**31 - 1}, "truncated"),
        ({"nsymbt": -4}, "negative"),
        ({"nx": -24}, "damaged"),
        ({"mode": 77}, "mode"),
        ({"ispg": 401, "mz": 9}, "stack"),
    ],
)
def test_lying_header(write_map, fields, message, pack):
    path = write_map(**fields)
    path.write_bytes(pack(path.read_bytes()))
    with pytest.raises(jh.InputError, match=message):
        jh.load(path, level=1)


def test_single_section_is_a_plane_region(tmp_path):
    image = np.zeros((9, 12), np.float32)
    image[2:6, 3:9] = 1
    mrcfile.write(tmp_path / "a.mrc", image, voxel_size=(2.0, 3.0, 0.0))
    region = jh.load(tmp_path / "a.mrc")
    assert (region.betti, region.volume, region.units) == ((1, 0, 0), 24 * 6, "angstrom")


def test_bytes_are_unsigned_where_the_stated_range_says_so(tmp_path):
    labels = np.pad(np.uint8([[[100, 200, 200]]]), 2)
    with mrcfile.new(path := tmp_path / "a.mrc", labels.view(np.int8)) as mrc:
        mrc.voxel_size = 1
    assert stored_labels(path) == [-56, 100]
    with mrcfile.open(path, "r+") as mrc:
        mrc.header.dmin, mrc.header.dmax = 0, 200
    assert stored_labels(path) == [100, 200]
    assert jh.load(path, level=50).volume == 3


@pytest.mark.parametrize("order", "<>")
def test_bytes_follow_the_flags_of_imod(tmp_path, order):
    cone = np.uint8(np.maximum(250 - 30 * np.linalg.norm(np.indices((20,) * 3) - 9.5, axis=0), 0))
    with mrcfile.new(path := tmp_path / "a.mrc", cone.view(np.int8)) as mrc:
        mrc.voxel_size = 1
        mrc.header.dmin, mrc.header.dmax = 0, -1
        header = mrc.header.astype(mrc.header.dtype.newbyteorder(order))
    header["machst"] = mrcfile.utils.machine_stamp_from_byte_order(order)

    def load(stamp, flags):
        raw = bytearray(header.tobytes())
        raw[152:160] = np.array([stamp, flags], f"{order}i4").tobytes()
        path.write_bytes(raw + cone.tobytes())
        return jh.load(path, level=50)

    region = load(1146047817, 0)
    assert (region.betti, region.volume) == ((1, 0, 0, 0), np.sum(cone >= 50))
    assert "unsigned, as IMOD" in region.notes[-1]
    for stamp, flags in [(1146047817, 1), (0, 0)]:
        with pytest.warns(jh.JaxhodgeWarning, match="smoother as unsigned"):
            assert load(stamp, flags).volume == np.sum(cone.view(np.int8) >= 50)
    with pytest.raises(jh.InputError, match="packs two voxels"):
        load(1146047817, 16)

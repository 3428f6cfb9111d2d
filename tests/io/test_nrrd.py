import nrrd
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from jaxhodge._cli import main
from jaxhodge._io import stored_labels

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

PLAIN, ORIGIN, RADII = np.diag([1.0, 1.25, 2.0]), np.array([-30.0, 12, 5]), np.array([7.0, 8, 9])
TILT = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()
BLOCK = np.pad(np.ones((2, 3, 4), np.uint8), 1)


@pytest.fixture
def save(tmp_path):
    def write(values, header, name="a.nrrd"):
        nrrd.write(str(tmp_path / name), values, header)
        return tmp_path / name

    return write


@pytest.fixture
def segmentation(save):
    """A ring of 24 voxels and a dot, and in a second layer a bar of 7 that crosses the ring."""
    layers = np.zeros((2, 9, 9, 5), np.uint8)
    layers[0, 1:8, 1:8, 1], layers[0, 2:7, 2:7, 1], layers[0, 4, 4, 3] = 1, 0, 5
    layers[1, 1:8, 4, 1] = 1
    header = {
        "space": "left-posterior-superior",
        "kinds": ["list", "domain", "domain", "domain"],
        "space directions": np.vstack([np.full(3, np.nan), np.diag([-1, -1, 2])]),
    }
    listed = [("ring", 0, 1), ("dot", 0, 5), ("left bar", 1, 1), ("unused", 1, 2)]
    for number, (name, layer, label) in enumerate(listed):
        fields = {"Name": name, "ID": f"id{number}", "Layer": layer, "LabelValue": label}
        header |= {f"Segment{number}_{key}": str(value) for key, value in fields.items()}
    return save(layers, header, "a.seg.nrrd")


@pytest.mark.parametrize("steps", [np.diag([-1, -1, 1]) @ PLAIN, -TILT @ PLAIN, PLAIN[[2, 0, 1]]])
def test_directions_place_the_volume(save, ellipsoid_density, assert_is_ellipsoid, steps):
    centre = ORIGIN + steps @ [12.3, 10.6, 7.4]
    values = ellipsoid_density((26, 22, 16), steps, ORIGIN, centre, RADII)
    header = {"space": "LPS", "space directions": steps.T, "space origin": ORIGIN}
    region = jh.load(save(values, header), level=1)
    assert_is_ellipsoid(region, centre, RADII)
    assert region.units == "mm"
    assert np.linalg.det(region.to_world) == pytest.approx(1)


@pytest.mark.parametrize(
    ("header", "volume", "units"),
    [
        ({"spacings": [1, -2, 3]}, 144, "unit"),
        ({"spacings": [500, 500, 2], "units": ["nm", "nm", "um"]}, 12, "micron"),
        ({"axis mins": [0, 0, 0], "axis maxs": [8, 5, 6]}, 48, "unit"),
        ({"axis mins": [0, 0, 0], "axis maxs": [9, 4, 5], "centerings": ["node"] * 3}, 72, "unit"),
        ({"space directions": 2 * np.eye(3), "space units": ["cm"] * 3}, 192, "cm"),
    ],
)
def test_sizes_and_units(save, header, volume, units):
    region = jh.load(save(BLOCK, header))
    assert (region.volume, region.units) == (pytest.approx(volume), units)


def test_no_size(save):
    with pytest.warns(jh.JaxhodgeWarning, match="voxel_size"):
        assert jh.load(save(BLOCK, {})).units == "voxel"
    assert jh.load(save(BLOCK, {}), voxel_size=[1, 2, 3]).volume == 144


@pytest.mark.parametrize("steps", [[[2, 0], [0, -3]], [[0, 2, 0], [0, 0, 3]]])
def test_image(save, steps):
    region = jh.load(save(BLOCK[..., 1], {"space directions": np.array(steps, float)}))
    assert (region.betti, region.volume) == ((1, 0, 0), pytest.approx(36))


@pytest.mark.parametrize(
    ("options", "loops", "voxels"),
    [
        ({"segment": "ring"}, 1, 24),
        ({"segment": "left bar"}, 0, 7),
        ({"segment": "id2"}, 0, 7),
        ({"segment": ["ring", "left bar"]}, 2, 29),
        ({"label": 5}, 0, 1),
    ],
)
def test_segments(segmentation, options, loops, voxels):
    region = jh.load(segmentation, **options)
    assert (region.betti, region.volume) == ((1, loops, 0, 0), 2 * voxels)


def test_a_label_that_layers_share(segmentation):
    assert stored_labels(segmentation) == [1, 5]
    with pytest.warns(jh.JaxhodgeWarning, match="'ring'.*'left bar'.*union.*`segment`"):
        assert jh.load(segmentation, label=1).volume == 2 * 29


def test_a_name_beyond_ascii(segmentation):
    segmentation.write_bytes(segmentation.read_bytes().replace(b":=ring", ":=Öse".encode()))
    assert jh.load(segmentation, segment="Öse").volume == 2 * 24


def test_older_files_have_a_layer_for_each_segment(save):
    header = {"space directions": np.vstack([np.full(3, np.nan), np.eye(3)])}
    header |= {"Segment0_Name": "all", "Segment1_Name": "part"}
    path = save(np.stack([BLOCK, BLOCK * np.uint8(np.arange(6) < 2)]), header)
    assert [jh.load(path, segment=name).volume for name in ("all", "part")] == [24, 6]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "3 segments: 'ring'"),
        ({"segment": "liver"}, "no segment with the name 'liver'. Try 'ring'"),
        ({"label": 9}, "no segment with the label 9"),
        ({"segment": "unused"}, "is empty"),
        ({"segment": "ring", "label": 5}, "only one"),
        ({"segment": 3}, "one name or several"),
    ],
)
def test_bad_choices(segmentation, options, cause):
    with pytest.raises(jh.InputError, match=cause):
        jh.load(segmentation, **options)


def test_bad_files(save):
    with pytest.raises(jh.InputError, match="no named segments"):
        jh.load(save(BLOCK, {}), segment="ring")
    with pytest.raises(jh.InputError, match="4 values for each voxel"):
        jh.load(save(BLOCK, {"kinds": ["RGBA-color", "domain", "domain"]}))
    with pytest.raises(jh.InputError, match="singular"):
        jh.load(save(BLOCK, {"space directions": np.ones((3, 3))}))
    with pytest.raises(jh.InputError, match="only a header"):
        jh.load(save(BLOCK, {}, "a.nhdr"))
    whole = (path := save(BLOCK, {"encoding": "raw"})).read_bytes()
    path.write_bytes(whole[:-9])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(path)
    path.write_bytes(whole.replace(b"4 5 6", b"4000 5000 6000"))
    with pytest.raises(jh.CapacityError, match="memory limit"):
        jh.load(path)


def test_commands_pass_on_segments(segmentation, capsys):
    assert main(["spectrum", str(segmentation)]) != 0
    assert "--segment" in capsys.readouterr().err
    assert main(["spectrum", str(segmentation), "--segment", "ring", "--segment", "unused"]) != 0
    assert "'unused'" in capsys.readouterr().err

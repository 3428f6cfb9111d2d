"""Solids that touch, overlap or nearly meet, each listed with a closed surface of its own."""

import numpy as np
import pytest
import trimesh
from scipy import ndimage
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from jaxhodge._grid import voxel_betti

pytestmark = pytest.mark.filterwarnings("ignore:.*touch or cross")

# A file's name, and the format of its numbers if it is text.
FILES = [("a.stl", ""), ("a.obj", ".6g"), ("a.obj", ".4f"), ("a.obj", ".17g")]
BASE = (0, 0, 0), (4, 4, 2)


def box(lower, upper, is_cavity=False):
    corners = np.array(trimesh.creation.box(bounds=[lower, upper]).triangles)
    return corners[:, ::-1] if is_cavity else corners


@pytest.fixture
def load(tmp_path):
    """Save triangles in a pose, and return their region and its level set in their own frame."""

    def call(parts, seed=None, file=FILES[0], **options):
        turn, shift, path = np.eye(3), np.zeros(3), tmp_path / file[0]
        if seed is not None:
            random = np.random.default_rng(seed)
            turn, shift = Rotation.random(rng=random).as_matrix(), random.normal(0, 5, 3)
        points = np.vstack(parts).reshape(-1, 3) @ turn + shift
        faces = np.arange(len(points)).reshape(-1, 3)
        if file[1]:
            rows = [["v", *(format(x, file[1]) for x in point)] for point in points]
            rows += [["f", *map(str, face + 1)] for face in faces]
            path.write_text("\n".join(map(" ".join, rows)) + "\n")
        else:
            trimesh.Trimesh(points, faces, process=False).export(path)
        region = jh.load(path, **options)

        def level(points):
            local = (np.array(points) @ turn + shift - region.to_world[:3, 3]) @ region.to_world[
                :3, :3
            ]
            return region.shape.surface.signed_distance(local)

        return region, level

    return call


@pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")
@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("seed", [None, 0, 1])
def test_box_that_stands_on_another(load, seed, file):
    region, level = load([box(*BASE), box((1, 1, 2), (2, 3, 3))], seed, file)
    assert (region.betti, region.volume) == ((1, 0, 0, 0), pytest.approx(34, rel=1e-4))
    on_wall = [(1.5, 2, 2 + height) for height in (-1e-6, 0, 1e-6)]
    np.testing.assert_allclose(level([*on_wall, (3, 2, 2)]), [-0.5] * 3 + [0], atol=2e-4)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("seed", [None, 0, 1])
def test_true_gap_stays(load, seed, file):
    region, level = load([box(*BASE), box((1, 1, 2.001), (2, 2, 3))], seed, file)
    assert region.betti == (2, 0, 0, 0)
    assert level([(1.5, 1.5, 2.0005)]) == pytest.approx(5e-4, abs=1e-4)


def test_bars_that_cross(load):
    with pytest.warns(jh.JaxhodgeWarning, match="touch or cross"):
        region, level = load([box((0, 4.5, 0), (10, 5.5, 1)), box((4.5, 0, -0.2), (5.5, 10, 1.2))])
    assert (region.betti, region.volume) == ((1, 0, 0, 0), pytest.approx(23))
    assert level([(4.5, 5, 0.5)]) == pytest.approx(-0.5)


@pytest.mark.parametrize("seed", range(12))
def test_random_blocks_match_their_voxels(load, seed):
    random, parts = np.random.default_rng(seed), []
    filled = np.zeros((8, 8, 8), bool)
    for _ in range(14):
        lower = random.integers(1, 5, 3)
        upper = lower + random.integers(1, 4, 3)
        # Every other seed has only solids that abut.
        if seed % 2 or not filled[tuple(map(slice, lower, upper))].any():
            filled[tuple(map(slice, lower, upper))] = True
            parts.append(box(lower, upper))
    region, level = load(parts, seed, FILES[seed // 2 % len(FILES)])
    assert region.betti == tuple(voxel_betti(filled))
    assert region.volume == pytest.approx(filled.sum(), rel=1e-4)
    # On a lattice of half the side, the nearest point of the boundary is a point of the lattice.
    halves = np.pad(filled.repeat(2, 0).repeat(2, 1).repeat(2, 2), (1, 0))
    is_inner = ndimage.minimum_filter(halves, 2, origin=-1)
    depths = ndimage.distance_transform_edt(is_inner)[is_inner] / 2
    np.testing.assert_allclose(level(np.argwhere(is_inner) / 2), -depths, atol=1e-3)


@pytest.mark.parametrize("seed", [None, 0])
@pytest.mark.parametrize(
    ("parts", "betti", "volume"),
    [
        ([box((1, 1, 1), (2, 2, 2))], (1, 0, 0, 0), 32),
        ([box((1, 1, 1), (2, 2, 2), True)], (1, 0, 0, 0), 31),
        (
            [box((1, 1, 0.5), (3, 3, 1.5), True), box((2, 2, 0.5), (2.5, 2.5, 1))],
            (1, 0, 1, 0),
            28.125,
        ),
        (
            [box((1, 1, 0.5), (3, 3, 1.5), True), box((2, 2, 0.2), (2.5, 2.5, 1.8))],
            (1, 1, 1, 0),
            28.25,
        ),
        ([box((1, 1, 0.5), (3, 3, 1.5)), box((2, 2, -1), (2.5, 2.5, 3))], (1, 1, 1, 0), 28.75),
    ],
    ids=["buried", "pocket", "on the floor of a cavity", "strut", "rod through a cavity"],
)
def test_shells_within_a_box(load, parts, betti, volume, seed):
    region, _ = load([box(*BASE), *parts], seed)
    assert (region.betti, region.volume) == (betti, pytest.approx(volume, rel=1e-5))


def test_largest_body_is_a_union(load):
    parts = [box(*BASE), box((5, 0, 0), (8, 3, 2)), box((6, 1, 2), (9, 4, 4))]
    assert load(parts, 0, largest=True)[0].volume == pytest.approx(36, rel=1e-5)


@pytest.mark.slow
def test_values_of_bricks_are_those_of_their_wall(load):
    bricks = [(0, 0.6, 0), (0.6, 1, 0), (0, 0.3, 0.4), (0.3, 1, 0.4)]
    region, _ = load([box((a, y, 0), (b, y + 0.4, 0.6)) for a, b, y in bricks], 0)
    analysis, exact = jh.analyse(region, 4), jh.exact.cuboid((1, 0.8, 0.6), count=4)
    for name, values in analysis.spectra.items():
        assert np.all(np.abs(values - getattr(exact, name)) <= analysis.error[name])
        assert np.all(analysis.error[name] < 0.03 * values)

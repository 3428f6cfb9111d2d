import pickle
import struct

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import jaxhodge as jh

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

SPHERE = trimesh.creation.icosphere(2)
RING = trimesh.creation.torus(2, 0.5, major_sections=16, minor_sections=8)


@pytest.fixture
def load(tmp_path):
    def save_and_load(vertices, faces, name="a.ply", **options):
        trimesh.Trimesh(vertices, faces, process=False).export(tmp_path / name)
        return jh.load(tmp_path / name, **options)

    return save_and_load


def joined(*parts):
    mesh = trimesh.util.concatenate(parts)
    return mesh.vertices, mesh.faces


def sphere(radius, x=0.0):
    return trimesh.Trimesh(radius * SPHERE.vertices + [x, 0, 0], SPHERE.faces)


@pytest.mark.parametrize("name", ["a.stl", "a.STL", "a.obj", "a.ply", "a.off"])
def test_every_format_gives_the_solid_or_the_surface(load, name):
    solid = load(RING.vertices, RING.faces, name)
    assert solid.betti == (1, 1, 0, 0)
    assert solid.volume == pytest.approx(RING.volume, rel=1e-6)
    surface = load(RING.vertices, RING.faces, name, surface=True)
    assert (surface.betti, len(surface.vertices)) == ((1, 2, 1), len(RING.vertices))


def test_flipped_repeated_and_unused_parts(load, assert_is_ellipsoid):
    fine, centre, radii = trimesh.creation.icosphere(3), [1e3, 0, -50], [3, 2, 1]
    is_flipped = np.random.default_rng(0).random((len(fine.faces), 1)) < 0.5
    faces = np.where(is_flipped, fine.faces[:, ::-1], fine.faces)
    vertices = np.vstack([fine.vertices * radii + centre, [[9e9, 0, 0]]])
    region = load(vertices, np.vstack([faces, faces[:5], [[0, 0, 1]]]), "a.off")
    assert_is_ellipsoid(region, centre, radii)
    assert pickle.loads(pickle.dumps(region)).shape(np.array(centre, float)) < 0


def test_cavity_with_an_island(load, is_inside):
    parts = joined(sphere(3), sphere(2), sphere(1), sphere(0.5, x=5))
    region = load(*parts)
    assert region.betti == (3, 0, 1, 0)
    points = [[x, 0, 0] for x in (0, 1.5, 2.5, 4, 5)]
    assert is_inside(region, points).tolist() == [True, False, True, False, True]
    shell = load(*parts, largest=True)
    assert shell.betti == (1, 0, 1, 0)
    assert shell.volume == pytest.approx(19 * SPHERE.volume, rel=1e-6)


def test_crossing_parts_are_joined(load):
    with pytest.warns(jh.JaxhodgeWarning, match="touch or cross"):
        assert load(*joined(sphere(1), sphere(1, x=1))).betti == (1, 0, 0, 0)


def test_tilted_plate_gets_flat_cells(load, is_inside):
    plate, turn = trimesh.creation.box([100, 60, 1]), Rotation.from_rotvec([0.5, 0.7, 0.1])
    region = load(turn.apply(np.array(plate.vertices)), plate.faces)
    assert min(region.grid.spacing) < 1 / 5
    assert region.boundary_error < 1e-5
    points = turn.apply([[49, 29, 0.4], [49, 29, 0.6]])
    assert is_inside(region, points).tolist() == [True, False]


def test_facets_account_for_the_missing_volume(load):
    # Eigenvalues go as the volume to the power -2/3.
    effect = (4 / 3 * np.pi / SPHERE.volume) ** (2 / 3) - 1
    assert effect < load(SPHERE.vertices, SPHERE.faces).boundary_error < 2.5 * effect


def test_open_surface(load):
    with pytest.raises(jh.InputError, match=r"is open.*`surface=True`"):
        load(SPHERE.vertices, SPHERE.faces[1:])
    assert load(SPHERE.vertices, SPHERE.faces[1:], surface=True).betti == (1, 0, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", ["obj", "off", "stl_ascii"])
def test_text_as_windows_saves_it(tmp_path, kind, encoding):
    path = tmp_path / f"a.{kind[:3]}"
    path.write_text(RING.export(file_type=kind), encoding=encoding, newline="\r\n")
    assert jh.load(path).volume == pytest.approx(RING.volume, rel=1e-6)


@pytest.mark.parametrize("name", ["a.stl", "a.obj", "a.ply", "a.off"])
@pytest.mark.parametrize("share", [0.01, 0.9])
def test_truncated(tmp_path, name, share):
    RING.export(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(path)


def test_radius_does_not_apply(load):
    with pytest.raises(jh.InputError, match="`radius` does not apply"):
        load(RING.vertices, RING.faces, radius=1)


L_SHAPE = np.array([(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)])
PRISM = np.vstack([np.pad(L_SHAPE, ((0, 0), (0, 1)), constant_values=z) for z in (0, 1)])
SIDES = [range(6), range(6, 12), *([i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6))]


def lines(rows, word=""):
    return "".join(f"{word} {' '.join(map(str, row))}\n" for row in rows)


def test_obj_indices_count_back_from_their_face(tmp_path):
    faces = lines([np.subtract(side, 12) for side in SIDES], "f")
    (tmp_path / "a.obj").write_text(lines(PRISM, "v") + faces + lines(2 * PRISM + 5, "v") + faces)
    region = jh.load(tmp_path / "a.obj")
    assert (region.betti, region.volume) == ((2, 0, 0, 0), pytest.approx(3 + 24))


def test_off_polygons(tmp_path):
    faces = lines([len(side), *side, 255, 0, 0] for side in SIDES)
    (tmp_path / "a.off").write_text("OFF\n12 8 0\n" + lines(PRISM) + faces)
    assert jh.load(tmp_path / "a.off").volume == pytest.approx(3)
    mesh = jh.load(tmp_path / "a.off", surface=True)
    assert trimesh.Trimesh(mesh.vertices, mesh.cells).area == pytest.approx(2 * 3 + 8)


@pytest.mark.parametrize("name", ["vertex_indices", "vertex_index"])
def test_binary_ply_with_faces_of_several_sizes(tmp_path, name):
    header = ["ply", "format binary_little_endian 1.0", "element vertex 12"]
    header += [f"property float {axis}" for axis in "xyz"]
    header += ["element face 8", f"property list uchar int {name}", "end_header\n"]
    faces = b"".join(struct.pack(f"<B{len(side)}i", len(side), *side) for side in SIDES)
    whole = "\n".join(header).encode() + PRISM.astype("<f4").tobytes() + faces
    (path := tmp_path / "a.ply").write_bytes(whole)
    assert jh.load(path).volume == pytest.approx(3)
    for damaged in (whole[:-17], whole[:140], whole.replace(b"face 8", b"face 8000000000")):
        path.write_bytes(damaged)
        with pytest.raises(jh.InputError, match="truncated"):
            jh.load(path)

"""Files of faces and cells that need splitting, joining or placing before they are a shape."""

import itertools
import json
import struct

import meshio
import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from jaxhodge._data import boundary, filled_region, measures

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]], float)
SIDES = np.array(
    [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
)
U_SHAPE = [(0, 0), (1, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
BLOCK = list(itertools.product(range(3), repeat=3))
KINDS = ["a.obj", "a.off", "a.ply", "binary.ply", "a.vtk", "binary.vtk", "binary5.vtk", "a.vtu"]


def text(rows, word=""):
    return "".join(f"{word} {' '.join(map(str, row))}\n" for row in rows)


def write_polygons(path, points, polygons):
    points, counted = np.asarray(points, float), [[len(p), *p] for p in polygons]
    is_binary = path.stem.startswith("binary")
    if path.suffix == ".obj":
        path.write_text(text(points, "v") + text([np.add(p, 1) for p in polygons], "f"))
    elif path.suffix == ".off":
        path.write_text(f"OFF\n{len(points)} {len(polygons)} 0\n" + text(points) + text(counted))
    elif path.suffix == ".ply":
        head = f"ply\nformat {'binary_little_endian' if is_binary else 'ascii'} 1.0\n"
        head += f"element vertex {len(points)}\n" + text("xyz", "property double")
        head += f"element face {len(polygons)}\nproperty list int int vertex_indices\nend_header\n"
        binary = points.astype("<f8").tobytes() + np.concatenate(counted).astype("<i4").tobytes()
        body = binary if is_binary else (text(points) + text(counted)).encode()
        path.write_bytes(head.encode() + body)
    elif path.suffix == ".vtu":
        meshio.write_points_cells(path, points, [("polygon", [list(p)]) for p in polygons])
    else:

        def array(heading, values, dtype):
            values = np.asarray(values, dtype)
            body = values.tobytes() if is_binary else text([values.ravel()]).encode()
            return f"{heading}\n".encode() + body + b"\n"

        data = b"# vtk DataFile Version 4.2\nPOINTS 3 of a title\n"
        data += (b"BINARY" if is_binary else b"ASCII") + b"\nDATASET POLYDATA\n"
        data += array(f"POINTS {len(points)} double", points, ">f8")
        if path.stem == "binary5":
            ends = np.cumsum([0, *map(len, polygons)])
            data += array(f"POLYGONS {len(ends)} {ends[-1]}\nOFFSETS vtktypeint64", ends, ">i8")
            data += array("CONNECTIVITY vtktypeint64", np.concatenate(polygons), ">i8")
        else:
            entries = np.concatenate(counted)
            data += array(f"POLYGONS {len(polygons)} {len(entries)}", entries, ">i4")
        path.write_bytes(data)
    return path


def size(mesh):
    return measures(mesh.vertices, mesh.cells).sum()


def prism(outline):
    n = len(outline)
    sides = [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
    points = np.array([(*corner, z) for z in (0, 1) for corner in outline])
    return points, [list(range(n))[::-1], list(range(n, 2 * n)), *sides]


def boxes(places, random=None):
    """Return the corners of the triangles of unit boxes, with diagonals at random if asked."""
    quads = np.concatenate([CUBE[SIDES] + place for place in places])
    if random is not None:
        quads = np.array([np.roll(quad, random.integers(4), axis=0) for quad in quads])
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def write_stl(path, corners):
    faces = np.arange(3 * len(corners)).reshape(-1, 3)
    trimesh.Trimesh(corners.reshape(-1, 3), faces, process=False).export(path)
    return path


@pytest.mark.parametrize("name", KINDS)
def test_concave_polygons(tmp_path, name):
    points, polygons = prism(U_SHAPE)
    mesh = jh.load(write_polygons(tmp_path / name, points @ TURN, polygons), surface=True)
    assert (mesh.betti, size(mesh)) == ((1, 0, 1), pytest.approx(30))
    assert "Split polygons into triangles: 11." in mesh.notes
    dart = [(0, 0, 0), (1, 1, 0), (2, 0, 0), (1, 3, 0)]
    mesh = jh.load(write_polygons(tmp_path / name, dart, [[0, 1, 2, 3]]), surface=True)
    assert size(mesh) == pytest.approx(2)


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_random_prisms_load_as_they_were(tmp_path, seed):
    random = np.random.default_rng(seed)
    count = random.integers(5, 20)
    outline = random.uniform(0.2, 2, count) * np.exp(2j * np.pi * np.arange(count) / count)
    area = np.sum(outline.conj() * np.roll(outline, -1)).imag / 2
    points, polygons = prism(np.column_stack([outline.real, outline.imag]))
    points = points @ TURN + random.normal(size=3) * 10.0 ** random.integers(7)
    path = write_polygons(tmp_path / KINDS[seed % len(KINDS)], points, polygons)
    mesh, solid = jh.load(path, surface=True), jh.load(path)
    assert size(mesh) == pytest.approx(2 * area + np.abs(outline - np.roll(outline, 1)).sum())
    assert (solid.betti, solid.volume) == ((1, 0, 0, 0), pytest.approx(area))
    in_world = mesh.vertices + mesh.to_world[:3, 3]
    np.testing.assert_allclose(np.sort(in_world, axis=0), np.sort(points, axis=0), rtol=1e-13)


def test_polygon_with_a_cut_to_its_hole(tmp_path):
    points = np.vstack([3 * CUBE[:4], np.add(CUBE[:4], (1, 1, 0))])
    path = write_polygons(tmp_path / "a.obj", points, [[0, 1, 2, 3, 0, 4, 7, 6, 5, 4]])
    mesh = jh.load(path, surface=True)
    assert (mesh.betti, size(mesh)) == ((1, 1, 0), pytest.approx(8))


def test_folded_triangles_are_reported(tmp_path):
    path = write_polygons(tmp_path / "a.obj", CUBE[:4], [[0, 1, 2], [0, 1, 3]])
    with pytest.warns(jh.JaxhodgeWarning, match="folded onto each other"):
        jh.load(path, surface=True)


@pytest.mark.parametrize("name", ["binary.vtk", "binary5.vtk"])
def test_truncated_binary_polydata(tmp_path, name):
    whole = (path := write_polygons(tmp_path / name, CUBE, SIDES)).read_bytes()
    for end in (150, -90, -9):
        path.write_bytes(whole[:end])
        with pytest.raises(jh.InputError, match="truncated"):
            jh.load(path)


@pytest.mark.parametrize("turn", [np.eye(3), TURN])
def test_flat_triangles_leave_no_slit(tmp_path, precision, turn):
    # Two points on the diagonal, which only the upper half uses, and one on the lower side.
    points = np.vstack([CUBE[:4], [(0.25, 0.25, 0), (0.5, 0.5, 0), (0.5, 0, 0)]])
    triangles = [(0, 1, 2), (0, 4, 3), (4, 5, 3), (5, 2, 3), (0, 2, 5), (0, 5, 4), (0, 6, 1)]
    mesh = jh.load(write_polygons(tmp_path / "a.obj", points @ turn, triangles), surface=True)
    assert (mesh.betti, size(mesh)) == ((1, 0, 0), pytest.approx(1))
    rim = np.diff(mesh.vertices[boundary(mesh.cells)], axis=1)
    assert np.linalg.norm(rim, axis=2).sum() == pytest.approx(4)
    assert any("zero area" in note and "3" in note for note in mesh.notes)


@pytest.mark.parametrize(("face", "index"), [("0 1 2", 0), ("1/1 2/1 9/1", 9), ("-1 -2 -5", -5)])
def test_invalid_obj_index(tmp_path, face, index):
    (path := tmp_path / "a.obj").write_text(text(CUBE[:4], "v") + f"f 1 2 3\nf {face}\n")
    with pytest.raises(jh.InputError, match=f"the index {index}"):
        jh.load(path, surface=True)


def test_obj_counts_what_it_leaves_out(tmp_path):
    (path := tmp_path / "a.obj").write_text(text(CUBE[:4], "v") + "f 1 2 \\\n3 4\nl 1 3\nf 1 2\n")
    mesh = jh.load(path, surface=True)
    assert size(mesh) == 1
    assert "Left out lines and curves: 1." in mesh.notes
    assert "Left out faces with fewer than three corners: 1." in mesh.notes


@pytest.mark.parametrize("seed", [None, 0, 1])
@pytest.mark.parametrize(
    ("places", "betti"),
    [
        (BLOCK[:2], (1, 0, 0, 0)),
        (BLOCK, (1, 0, 0, 0)),
        ([place for place in BLOCK[:9] if place != (0, 1, 1)], (1, 1, 0, 0)),
        ([place for place in BLOCK if place != (1, 1, 1)], (1, 0, 1, 0)),
    ],
)
def test_solids_that_share_faces(tmp_path, places, betti, seed):
    corners = boxes(places, None if seed is None else np.random.default_rng(seed))
    region = jh.load(write_stl(tmp_path / "a.stl", corners @ TURN))
    assert (region.betti, region.volume) == (betti, pytest.approx(len(places), rel=1e-5))
    assert any("share faces" in note for note in region.notes)


def test_wall_that_is_listed_once(tmp_path):
    corners = np.delete(boxes([(0, 0, 0), (0, 0, 1)]), [2, 3], axis=0)
    with pytest.warns(jh.JaxhodgeWarning, match="chambers"):
        region = jh.load(write_stl(tmp_path / "a.stl", corners))
    assert (region.betti, region.volume) == ((1, 0, 0, 0), pytest.approx(2))


def test_solid_that_fills_a_cavity(tmp_path):
    core = boxes([(1, 1, 1)])
    corners = np.concatenate([3 * boxes([(0, 0, 0)]), core[:, ::-1], core])
    region = jh.load(write_stl(tmp_path / "a.stl", corners))
    assert (region.betti, region.volume) == ((1, 0, 0, 0), pytest.approx(27))


def test_cells_that_touch_along_edges_fill_their_volume(tmp_path, is_inside):
    places = np.array([(1, 1, 0), (0, 1, 1), (2, 1, 1), (1, 0, 1), (1, 2, 1)])
    cells = {"hexahedron": np.arange(40).reshape(-1, 8)}
    meshio.write_points_cells(tmp_path / "a.vtu", np.vstack(CUBE + places[:, None]), cells)
    region = filled_region(jh.load(tmp_path / "a.vtu"))
    assert is_inside(region, [*(places + 0.5), (1.5, 1.5, 1.5)]).tolist() == [True] * 5 + [False]


@pytest.mark.parametrize("seed", range(6))
def test_mixed_cells_meet_face_to_face(tmp_path, seed):
    """A block of cubes, some cut into wedges or pyramids, with its vertices in a random order."""
    random, points = np.random.default_rng(seed), []
    cells = {"hexahedron": [], "wedge": [], "pyramid": []}
    for place in BLOCK:
        first = len(points)
        points += [*(CUBE + place), np.add(place, 0.5)]
        if place[:2] == (1, 1):
            cells["wedge"] += list(first + np.array([(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)]))
        elif random.random() < 0.3:
            cells["pyramid"] += [[*(first + side[::-1]), first + 8] for side in SIDES]
        else:
            cells["hexahedron"].append(first + np.arange(8))
    points = np.array(points) @ Rotation.random(rng=random).as_matrix()
    order = random.permutation(len(points))
    blocks = [(kind, np.argsort(order)[np.array(rows)]) for kind, rows in cells.items()]
    path = tmp_path / ["a.vtu", "a.vtk", "a.mesh"][seed % 3]
    meshio.write_points_cells(path, points[order], blocks)
    mesh, skin = jh.load(path), jh.load(path, surface=True)
    assert (mesh.betti, size(mesh)) == ((1, 0, 0, 0), pytest.approx(27))
    assert (skin.betti, size(skin)) == ((1, 0, 1), pytest.approx(54))


def test_collapsed_and_bent_hexahedra(tmp_path):
    meshio.write_points_cells(
        path := tmp_path / "a.vtu", CUBE, {"hexahedron": [[0, 1, 2, 2, 4, 5, 6, 6]]}
    )
    assert size(jh.load(path)) == pytest.approx(0.5)
    dart = prism([(0, 0), (1, 1), (2, 0), (1, 5)])[0].astype(float)
    meshio.write_points_cells(path, dart, {"hexahedron": [range(8)]})
    assert size(jh.load(path)) == pytest.approx(4)


def test_thin_warped_hexahedra(tmp_path):
    points = np.vstack([np.add(CUBE, place) for place in BLOCK])
    points[:, 2] = 0.01 * points[:, 2] + 0.3 * points[:, 0] * points[:, 1]
    cells = {"hexahedron": np.arange(len(points)).reshape(-1, 8)}
    meshio.write_points_cells(path := tmp_path / "a.vtu", points @ TURN[::-1], cells)
    mesh = jh.load(path)
    assert (mesh.betti, size(mesh)) == ((1, 0, 0, 0), pytest.approx(0.27))


def test_glb_places_every_instance(tmp_path, is_inside):
    scene, move = trimesh.Scene(), trimesh.transformations.translation_matrix
    scene.add_geometry(trimesh.creation.box(), geom_name="box", node_name="first")
    scene.graph.update("group", matrix=move([5, 0, 0]) @ np.diag([-2.0, 1, 1, 1]))
    scene.graph.update("second", "group", matrix=move([1, 3, 0]), geometry="box")
    scene.export(path := tmp_path / "a.glb")
    region = jh.load(path)
    assert (region.betti, region.volume, region.units) == ((2, 0, 0, 0), pytest.approx(3), "meter")
    points = [(0, 0, 0), (3.9, 3, 0), (4.1, 3, 0)]
    assert is_inside(region, points).tolist() == [True, True, False]

    whole = path.read_bytes()
    path.write_bytes(whole[:-20])
    with pytest.raises(jh.InputError, match="truncated"):
        jh.load(path)
    end = 20 + struct.unpack_from("<I", whole, 12)[0]
    header = json.loads(whole[20:end]) | {"extensionsRequired": ["KHR_draco_mesh_compression"]}
    chunk = json.dumps(header).encode()
    lengths = struct.pack("<II", 20 + len(chunk) + len(whole) - end, len(chunk))
    path.write_bytes(whole[:8] + lengths + b"JSON" + chunk + whole[end:])
    with pytest.raises(jh.InputError, match="KHR_draco"):
        jh.load(path)

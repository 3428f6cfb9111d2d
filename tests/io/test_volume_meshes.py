import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

import jaxhodge as jh
from jaxhodge._data.surfaces.simplices import measures

POINTS = np.random.default_rng(0).random((30, 3))
TETRAHEDRA = Delaunay(POINTS).simplices
FORMATS = [
    ("a.msh", {"file_format": "gmsh", "binary": False}),
    ("a.msh", {"file_format": "gmsh22", "binary": True}),
    ("a.vtk", {"binary": False}),
    ("a.vtk", {"binary": True}),
    ("a.vtu", {}),
    ("a.mesh", {}),
]


def corner_sets(points, cells):
    return {frozenset(map(tuple, points[cell].round(9))) for cell in cells}


def write_polydata(path, points, polygons):
    lines = ["# vtk DataFile Version 3.0", "title", "ASCII", "DATASET POLYDATA"]
    lines += [f"POINTS {len(points)} double", *(" ".join(map(str, p)) for p in points)]
    lines += [f"POLYGONS {len(polygons)} {5 * len(polygons)}"]
    path.write_text("\n".join(lines + ["4 " + " ".join(map(str, p)) for p in polygons]))
    return path


@pytest.mark.parametrize(("name", "options"), FORMATS)
def test_every_format_whole_and_truncated(tmp_path, name, options):
    meshio.write_points_cells(path := tmp_path / name, POINTS, {"tetra": TETRAHEDRA}, **options)
    mesh = jh.load(path)
    assert mesh.betti == (1, 0, 0, 0)
    assert corner_sets(mesh.vertices, mesh.cells) == corner_sets(POINTS, TETRAHEDRA)
    assert jh.load(path, surface=True).betti == (1, 0, 1)
    whole = path.read_bytes()
    for share in (0.03, 0.4, 0.8):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(jh.InputError, match="truncated"):
            jh.load(path)


def test_tetrahedra_stored_as_polygons(tmp_path):
    mesh = jh.load(write_polydata(tmp_path / "a.vtk", POINTS, TETRAHEDRA))
    assert corner_sets(mesh.vertices, mesh.cells) == corner_sets(POINTS, TETRAHEDRA)


def test_quadrilaterals_are_a_surface(tmp_path):
    corners = np.argwhere(np.ones((2, 2, 2)))
    sides = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
    assert jh.load(write_polydata(tmp_path / "a.vtk", corners, sides)).volume == pytest.approx(1)


def test_header_that_claims_too_much(tmp_path):
    path = write_polydata(tmp_path / "a.vtk", POINTS, TETRAHEDRA)
    path.write_text(path.read_text().replace("POINTS 30", "POINTS 30000000000"))
    with pytest.raises(jh.InputError, match="claims 30,000,000,000"):
        jh.load(path)


def test_tangled_cells_are_refused(tmp_path):
    meshio.write_points_cells(tmp_path / "a.vtu", POINTS, {"hexahedron": [range(8)]})
    with pytest.raises(jh.InputError, match="folded into themselves: 1"):
        jh.load(tmp_path / "a.vtu")


def write_vtu(path, *pieces):
    """Each piece is its points, and the VTK type and the size of each cell that they make."""

    def array(name, values, more='type="Int64"'):
        numbers = " ".join(map(str, np.ravel(values)))
        return f'<DataArray Name="{name}" {more} format="ascii">{numbers}</DataArray>'

    text = '<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>'
    for points, types, sizes in pieces:
        text += f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(types)}"><Points>'
        text += (
            array("Points", points, 'type="Float64" NumberOfComponents="3"') + "</Points><Cells>"
        )
        text += array("connectivity", range(len(points))) + array("offsets", np.cumsum(sizes))
        text += array("types", types) + "</Cells></Piece>"
    path.write_text(text + "</UnstructuredGrid></VTKFile>")
    return path


@pytest.mark.parametrize(
    "pieces",
    [[(POINTS[:4], [10], [4]), (POINTS[4:8], [10], [4])], [(POINTS[:12], [10, 11], [4, 8])]],
    ids=["two pieces", "a voxel"],
)
def test_cells_that_meshio_would_skip(tmp_path, pieces):
    with pytest.raises(jh.InputError, match="Only 1 of the 2 cells"):
        jh.load(write_vtu(tmp_path / "a.vtu", *pieces))


def test_polygons_and_lagrange_cells(tmp_path):
    house = [[0, 0, 0], [2, 0, 0], [2, 1, 0], [1, 2, 0], [0, 1, 0]]
    square = [[3, 0, 0], [4, 0, 0], [4, 1, 0], [3, 1, 0]]
    mesh = jh.load(write_vtu(tmp_path / "a.vtu", (house + square, [7, 9], [5, 4])))
    assert (mesh.betti, measures(mesh.vertices, mesh.cells).sum()) == ((2, 0, 0), 4)
    with pytest.warns(jh.JaxhodgeWarning, match="higher order"):
        mesh = jh.load(write_vtu(tmp_path / "a.vtu", (POINTS[:10], [71], [10])))
    assert corner_sets(mesh.vertices, mesh.cells) == corner_sets(POINTS, [[0, 1, 2, 3]])


def test_triangle_strips(tmp_path):
    path = write_polydata(tmp_path / "a.vtk", POINTS, [[0, 1, 2, 3]])
    path.write_text(path.read_text() + "\nTRIANGLE_STRIPS 1 6\n5 4 5 6 7 8\n")
    mesh = jh.load(path, surface=True)
    triangles = [[0, 1, 2], [0, 2, 3], [4, 5, 6], [5, 6, 7], [6, 7, 8]]
    assert corner_sets(mesh.vertices, mesh.cells) == corner_sets(POINTS, triangles)


def test_gmsh_entities_outside_every_physical_group(tmp_path):
    sections = {
        "MeshFormat": "4.1 0 8",
        "PhysicalNames": '1\n3 7 "body"',
        "Entities": "0 0 1 1\n1 0 0 0 1 1 0 0 0\n1 0 0 0 1 1 1 1 7 0",
        "Nodes": "1 4 1 4\n3 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n0 1 0\n0 0 1",
        "Elements": "2 2 1 2\n2 1 2 1\n1 1 2 3\n3 1 4 1\n2 1 2 3 4",
    }
    text = "".join(f"${name}\n{body}\n$End{name}\n" for name, body in sections.items())
    (tmp_path / "a.msh").write_text(text)
    assert jh.load(tmp_path / "a.msh").cells.shape == (1, 4)

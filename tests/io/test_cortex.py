from pathlib import Path

import meshio
import nibabel
import numpy as np
import pytest
import trimesh
from nibabel import freesurfer, gifti

import jaxhodge as jh
from jaxhodge import _cli

# A subdivided octahedron has edges all along its equator.
OCTAHEDRON = trimesh.convex.convex_hull(np.vstack([np.eye(3), -np.eye(3)]))
SPHERE = OCTAHEDRON.subdivide().subdivide().subdivide().subdivide()
SPHERE.vertices = trimesh.unitize(SPHERE.vertices)
VERTICES, TRIANGLES = np.float32(50 * SPHERE.vertices), np.int32(SPHERE.faces)
IS_NORTH = VERTICES[:, 2] > -1


def save_gifti(path, *arrays):
    nibabel.save(gifti.GiftiImage(darrays=list(arrays)), path)


def save_surface(path, vertices=VERTICES):
    if ".gii" not in str(path):
        return freesurfer.write_geometry(path, vertices, TRIANGLES)
    meta = {"AnatomicalStructurePrimary": "CortexLeft"}
    points = gifti.GiftiDataArray(vertices, "pointset", meta=meta)
    return save_gifti(path, points, gifti.GiftiDataArray(TRIANGLES, "triangle"))


def save_mask(name):
    if name.endswith(".gii"):
        save_gifti(name, gifti.GiftiDataArray(np.float32(IS_NORTH)))
    elif name.endswith(".label"):
        rows = [f"{index}  0.1 -2.0 3.5 0.0" for index in np.flatnonzero(IS_NORTH)]
        with open(name, "w") as file:
            print("#!ascii label, from subject", len(rows), *rows, sep="\n", file=file)
    elif name.endswith(".annot"):
        colours = np.array([[25, 5, 25, 0], [200, 0, 0, 0], [0, 200, 0, 0]])
        labels = IS_NORTH * (1 + (VERTICES[:, 0] > 0))
        freesurfer.write_annot(name, labels, colours, ["unknown", "back", "front"])
    elif name.endswith(".thickness"):
        freesurfer.write_morph_data(name, 2.5 * IS_NORTH)
    elif name.endswith(".mgz"):
        nibabel.save(nibabel.MGHImage(np.float32(IS_NORTH)[:, None, None], np.eye(4)), name)
    elif name.endswith(".nii.gz"):
        nibabel.save(nibabel.Nifti1Image(np.float32(IS_NORTH)[:, None, None], np.eye(4)), name)
    else:
        (np.save if name.endswith(".npy") else np.savetxt)(name, IS_NORTH)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)
    save_surface("lh.surf.gii")


@pytest.mark.parametrize("name", ["a.gii", "a.surf.gii.gz", "lh.pial", "lh.any_name"])
def test_surface_and_its_solid(name):
    save_surface(name)
    mesh = jh.load(name, surface=True)
    assert (mesh.betti, mesh.units, mesh.listed.structure) == ((1, 0, 1), "mm", "CortexLeft")
    np.testing.assert_array_equal(mesh.vertices[mesh.listed.numbers], VERTICES)
    assert jh.load(name).volume == pytest.approx(50**3 * SPHERE.volume)


@pytest.mark.parametrize(
    "name",
    ["m.shape.gii", "m.label", "m.annot", "lh.thickness", "m.mgz", "m.nii.gz", "m.npy", "m.txt"],
)
def test_every_kind_of_mask(name):
    save_mask(name)
    mesh = jh.load("lh.surf.gii", mask=name)
    assert mesh.betti == (1, 0, 0)
    np.testing.assert_array_equal(mesh.listed.numbers >= 0, IS_NORTH)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        (",mask", "{index},{kept:d}"),
        (",0", "{index},{kept}"),
        ("", "{index},{kept:d}"),
        ('"";"x"', '"{index}";{kept:d},0'),
        ("vertex label", "{index}\t{kept:d}"),
        ("Subject 1, left\n\nthickness", "0,{kept:d}"),
        ("", "{kept}"),
    ],
)
def test_a_mask_as_a_column_of_a_table(heading, row):
    rows = [row.format(index=index, kept=kept) for index, kept in enumerate(IS_NORTH.tolist())]
    Path("m.csv").write_text("\n".join([heading, *rows]), newline="\r\n")
    mesh = jh.load("lh.surf.gii", mask="m.csv")
    np.testing.assert_array_equal(mesh.listed.numbers >= 0, IS_NORTH)


@pytest.mark.parametrize(("heading", "row"), [("left,right", "0,1"), (",a,b", "{},0,1")])
def test_two_columns_are_not_taken_for_decimal_commas(heading, row):
    Path("m.csv").write_text("\n".join([heading, *map(row.format, range(len(VERTICES)))]))
    with pytest.raises(jh.InputError, match="2,052 values"):
        jh.load("lh.surf.gii", mask="m.csv")


def test_labels_and_arrays_pick_a_part_of_any_surface():
    save_mask("m.annot")
    front = jh.load("lh.surf.gii", mask="m.annot", label=2)
    assert front.vertices[:, 0].min() > 0
    meshio.write_points_cells("a.vtk", VERTICES, {"triangle": TRIANGLES})
    same = jh.load("a.vtk", mask=IS_NORTH & (VERTICES[:, 0] > 0))
    np.testing.assert_array_equal(same.vertices[same.cells], front.vertices[front.cells])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lh.surf.gii", {"mask": IS_NORTH[1:]}, "1,025 values"),
        ("lh.surf.gii", {"mask": 0 * IS_NORTH}, "no whole triangle"),
        ("lh.surf.gii", {"mask": IS_NORTH, "label": 7}, "no label 7"),
        ("lh.surf.gii", {"mask": "absent.gii"}, "does not exist"),
        ("lh.surf.gii", {"mask": "cut.gii"}, "truncated"),
        ("lh.surf.gii", {"label": 1}, "have none"),
        ("m.shape.gii", {}, "0 sets of points"),
        ("cut.gii", {}, "truncated"),
        ("cut.pial", {}, "truncated"),
    ],
)
def test_bad_input(tmp_path, name, options, message):
    save_mask("m.shape.gii")
    save_surface("lh.pial")
    for whole, cut in (("lh.surf.gii", "cut.gii"), ("lh.pial", "cut.pial")):
        (tmp_path / cut).write_bytes((tmp_path / whole).read_bytes()[:900])
    with pytest.raises(jh.InputError, match=message):
        jh.load(name, **options)


def test_modes_are_saved_at_the_vertices_of_the_file(capsys):
    save_mask("m.shape.gii")
    words = ["forms", "lh.surf.gii", "--surface", "--mask", "m.shape.gii", "--form", "T1-T5,N1"]
    assert _cli.main([*words, "--out", "m.shape.gii"]) == 2
    assert "also the input" in capsys.readouterr().err
    for name in ("a.func.gii", "a.npy", "a.vtu"):
        assert _cli.main([*words, "--out", name]) == 0
    modes, image, cells = np.load("a.npy"), nibabel.load("a.func.gii"), meshio.read("a.vtu")
    assert modes.shape == (len(VERTICES), 6)
    # On a hemisphere of unit mean square, the first Dirichlet mode is √(3/2π) z / R².
    exact = IS_NORTH * (1.5 / np.pi) ** 0.5 * VERTICES[:, 2] / 50**2
    np.testing.assert_allclose(modes[:, -1], exact, atol=0.02 * exact.max())
    np.testing.assert_allclose(np.transpose(image.agg_data()), modes, atol=1e-8)
    assert image.meta["AnatomicalStructurePrimary"] == "CortexLeft"
    assert float(image.darrays[0].meta["Eigenvalue"]) == pytest.approx(2 / 50**2, rel=0.02)
    np.testing.assert_array_equal(cells.points, VERTICES)
    means = cells.point_data["T3"][cells.cells[0].data].mean(axis=1)
    np.testing.assert_allclose(means, cells.cell_data["T3"][0])


def test_refined_mesh_keeps_repeated_and_unused_vertices_in_place():
    vertices = np.array([[1, 1, 0], [9, 9, 9], [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0]], float)
    meshio.write_points_cells("a.vtu", vertices, {"triangle": [[2, 3, 0], [5, 0, 4]]})
    forms = jh.forms("a.vtu", "T3", surface=True)
    field = forms.at_vertices["T3"]
    np.testing.assert_allclose(field * np.sign(field[0]), [2, 0, 2, -2, -2, 2], rtol=0.1)
    forms.save("b.vtu")
    np.testing.assert_array_equal(meshio.read("b.vtu").point_data["T3"][:6], field)

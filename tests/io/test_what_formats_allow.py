"""Files that use a rare but valid part of their format, and whole files that are refused."""

import hashlib
import json
import struct

import imagecodecs
import meshio
import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
import trimesh
from numpy.testing import assert_allclose
from PIL import Image, ImageOps

import jaxhodge as jh

BOX = trimesh.creation.box()
BLOCK = np.pad(np.ones((4, 5, 6), np.uint8), 2)
# An L, which no turn or mirror leaves as it is.
LETTER = np.pad(np.kron([[1, 0], [1, 0], [1, 1]], np.ones((6, 7), int)), [(3, 9), (4, 2)]) > 0


def refusal(path, **options):
    with pytest.raises(jh.InputError) as caught:
        jh.load(path, **options)
    message = str(caught.value).replace(str(path), "")
    assert "truncated" not in message
    assert "misnamed" not in message
    return message


@pytest.mark.parametrize(
    ("properties", "row"),
    [
        ("species:S:1:forces:R:3:pos:R:3", "C 0.1 0 0 {} 0 0"),
        ('"pos:R:3:species:S:1"', "{} 0 0 C"),
        ("id:I:1:Z:I:1:pos:R:3", "9 6 {} 0 0"),
    ],
)
def test_extended_xyz_orders_its_columns(tmp_path, properties, row):
    lines = ["2", f'pbc="F F F" Properties={properties} energy=1', row.format(0), row.format(5)]
    (path := tmp_path / "a.xyz").write_text("\n".join(lines))
    region = jh.load(path)
    assert region.betti[0] == 2
    assert_allclose(np.sort(region.shape.centers, axis=0), [[0, 0, 0], [5, 0, 0]])


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_tiff_is_read_as_it_is_shown(tmp_path, is_inside, orientation, compression):
    tags = [(274, "H", 1, orientation, False)]
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, np.uint8(255 * LETTER), extratags=tags, compression=compression)
    (image := Image.fromarray(LETTER)).getexif()[274] = orientation
    shown = np.asarray(ImageOps.exif_transpose(image))[::-1].T
    centres = np.argwhere(np.ones_like(shown)) + 0.5
    np.testing.assert_array_equal(is_inside(jh.load(path), centres), shown.ravel())


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("1", "group4"), ("P", "tiff_lzw"), ("CMYK", "raw"), ("LA", "raw"), ("YCbCr", "jpeg")],
)
def test_the_colour_models_of_tiff(tmp_path, mode, compression):
    image = Image.fromarray(~LETTER).convert("RGB").convert(mode)
    image.save(path := tmp_path / "a.tif", compression=compression, dpi=(100, 50))
    with pytest.warns(jh.JaxhodgeWarning, match="2 times as tall"):
        region = jh.load(path)
    assert (region.volume, region.notes[0][:14]) == (2 * LETTER.sum(), "Assumed a dark")


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("channels", [3, 4])
def test_colours_of_16_bits_are_kept(tmp_path, name, channels):
    pixels = np.dstack([20000 + 9 * LETTER] * 3 + [65535 + 0 * LETTER])[..., :channels]
    imagecodecs.imwrite(path := tmp_path / name, pixels.astype(np.uint16))
    assert jh.load(path, level=20005).volume == LETTER.sum()


def test_a_colour_that_the_table_lacks_is_no_label(tmp_path):
    ball = trimesh.creation.icosphere(2)
    nibabel.freesurfer.write_geometry(surface := tmp_path / "lh.white", ball.vertices, ball.faces)
    labels = np.digitize(ball.vertices[:, 2], [-0.4, 0.4])
    table = np.array([[5, 0, 0, 0], [200, 0, 0, 0], [100, 0, 0, 0]])
    nibabel.freesurfer.write_annot(mask := tmp_path / "a.annot", labels, table, ["no", "a", "b"])
    rows = np.frombuffer(data := bytearray(mask.read_bytes()), ">i4", 2 * len(labels), 4)
    rows[1::2][labels == 2] = 150
    mask.write_bytes(data)
    assert len(jh.load(surface, mask=mask, label=1).vertices) == np.sum(labels == 1)


def test_the_checksum_covers_data_in_another_file(tmp_path):
    arrays = [("POINTSET", "FLOAT32", 8, 0), ("TRIANGLE", "INT32", 12, 96)]
    entries = "".join(
        f'<DataArray Intent="NIFTI_INTENT_{intent}" DataType="NIFTI_TYPE_{kind}" Dim0="{rows}" '
        'Dim1="3" Dimensionality="2" ArrayIndexingOrder="RowMajorOrder" Endian="LittleEndian" '
        f'Encoding="ExternalFileBinary" ExternalFileName="a.dat" ExternalFileOffset="{offset}">'
        "<Data/></DataArray>"
        for intent, kind, rows, offset in arrays
    )
    (path := tmp_path / "a.gii").write_text(f'<GIFTI Version="1.0">{entries}</GIFTI>')
    for side in (1, 2):
        data = np.float32(side * BOX.vertices).tobytes() + np.int32(BOX.faces).tobytes()
        (tmp_path / "a.dat").write_bytes(data)
        region = jh.load(path)
        assert region.volume == pytest.approx(side**3)
        assert region.source.sha256 == hashlib.sha256(path.read_bytes() + data).hexdigest()
    assert tmp_path / "a.dat" in region.source.paths


@pytest.mark.parametrize(
    "fields",
    [
        {"space dimension": 4, "kinds": ["domain"] * 4},
        {"space dimension": 4, "kinds": ["space"] * 3 + ["time"]},
        {"space": "left-posterior-superior-time"},
    ],
)
def test_nrrd_with_one_frame_and_with_several(tmp_path, fields):
    header = {"space directions": np.diag([2.0, 2, 2, 1]), "space origin": np.ones(4)} | fields
    nrrd.write(path := str(tmp_path / "a.nrrd"), BLOCK[..., None], header)
    assert jh.load(path).volume == 8 * BLOCK.sum()
    nrrd.write(path, np.stack([BLOCK] * 2, axis=-1), header)
    assert "4" in refusal(path)


def test_time_is_not_read_as_space(tmp_path):
    header = {"space dimension": 3, "space directions": np.eye(3)}
    nrrd.write(
        path := str(tmp_path / "a.nrrd"), BLOCK, header | {"kinds": ["time", "space", "space"]}
    )
    assert "Axis 1 of  is time" in refusal(path)


TETRA = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
WEDGE = [[x, y, z] for z in (0, 1) for x, y, _ in TETRA[:3]]
PYRAMID = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]]


def legacy_vtk(corners, nodes, number, is_binary=False):
    """Return one cell, below an array whose name is that of a section."""
    points = np.vstack([corners, np.random.default_rng(0).random((nodes - len(corners), 3))])
    sections = {
        "FIELD FieldData 1\nLines 1 2 int": np.array([7, 8], ">i4"),
        f"POINTS {nodes} double": points.astype(">f8"),
        f"CELLS 1 {nodes + 1}": np.array([nodes, *range(nodes)], ">i4"),
        "CELL_TYPES 1": np.array([number], ">i4"),
    }
    encoding = "BINARY" if is_binary else "ASCII"
    data = f"# vtk DataFile Version 4.2\nt\n{encoding}\nDATASET UNSTRUCTURED_GRID\n".encode()
    for heading, values in sections.items():
        body = values.tobytes() if is_binary else " ".join(map(str, values.ravel())).encode()
        data += heading.encode() + b"\n" + body + b"\n"
    return data


def volume_of(path):
    with pytest.warns(jh.JaxhodgeWarning, match="higher order"):
        mesh = jh.load(path)
    corners = mesh.vertices[mesh.cells]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize(
    ("cell", "volume"),
    [((WEDGE, 15, 26), 1 / 2), ((PYRAMID, 13, 27), 1 / 3), ((TETRA, 20, 71), 1 / 6)],
)
def test_vtk_cells_of_a_higher_order(tmp_path, cell, volume, is_binary):
    (path := tmp_path / "a.vtk").write_bytes(legacy_vtk(*cell, is_binary))
    assert volume_of(path) == pytest.approx(volume)


def test_a_quadratic_wedge_in_a_vtu_file(tmp_path):
    points = np.vstack([WEDGE, np.random.default_rng(0).random((9, 3))])
    mesh = meshio.Mesh(points, [("VTK_LAGRANGE_WEDGE", [range(15)])])
    mesh.write(path := tmp_path / "a.vtu", binary=False)
    path.write_text(path.read_text().replace("\n73\n", "\n26\n"))
    assert "\n26\n" in path.read_text()
    assert volume_of(path) == pytest.approx(1 / 2)


def glb(path, change):
    whole = BOX.export(file_type="glb")
    end = 20 + struct.unpack_from("<I", whole, 12)[0]
    header = json.loads(whole[20:end]) | {"scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}]}
    change(header)
    text = json.dumps(header).encode()
    start = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text + whole[end:]), len(text), b"JSON")
    path.write_bytes(start + text + whole[end:])
    return path


CAMERA = {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1, "aspectRatio": 1}}


@pytest.mark.parametrize("parent", [{"name": "world"}, {"camera": 0}, {"name": "twin"}])
def test_any_node_of_a_scene_places_its_children(tmp_path, parent):
    def change(header):
        above = parent | {"scale": [2, 2, 2], "children": [1]}
        header |= {"nodes": [above, {"mesh": 0, "name": "twin"}], "cameras": [CAMERA]}
        header["meshes"][0]["primitives"].append({"attributes": {"NORMAL": 0}})
        header["extensionsRequired"] = ["KHR_materials_unlit"]

    assert jh.load(glb(tmp_path / "a.glb", change)).volume == pytest.approx(8)


def test_an_unknown_extension_that_is_required_is_named(tmp_path):
    path = glb(tmp_path / "a.glb", lambda header: header.update(extensionsRequired=["EXT_cut"]))
    assert "EXT_cut" in refusal(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.vtk", legacy_vtk(TETRA, 4, 42), "type 42"),
        ("a.vtk", legacy_vtk(TETRA[:2], 2, 3), "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", "index 4"),
        ("a.vtu", b'<VTKFile type="ImageData"></VTKFile>\n', "ImageData"),
        ("a.csv", b"x,y\n0.5,1\n1.5,oops\n2.5,1\n", "Line 3"),
    ],
    ids=["polyhedron", "line", "index", "image", "word"],
)
def test_a_whole_file_is_not_called_truncated(tmp_path, name, content, cause):
    (path := tmp_path / name).write_bytes(content)
    assert cause in refusal(path)


HEADING, EDGES = "source,target,weight\n", "a,b,1.5\nb,c,2\nc,d,3\nd,a,1\n"


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("units", [",,km", "-,-,km", "(id),(id),(km)", "name,name,km"])
@pytest.mark.filterwarnings("ignore:.*Only two columns")
def test_a_row_of_units_is_no_edge(tmp_path, units, weighted):
    (path := tmp_path / "a.csv").write_text(f"{HEADING}{units}\n{EDGES}")
    graph = jh.load(path, weighted=weighted)
    assert list(graph.labels) == list("abcd")
    assert any("row of units" in note for note in graph.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'{HEADING}{EDGES}"New\nYork",b,1\n', "name on line 6 of  has a line break"),
        (f"{HEADING}{EDGES}New\nYork,b,1\n", "Line 6 of  has only one name"),
        (f"{HEADING}{EDGES}a,New\nYork,1\n", "Line 7 of  lacks a column"),
        (f"{HEADING}{EDGES}a,,1\n", "nothing in column 'target'"),
        (f"{HEADING}a,,1\nb,,2\n", "Column 'target' of  is empty"),
        ("source,weight\na,1\nb,2\n", "lacks the column 'target'"),
        ('source,target,note\na,b,x\nb,c,"\nc,d,"\n', "quote is not closed"),
    ],
    ids=["quoted", "first", "second", "cell", "empty", "missing", "ditto"],
)
def test_a_bad_row_of_edges_is_told_by_its_cause(tmp_path, text, cause):
    (path := tmp_path / "a.csv").write_text(text)
    assert cause in refusal(path, graph=True)


@pytest.mark.filterwarnings("ignore:.*Only two columns")
@pytest.mark.parametrize(
    "text",
    [
        'source,target,note\n1,2,"two\nlines"\n2,3,x\n',
        "1, 2\n2, 3\n",
        "1 2 0,5\n2 3 1,5\n",
        '# 5" pipe\n1|2\n2|3\n',
    ],
)
def test_edges_as_people_write_them(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    assert list(jh.load(path, graph=True).labels) == ["1", "2", "3"]

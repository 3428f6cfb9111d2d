import gzip

import mrcfile
import nibabel
import numpy as np
import pytest
from PIL import Image

import jaxhodge as jh

NAMES = ["a.mrc", "a.mrc.gz", "a.nii", "a.nii.gz", "a.png"]


def write_mask(path):
    mask = np.pad(np.random.default_rng(0).integers(2, size=(16, 16, 16), dtype=np.int8), 1)
    if ".mrc" in path.name:
        mrcfile.write(path, mask, voxel_size=1.0)
    elif ".nii" in path.name:
        nibabel.save(nibabel.Nifti1Image(mask, np.eye(4)), path)
    else:
        Image.fromarray(mask[5] > 0).save(path)
    return path


def assert_refused(path, message, **options):
    with pytest.raises(jh.InputError, match=message) as caught:
        jh.load(path, **options)
    assert path.name in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.9])
def test_truncated(tmp_path, name, share):
    path = write_mask(tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert_refused(path, "truncated" if share else "empty")


@pytest.mark.parametrize("name", ["a.mrc.gz", "a.nii.gz", "a.png"])
def test_corrupt(tmp_path, name):
    path = write_mask(tmp_path / name)
    content = bytearray(path.read_bytes())
    content[-30] ^= 0xFF
    path.write_bytes(content)
    assert_refused(path, "cannot be read")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_misnamed(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(b"<html>Not found</html>\n" * 100))
    assert_refused(tmp_path / name, "misnamed")


def test_no_usable_file(tmp_path):
    assert_refused(tmp_path / "absent.mrc", "does not exist")
    assert_refused(tmp_path, "folder")
    (tmp_path / "a.docx").write_text("text")
    assert_refused(tmp_path / "a.docx", r"\.mrc.*\.nii.*\.png")


@pytest.mark.parametrize(
    ("name", "option"), [("a.png", "stack"), ("a.png", "radius"), ("a.mrc", "surface")]
)
def test_option_that_does_not_apply(tmp_path, name, option):
    assert_refused(write_mask(tmp_path / name), f"`{option}` does not apply", **{option: 1})


def test_volume_over_the_memory_limit(tmp_path):
    path = tmp_path / "sparse.mrc"
    mrcfile.new_mmap(path, (700, 700, 700), mrc_mode=0).close()
    assert_refused(path, "memory limit", level=1)


@pytest.mark.filterwarnings("ignore::jaxhodge.JaxhodgeWarning")
@pytest.mark.parametrize(
    ("name", "options", "betti", "volume"),
    [
        ("betaGal_cropped.mrc", {"level": 0.03}, (1, 5, 0, 0), 838262),
        ("EMD-3197.map", {"level": 1.0}, (2, 0, 0, 0), 5853580),
        ("EMD-3001.map", {"level": 0.33}, (79, 0, 0, 0), 271.062),
        ("anatomical.nii", {"level": 3000}, (1, 21, 96, 0), 261448),
        ("CT_pitch.nii.gz", {"level": 80}, (3, 39, 34, 0), 795325),
        ("example_seg.nii.gz", {"label": 31}, (1, 1, 0, 0), 57753),
        ("horse.png", {}, (1, 1, 0), 43412),
        ("cog-8x.png", {}, (1, 1, 0), 2147),
    ],
)
def test_public_files(shared_file, name, options, betti, volume):
    """The expected values come from GUDHI and SciPy."""
    region = jh.load(shared_file(name), **options)
    assert region.betti == betti
    assert region.volume == pytest.approx(volume, rel=1e-5)
    assert region.source.sha256 in shared_file("facts.json").read_text()


@pytest.mark.parametrize(
    ("name", "options", "betti"),
    [
        ("ballA.off", {}, (1, 0, 0, 0)),
        ("20mm-xyz-cube.stl", {}, (1, 0, 0, 0)),
        ("fuze.ply", {}, (1, 0, 0, 0)),
        ("torus.off", {}, (1, 1, 0, 0)),
        ("quadknot.obj", {}, (1, 1, 0, 0)),
        ("plate_holes.STL", {}, (1, 5, 0, 0)),
        ("plate_holes.STL", {"surface": True}, (1, 10, 1)),
        ("reference.ply", {"surface": True}, (1, 1, 0)),
        ("square-mesh.off", {"surface": True}, (1, 0, 0)),
        ("cubeTetra.vtk", {}, (1, 0, 0, 0)),
        ("cylinder.vtk", {}, (1, 0, 0, 0)),
        ("beams.msh", {}, (1, 1, 0, 0)),
        ("C60.xyz", {}, (1, 0, 1, 0)),
        ("C60.xyz", {"radius": 1}, (1, 31, 0, 0)),
        ("tore3D_1307.off", {}, (1, 2, 1, 0)),
    ],
)
def test_public_meshes_and_points(shared_file, name, options, betti):
    """The expected values come from GUDHI and trimesh."""
    assert jh.load(shared_file(name), **options).betti == betti


@pytest.mark.parametrize(
    "suffix",
    [
        "stl",
        "obj",
        "ply",
        "off",
        "msh",
        "vtk",
        "vtu",
        "mesh",
        "xyz",
        "csv",
        "npy",
        "tif",
        "jpg",
        "mgz",
        "cif",
    ],
)
@pytest.mark.parametrize(
    "content", [b"<html>Not found</html>\n" * 100, bytes(range(256)) * 9], ids=["text", "binary"]
)
def test_other_misnamed_files(tmp_path, suffix, content):
    (path := tmp_path / f"a.{suffix}").write_bytes(content)
    assert_refused(path, "misnamed")

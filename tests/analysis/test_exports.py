"""An export, read by its format's usual library, lies on its source."""

import dataclasses

import meshio
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import trimesh
from nibabel.affines import apply_affine, from_matvec
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import jaxhodge as jh

RADIUS, CENTRE = 6.0, np.array([8.3, 10.6, 9.1])
RADII = np.linalg.norm(np.moveaxis(np.indices((18, 23, 20)), 0, -1) - CENTRE, axis=-1)
MASK = (RADII < RADIUS).astype(np.uint8)
# Oblique and mirrored, so that the stored axes are in another order than the world's.
AFFINE = from_matvec(-Rotation.from_rotvec([1.9, 0.3, -0.4]).as_matrix(), [40, 60, 5])
TO_RAS = np.diag([-1, -1, 1, 1])


def exported(source, name, names="N1", **options):
    jh.forms(source, names, spacing=options.pop("spacing", 0.8), **options).save(
        path := source.with_name(name)
    )
    return path


def centre_of(values, affine):
    return apply_affine(affine, np.average(np.argwhere(values), 0, values[values != 0] ** 2))


def nrrd_affine(header):
    return from_matvec(header["space directions"][-3:].T, header["space origin"])


def save_nrrd(path, **fields):
    header = {"space directions": AFFINE[:3, :3].T, "space origin": AFFINE[:3, 3]}
    nrrd.write(str(path), MASK, header | fields)
    return path


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """A scan that has been registered to a template, and its forms."""
    image = nibabel.Nifti1Image(MASK, AFFINE)
    image.set_qform(np.eye(4), "scanner")
    image.set_sform(AFFINE, "mni")
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path := tmp_path_factory.mktemp("scan") / "ball.nii")
    return jh.forms(path, "N1,T1,T2", spacing=0.8)


def test_several_modes_go_on_the_voxels_of_their_scan(scan, tmp_path):
    scan.save(tmp_path / "modes.nii.gz")
    image = nibabel.load(tmp_path / "modes.nii.gz")
    assert image.shape == (*MASK.shape, 3)
    assert_allclose(image.affine, AFFINE, atol=1e-5)
    assert (image.header["sform_code"], image.header["qform_code"]) == (4, 1)
    assert_allclose(image.get_qform(), np.eye(4), atol=1e-6)
    assert image.header["descrip"] == b"N1,T1,T2"
    modes = image.get_fdata()
    assert_array_equal(modes.any(axis=-1), MASK)
    assert_allclose(np.sum(modes**2, axis=(0, 1, 2)), 1, rtol=0.05)
    exact = np.sinc(RADII / RADIUS) * MASK * np.sqrt(np.pi / 2 / RADIUS**3)
    assert_allclose(np.abs(modes[..., 0]), exact, atol=0.06 * exact.max())


def test_a_scan_is_answered_in_every_format(scan, tmp_path):
    one = dataclasses.replace(scan, values={"N1": scan.values["N1"]})
    for name in ("a.nrrd", "a.mrc", "a.vtu"):
        one.save(tmp_path / name)
    values, header = nrrd.read(str(tmp_path / "a.nrrd"))
    assert header["space"] == "right-anterior-superior"
    assert_array_equal(values != 0, MASK)
    centres = [centre_of(values, nrrd_affine(header))]
    with mrcfile.open(tmp_path / "a.mrc") as mrc:
        affine = from_matvec(np.diag(mrc.voxel_size.item()), mrc.header.origin.item())
        centres.append(centre_of(mrc.data.T, affine) / 1e7)
    mesh = meshio.read(tmp_path / "a.vtu")
    middles = mesh.points[mesh.cells[0].data].mean(axis=1)
    centres.append(np.average(middles, 0, mesh.cell_data["N1"][0] ** 2))
    assert_allclose(centres, [apply_affine(AFFINE, CENTRE)] * 3, atol=0.15)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("fields", "to_ras"),
    [
        ({"space": "left-posterior-superior"}, TO_RAS),
        ({"space": "LAS"}, np.diag([-1, 1, 1, 1])),
        ({"space": "RAS", "space units": ["cm"] * 3}, np.diag([10, 10, 10, 1])),
    ],
)
def test_nrrd_becomes_nifti_in_its_axes_and_millimetres(tmp_path, fields, to_ras):
    image = nibabel.load(exported(save_nrrd(tmp_path / "ball.nrrd", **fields), "a.nii"))
    assert_allclose(image.affine, to_ras @ AFFINE, atol=1e-4)
    assert image.header.get_xyzt_units()[0] == "mm"
    assert_array_equal(image.get_fdata() != 0, MASK)


def test_nrrd_is_answered_in_its_own_space_whatever_the_voxel_size(tmp_path):
    source = save_nrrd(tmp_path / "ball.nrrd", space="left-posterior-superior")
    values, header = nrrd.read(str(exported(source, "a.nrrd", "N1,T1", voxel_size=2, spacing=1.6)))
    assert (header["space"], header["kinds"][0]) == ("left-posterior-superior", "list")
    assert_allclose(nrrd_affine(header), AFFINE, atol=1e-12)
    assert_array_equal(values != 0, [MASK, MASK])


@pytest.mark.slow
@pytest.mark.parametrize("is_slice", [False, True])
def test_a_flat_source_keeps_its_pixels(tmp_path, is_slice):
    disk = MASK[:, 10:11] if is_slice else MASK[:, 10]
    header = {"space directions": AFFINE[:3, :3].T if is_slice else [[0, 1], [-1, 0]]}
    header["space dimension"] = disk.ndim
    nrrd.write(str(source := tmp_path / "disk.nrrd"), disk, header)
    values, found = nrrd.read(str(exported(source, "a.nrrd")))
    assert_array_equal(values != 0, disk)
    assert_allclose(found["space directions"], header["space directions"])
    assert nibabel.load(exported(source, "a.nii")).get_fdata().squeeze().any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["freesurfer", "matrix", "record"])
def test_a_cortical_surface_lands_on_its_scan(tmp_path, kind):
    ball = trimesh.creation.icosphere(2, RADIUS).apply_translation(CENTRE)
    # nibabel knows how a scan's header places the surfaces that FreeSurfer makes from it.
    header = nibabel.MGHImage(MASK, AFFINE).header
    to_scanner = header.get_vox2ras() @ np.linalg.inv(header.get_vox2ras_tkr())
    rows = [*header["Mdc"], header["Pxyz_c"]]
    if kind == "freesurfer":
        record = {"head": [2, 0, 20], "valid": "1", "filename": "T1.mgz", "volume": MASK.shape}
        record |= {"voxelsize": [1] * 3} | {f"{n}ras": r for n, r in zip("xyzc", rows, strict=True)}
        path = tmp_path / "lh.pial"
        nibabel.freesurfer.write_geometry(path, ball.vertices, ball.faces, volume_info=record)
    else:
        points = nibabel.gifti.GiftiDataArray(np.float32(ball.vertices), "pointset")
        if kind == "matrix":
            points.coordsys = nibabel.gifti.GiftiCoordSystem(0, 1, to_scanner)
        else:
            for name, row in zip("XYZC", rows, strict=True):
                for side, entry in zip("RAS", row, strict=True):
                    points.meta[f"VolGeom{name}_{side}"] = str(entry)
        faces = nibabel.gifti.GiftiDataArray(np.int32(ball.faces), "triangle")
        nibabel.save(nibabel.GiftiImage(darrays=[points, faces]), path := tmp_path / "a.surf.gii")
    image = nibabel.load(exported(path, "a.nii"))
    centre = centre_of(image.get_fdata(), image.affine)
    assert_allclose(centre, apply_affine(to_scanner, CENTRE), atol=0.05)
    assert image.header["sform_code"] == 1

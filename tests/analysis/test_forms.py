import dataclasses

import meshio
import mrcfile
import nibabel
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxhodge as jh

STEPS = 0.5 * Rotation.from_rotvec([0.5, 0.2, 0]).as_matrix()
CENTRE = np.array([40.0, -10, 7])


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """Forms of a torus about the world's z axis, in an oblique scan."""
    affine = nibabel.affines.from_matvec(STEPS, CENTRE - STEPS @ np.full(3, 11.3))
    index = np.moveaxis(np.indices((24, 24, 24)), 0, -1)
    x, y, z = np.moveaxis(nibabel.affines.apply_affine(affine, index) - CENTRE, -1, 0)
    image = nibabel.Nifti1Image(np.float32(-np.hypot(np.hypot(x, y) - 3, z)), affine)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path := tmp_path_factory.mktemp("ring") / "ring.nii")
    return jh.forms(jh.load(path, level=-1.3), "N1,H", spacing=0.5)


def only(forms, name):
    return dataclasses.replace(forms, values={name: forms.values[name]})


def assert_circles(points, field):
    """The harmonic field of a body of revolution is e_φ / r."""
    x, y = points.T[:2]
    exact = np.column_stack([-y, x, 0 * x])[:, : field.shape[1]] / (x**2 + y**2)[:, None]
    assert abs(np.vdot(exact, field)) > 0.99 * np.linalg.norm(exact) * np.linalg.norm(field)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_harmonic_field_in_the_world(ring, tmp_path, name):
    ring.save(tmp_path / name)
    mesh = meshio.read(tmp_path / name)
    assert_circles(mesh.points[mesh.cells[0].data].mean(axis=1) - CENTRE, mesh.cell_data["H1"][0])


def test_scalar_form_lies_on_its_source(ring, tmp_path):
    for name in ("a.nii.gz", "a.mrc"):
        only(ring, "N1").save(tmp_path / name)
    scan = nibabel.load(tmp_path / "a.nii.gz")
    with mrcfile.open(tmp_path / "a.mrc") as mrc:
        # The map is in ångströms, and the scan in millimetres.
        placement = np.diag(mrc.voxel_size.item()) / 1e7, np.divide(mrc.header.origin.item(), 1e7)
        volumes = [(mrc.data.T.copy(), nibabel.affines.from_matvec(*placement))]
    for values, affine in [*volumes, (scan.get_fdata(), scan.affine)]:
        strong = np.argwhere(values > 0.7 * values.max())
        x, y, z = (nibabel.affines.apply_affine(affine, strong) - CENTRE).T
        assert np.hypot(np.hypot(x, y) - 3, z).max() < 0.9
    assert np.sum(scan.get_fdata() ** 2) * 0.5**3 == pytest.approx(1, rel=0.05)


def test_volume_takes_one_scalar_or_the_strength_of_harmonic_fields(ring, tmp_path):
    with pytest.raises(jh.InputError, match="one scalar"):
        ring.save(tmp_path / "a.mrc")
    with pytest.raises(jh.InputError, match="vertices of a mesh"):
        only(ring, "N1").save(tmp_path / "a.npy")
    only(ring, "H1").save(tmp_path / "a.nii")
    scan = nibabel.load(tmp_path / "a.nii")
    strength = scan.get_fdata()
    x, y, _ = (nibabel.affines.apply_affine(scan.affine, np.argwhere(strength)) - CENTRE).T
    assert np.corrcoef(strength[strength > 0], 1 / np.hypot(x, y))[0, 1] > 0.98
    assert ring.tunnels["H1"] == pytest.approx(2 * (3 - 1.3), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("radii", [(2.2, 5, 3.5), (4.6, 3.4, 2.2)])
def test_widest_hole_comes_first(tmp_path, radii):
    centres = np.array([[9.3, 9.2], [21.4, 11.1], [13.6, 22.3]])
    points = np.moveaxis(np.indices((32, 32)), 0, -1)
    holes = np.max(radii - np.linalg.norm(points[:, :, None] - centres, axis=-1), axis=-1)
    np.save(tmp_path / "a.npy", np.maximum(holes, np.abs(points - 15.5).max(axis=-1) - 14.2))
    forms = jh.forms(tmp_path / "a.npy", "H", spacing=1)
    for name, hole in zip(forms.values, np.argsort(radii)[::-1], strict=True):
        peak = forms.centers[np.linalg.norm(forms.values[name], axis=1).argmax()]
        assert np.argmin(np.linalg.norm(centres - peak, axis=1) - radii) == hole
        assert forms.tunnels[name] == pytest.approx(2 * radii[hole], rel=0.2)


@pytest.mark.slow
def test_a_crease_outside_does_not_widen_a_hole(tmp_path):
    x, y = np.indices((32, 32)) - np.array([15.6, 14.3])[:, None, None]
    radius, notch = np.hypot(x, y), (y - 8) / 8 - np.abs(x) + 1
    np.save(tmp_path / "a.npy", np.max([4 - radius, radius - 12, np.minimum(notch, y - 8)], axis=0))
    assert jh.forms(tmp_path / "a.npy", "H", spacing=1).tunnels["H1"] == pytest.approx(8, rel=0.15)


def test_picture_has_units(ring, tmp_path):
    figure = jh.plot(ring)
    figure.savefig(tmp_path / "a.png", dpi=30)
    assert figure.axes[0].get_zlabel() == "z (mm)"


def test_harmonic_field_in_the_plane(tmp_path):
    np.save(tmp_path / "a.npy", np.abs(np.hypot(*(np.indices((32, 32)) - 15.6)) - 9) - 4)
    forms = jh.forms(jh.load(tmp_path / "a.npy"), "H", spacing=1)
    assert_circles(forms.centers - 15.6, forms.values["H1"])
    jh.plot(forms).savefig(tmp_path / "a.png", dpi=30)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("N0", "names no"),
        ("T3-T1", "no range"),
        ("T1-N3", "no range"),
        ([], "names no"),
        ("H", "tunnel"),
    ],
)
def test_bad_names(load_array, names, message):
    with pytest.raises(jh.InputError, match=message):
        jh.forms(load_array(np.pad(np.ones((3, 3, 3)), 1)), names)


def test_a_harmonic_field_past_the_last_is_refused_at_once(load_array):
    ring = np.pad(np.pad(np.zeros((3, 3)), 3, constant_values=1), 1)
    with pytest.raises(jh.InputError, match=r"no H2: .* is H1\. Ask for a lower one, or for H\.$"):
        jh.forms(load_array(ring), "H1-H2")

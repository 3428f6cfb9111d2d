"""Files with thin features, with default settings. `experiments.thin` has many more."""

import numpy as np
import PIL.Image
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from experiments.thin.masks import analysed, random_mask

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("precision", ["float32"], indirect=True),
    pytest.mark.usefixtures("precision"),
]


def assert_right(analysis, exact, rtol):
    for name, values in exact.items():
        found = analysis.spectra[name][: len(values)]
        assert_allclose(found, values, rtol=rtol)
        assert np.all(np.abs(found - values) <= analysis.error[name][: len(values)])


def saved(path, *solids):
    whole = trimesh.util.concatenate(solids)
    whole.vertices = Rotation.from_rotvec([0.4, -0.7, 0.2]).apply(np.array(whole.vertices))
    whole.export(path)
    return path


def test_a_saw_cut_in_any_pose(tmp_path):
    blade = trimesh.creation.box(bounds=[[0, 1.4, -1], [30, 1.6, 11]])
    plate = trimesh.creation.box(bounds=[[-20, -12, 0], [20, 12, 10]]).difference(blade)
    path = saved(tmp_path / "cut.stl", plate)
    analysis = jh.analyse(path, 2)
    # From NGSolve.
    assert_allclose([analysis.T[0], analysis.N[1]], [0.003723, 0.1654], rtol=0.01)
    assert abs(analysis.T[0] - 0.003723) < analysis.error["T"][0] < 0.03 * 0.003723
    forms = jh.forms(path, "T1,C1")
    assert_allclose(forms.eigenvalues["T1"], 0.003723, rtol=0.02)
    for field in forms.values.values():
        assert_allclose(np.sum(field**2) / len(field), 1 / (40 * 24 * 10), rtol=0.15)


def test_a_pin_in_a_close_bore(tmp_path):
    pin = trimesh.creation.cylinder(0.4, 1.0, sections=96)
    ring = trimesh.creation.annulus(0.403, 1.0, 1.0, sections=96)
    analysis = jh.analyse(saved(tmp_path / "fit.stl", pin, ring), 2)
    exact = jh.exact.annulus(1.0, 0.403, count=2)
    assert_right(analysis, {"N": exact.N + np.pi**2, "T": exact.T}, 0.01)


def test_a_pinhole_in_a_large_picture(tmp_path):
    radii = np.hypot(*(np.indices((700, 700)) - 349.5))
    PIL.Image.fromarray((radii < 340) & (radii > 1)).save(tmp_path / "hole.png")
    exact = jh.exact.annulus(340, 2 / np.sqrt(np.pi), count=3)
    assert_right(jh.analyse(tmp_path / "hole.png", 3), {"N": exact.N, "T": exact.T}, 0.01)


def test_a_line_of_one_pixel_parts_a_large_picture(tmp_path):
    mask = np.pad(np.ones((500, 700), bool), 5)
    mask[:, 305] = False
    PIL.Image.fromarray(mask).save(tmp_path / "line.png")
    halves = [jh.exact.rectangle((500, side), count=4) for side in (300, 399)]
    exact = {name: np.sort([getattr(half, name) for half in halves], None)[:4] for name in "NT"}
    analysis = jh.analyse(tmp_path / "line.png", 4)
    assert_right(analysis, exact, 0.01)
    assert np.all(analysis.error["T"] < 0.05 * analysis.T)


def test_a_disk_with_stray_pixels(tmp_path):
    mask = np.hypot(*(np.indices((200, 200)) - 99.5)) < 80
    mask[[5, 190, 12], [7, 20, 180]] = True
    analysis, exact = analysed(mask, tmp_path, 5), jh.exact.disk(80, count=5)
    assert analysis.betti == (4, 0, 0)
    assert_right(analysis, {"N": exact.N, "T": exact.T}, 0.005)


def test_a_shell_of_one_voxel(tmp_path):
    radii = np.linalg.norm(np.indices((26,) * 3).T - 12.5, axis=-1)
    analysis, exact = (
        analysed((radii > 10) & (radii < 11), tmp_path, 5),
        jh.exact.shell(11, 10, count=5),
    )
    assert_right(analysis, {"T": exact.T, "C": exact.C}, 0.1)
    assert np.all(np.abs(analysis.N - exact.N) <= analysis.error["N"])


@pytest.mark.parametrize(("dim", "index"), [(2, 1), (2, 2), (2, 3), (3, 0)])
def test_a_share_of_the_noisy_masks(dim, index, tmp_path):
    analysis = analysed(random_mask(index, dim), tmp_path, 5)
    # By Faber and Krahn, no shape of this volume has a lower N than a ball.
    volume, ball = random_mask(index, dim).sum(), (jh.exact.disk, jh.exact.ball)[dim - 2]
    radius = (volume / (np.pi, 4 * np.pi / 3)[dim - 2]) ** (1 / dim)
    assert analysis.N[0] > ball(radius, count=1).N[0]
    assert all(np.all(values > 0) for values in analysis.spectra.values())


@pytest.mark.filterwarnings("ignore::jaxhodge.JaxhodgeWarning")
def test_a_map_whose_parts_barely_touch(shared_file):
    analysis = jh.analyse(shared_file("emd_5168_monomer.mrc"), 5, level=9.8)
    assert analysis.betti == (2, 27, 0, 0)
    assert np.all(analysis.T > 0)

"""What the pictures hold, against the shapes and fields that they are of."""

import base64
import dataclasses
import itertools
import json
import os
import re
import shutil
import subprocess

import jax
import meshio
import numpy as np
import pytest
import trimesh
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

import jaxhodge as jh
from jaxhodge import _cli
from jaxhodge._analysis.results import Forms
from jaxhodge._data import Source
from jaxhodge._io import Voxels
from jaxhodge._plot.carriers import carrier_of
from jaxhodge._plot.drawing import drawing_of

PLANE, SPACE = jh.Grid((-2, -2), (2, 2), 0.25), jh.Grid((-2, -2, -2), (2, 2, 2), 0.125)


def ring_forms(grid):
    """Known fields on a ring of radii 1.2 and 0.5, so that no solve hides a picture's faults."""
    points = np.asarray(grid.points())
    x, y = points[..., 0], points[..., 1]
    from_core = np.hypot(np.hypot(x, y) - 1.2, points[..., 2] if grid.dim == 3 else 0)
    inside = from_core < 0.5
    x, y = x[inside], y[inside]
    circling = np.column_stack([-y, x, 0 * x])[:, : grid.dim] / (x**2 + y**2)[:, None]
    values = {"T1": x, "N1": 0.5 - from_core[inside], "H1": circling}
    affine = np.block([[np.diag(grid.spacing), np.c_[list(grid.lower)]], [np.zeros(grid.dim), 1]])
    return Forms(
        values=values,
        eigenvalues={"T1": 0.7, "N1": 1234.5, "H1": 0},
        vertices=points[inside],
        cells=np.arange(len(x))[:, None],
        units="angstrom",
        notes=(),
        source=Source.of_shape(),
        surface=None,
        _voxels=Voxels(inside, affine),
        tunnels={"H1": 1.4},
        _levels=from_core - 0.5,
    )


def sampled(function, grid):
    return jh.shapes.Sampled(function(np.asarray(grid.points())), grid, order=3)


def colours_at(axes, points):
    """Return the red, green and blue that are drawn at points of flat axes."""
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    columns, rows = np.round(axes.transData.transform(points)).astype(int).T
    return np.asarray(canvas.buffer_rgba())[-rows, columns, :3].astype(int)


def unpacked(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])


@pytest.fixture(scope="module")
def sphere(tmp_path_factory):
    path = tmp_path_factory.mktemp("sphere") / "<b>a&amp;$b.ply"
    trimesh.creation.icosphere(2).export(path)
    return path


@pytest.fixture(scope="module")
def modes(sphere):
    return jh.forms(sphere, "T1-T14", surface=True)


def test_shape_has_its_true_outline_a_hole_and_no_unit():
    ring = sampled(lambda x: (np.sum(x**2, axis=-1) - 0.49) * (np.sum(x**2, axis=-1) - 2.25), PLANE)
    [axes] = jh.plot(ring).axes
    loops = axes.collections[0].get_segments()
    for radii, exact in zip(
        sorted((np.hypot(*p.T) for p in loops), key=max), (0.7, 1.5), strict=True
    ):
        np.testing.assert_allclose(radii, exact, atol=0.02)
    hole, inside = colours_at(axes, [[0, 0], [1.1, 0]])
    assert (hole.min(), inside.min() < 128, axes.get_xlabel()) == (255, True, "x")


def test_a_solid_is_seen_from_the_given_side_and_shows_its_cavity():
    shell = sampled(lambda x: np.abs(np.linalg.norm(x, axis=-1) - 1.2) - 0.4, SPACE)
    [axes] = jh.plot(shell, view="x-").axes
    assert (axes.elev, axes.azim) == (0, 180)
    assert axes.collections[0].get_facecolor()[:, 3].max() < 1
    np.testing.assert_allclose(axes.get_zlim(), [-1.6, 1.6], rtol=0.1)


@pytest.mark.parametrize("grid", [PLANE, SPACE], ids=["flat", "solid"])
def test_forms_follow_the_boundary_and_streamlines_circle_the_tunnel(grid):
    forms = ring_forms(grid)
    carrier = carrier_of(forms)
    points = np.pad(carrier.body.vertices, ((0, 0), (0, 3 - grid.dim)))
    assert np.hypot(np.hypot(*points.T[:2]) - 1.2, points[:, 2]).max() < 0.52
    np.testing.assert_allclose(carrier.paint("T1"), points[:, 0], atol=grid.spacing[0])
    lines = drawing_of(forms, carrier, "H1").lines
    assert len(lines) >= 3
    for line, _ in lines:
        angles = np.unwrap(np.arctan2(line[:, 1], line[:, 0]))
        assert angles[-1] - angles[0] == pytest.approx(2 * np.pi, rel=0.02)
        assert np.ptp(np.hypot(*line.T[:2])) < 0.1


def test_flat_forms_are_coloured_and_captioned():
    *panels, bar = jh.plot(ring_forms(PLANE)).axes
    titles = ["T1: λ ≈ 0.7/Å²", "N1: λ ≈ 1230/Å²", "H1: hole of width 1.4 Å"]
    assert [axes.get_title() for axes in panels] == titles
    left, right, corner = colours_at(panels[0], [[-1.3, 0], [1.3, 0], [1.3, 1.3]])
    assert (left.argmax(), right.argmax(), corner.min(), bar.get_ylim()) == (2, 0, 255, (-1, 1))


def test_a_form_that_vanishes_on_a_solids_boundary_is_a_level_surface(tmp_path):
    forms = ring_forms(SPACE)
    [(level, shell)] = drawing_of(forms, carrier_of(forms), "N1").shells.items()
    x, y, z = shell.vertices.T
    np.testing.assert_allclose(np.hypot(np.hypot(x, y) - 1.2, z), 0.5 * (1 - level), atol=0.03)

    lattice = np.array(list(itertools.product(np.linspace(-1, 1, 7), repeat=3)))
    lengths = np.linalg.norm(lattice, axis=1, keepdims=True).clip(1e-9)
    ball = lattice * np.abs(lattice).max(axis=1, keepdims=True) / lengths
    ball += np.random.default_rng(0).normal(0, 1e-2, ball.shape)
    meshio.write_points_cells(tmp_path / "a.vtu", ball, {"tetra": Delaunay(ball).simplices})
    forms = jh.forms(tmp_path / "a.vtu", "N1", on_mesh=True)
    [shell] = drawing_of(forms, carrier_of(forms), "N1").shells.values()
    # sin(πr)/(πr) is a half at r = 0.603.
    area = trimesh.Trimesh(shell.vertices, shell.triangles).area
    assert (area / (4 * np.pi)) ** 0.5 == pytest.approx(0.603, rel=0.1)


def test_streamlines_on_a_mesh_stay_on_it(tmp_path):
    trimesh.creation.cylinder(1, 2, sections=40).export(path := tmp_path / "a.ply")
    vertices = trimesh.load(path, process=False).vertices
    forms = jh.forms(path, "H", mask=np.hypot(*vertices.T[:2]) > 0.5)
    lines = drawing_of(forms, carrier_of(forms), "H1").lines
    assert len(lines) >= 3
    for line, _ in lines:
        np.testing.assert_allclose(np.hypot(*line.T[:2]), 1, atol=0.01)
        assert np.ptp(np.unwrap(np.arctan2(line[:, 1], line[:, 0]))) > 6.1


def test_a_surface_hides_the_streamlines_of_its_far_side(tmp_path):
    trimesh.creation.cylinder(1, 2, sections=40).export(path := tmp_path / "a.ply")
    vertices = trimesh.load(path, process=False).vertices
    forms = jh.forms(path, "H", mask=np.hypot(*vertices.T[:2]) > 0.5)
    _, lines, _ = jh.plot(forms, view="x+").axes[0].collections
    x, y, _ = np.vstack(lines._segments3d).T
    assert (x.min() > -0.1, x.max() > 0.99, np.ptp(y) > 1.9) == (True, True, True)


@pytest.mark.parametrize(("count", "rows"), [(4, [2, 2]), (5, [3, 2]), (10, [4, 3, 3])])
def test_panels_fill_centred_rows_with_one_bar(count, rows):
    forms = ring_forms(PLANE)
    names = [f"T{place + 1}" for place in range(count)]
    values, eigenvalues = dict.fromkeys(names, forms.values["T1"]), dict.fromkeys(names, 1)
    *panels, _ = jh.plot(dataclasses.replace(forms, values=values, eigenvalues=eigenvalues)).axes
    places = [axes.get_subplotspec() for axes in panels]
    found = [list(row) for _, row in itertools.groupby(places, lambda place: place.rowspan)]
    assert [len(row) for row in found] == rows
    assert {row[0].colspan.start + row[-1].colspan.stop for row in found} == {2 * rows[0]}


def test_too_many_forms_give_the_first_and_a_note(modes):
    with pytest.warns(jh.JaxhodgeWarning, match="first 12 of 14"):
        figure = jh.plot(modes)
    assert (len(figure.axes), "first 12 of 14" in figure.get_supxlabel()) == (13, True)
    axes = Figure().add_subplot(projection="3d")
    with pytest.warns(jh.JaxhodgeWarning, match="first 1 of 14"):
        assert jh.plot(modes, "$Mine", ax=axes, view=(10, 20)) is axes.figure
    assert (axes.get_title(), axes.elev, axes.azim) == ("$Mine", 10, 20)


def test_sets_share_the_callers_axes_and_have_no_unit():
    exact, axes = jh.exact.ball(count=4), Figure().add_subplot()
    jh.plot(exact, ax=axes)
    for drawn, name in zip(axes.containers, "NTC", strict=True):
        np.testing.assert_array_equal(drawn[0].get_ydata(), getattr(exact, name))
        assert drawn.get_label().startswith(name)
    assert axes.get_ylabel() == "Eigenvalue"


def test_a_spectrum_and_its_batch():
    graph = jh.clique_complex([(0, 1), (1, 2)])
    found = jh.spectrum(graph, 0, 3)
    np.testing.assert_allclose(jh.plot(found).axes[0].lines[0].get_ydata(), [0, 1, 3], atol=1e-9)
    with pytest.raises(jh.InputError, match="many shapes"):
        jh.plot(jax.tree.map(lambda part: np.stack([part, part]), found))


def test_fit_and_design_show_their_shape_and_record():
    disk, sets = sampled(lambda x: np.sum(x**2, axis=-1) - 1, PLANE), {"N": np.ones(2)}
    shared = {"shape": disk, "spectra": sets, "grid": PLANE}
    record = {"error": sets, "betti": (1, 0, 0), "scale": 1, "history": (), "evaluations": 1}
    verdict = {"status": "stalled", "message": "", "misfit": 0.02, "start_misfits": ()}
    fit = jh.Fit(residuals={"N": np.log([1.02, 0.99])}, **shared, **record, **verdict)
    design = jh.Design(value=5, converged=True, history=(7, 6, 5), start_values=(5,), **shared)
    for result, drawn, word in ((fit, [2, -1], "stalled"), (design, [7, 6, 5], "converged")):
        figure = jh.plot(result)
        [outline] = figure.axes[0].collections[0].get_segments()
        np.testing.assert_allclose(np.hypot(*outline.T), 1, atol=0.01)
        np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), drawn)
        assert word in figure.get_suptitle()


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (np.ones(3), {}, "cannot draw this ndarray"),
        ("part.stl", {}, "what load, analyse or forms returns"),
        (jh.laplacian(jh.clique_complex([(0, 1)]), 0), {}, "result of spectrum"),
        (jh.Alignment(1.0, jh.shapes.Ball(), np.eye(2), np.zeros(2)), {}, "Give its `shape`"),
        (jh.shapes.Ball(1.0), {}, "Give a Grid"),
        (sampled(lambda x: 1 + x[..., 0] ** 2, PLANE), {}, "no point inside"),
        (ring_forms(PLANE), {"view": "x+"}, "is flat"),
        (ring_forms(PLANE), {"grid": PLANE}, "for a level set"),
        (ring_forms(PLANE), {"out": "a.doc"}, "no picture format"),
        (ring_forms(SPACE), {"view": "above"}, "elevation"),
        (ring_forms(SPACE), {"ax": Figure().add_subplot()}, 'with projection="3d"'),
        (ring_forms(PLANE), {"ax": Figure().subplots(4)}, "Give fewer"),
        (ring_forms(PLANE), {"ax": 3}, "Matplotlib axes"),
    ],
)
def test_bad_input(result, options, message):
    with pytest.raises(jh.InputError, match=message):
        jh.plot(result, **options)


@pytest.fixture
def page(sphere, tmp_path, monkeypatch):
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)
    words = ["forms", str(sphere), "--surface", "--form", "T1-T14", "--view", "y+"]
    assert _cli.main([*words, "--plot", str(tmp_path / "a.html")]) == 0
    return tmp_path / "a.html"


def test_page_holds_every_form_and_the_files_name_as_text(page, modes):
    text = page.read_text("utf-8")
    markup = re.sub(r"<script>.*?</script>", "", text, flags=re.S)
    assert "<h1>&lt;b&gt;a&amp;amp;$b.ply</h1>" in markup
    assert (markup.count("<option>"), re.search(r"(src|href)=|<b>", markup)) == (14, None)
    record = json.loads(re.search(r'id="record"[^>]*>(.*?)</script>', markup)[1])
    assert record["eye"]["y"] > 1e6 * (abs(record["eye"]["x"]) + abs(record["eye"]["z"]))
    np.testing.assert_allclose(record["ranges"], [[-1, 1]] * 3, rtol=0.1)
    np.testing.assert_allclose(unpacked(record["body"]["z"]), modes.vertices[:, 2], atol=1e-6)
    painted = unpacked(record["forms"][13]["paint"])[modes.cells].mean(axis=1)
    assert np.corrcoef(painted, modes.values["T14"])[0, 1] > 0.999


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_draws_the_chosen_form(page, tmp_path):
    choose = """<script>choice.selectedIndex = 13; draw().then((scene) => {
        const isChosen = scene.data[0].intensity === record.forms[13].paint;
        document.title = `drawn ${isChosen} ${scene.querySelectorAll("canvas").length > 0}`;
    })</script>"""
    page.write_text(page.read_text("utf-8") + choose, "utf-8")
    flags = "headless no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync enable-unsafe-swiftshader dump-dom virtual-time-budget=5000"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    shown = subprocess.run([*command, page.as_uri()], capture_output=True, timeout=300, check=True)
    assert b"<title>drawn true true</title>" in shown.stdout

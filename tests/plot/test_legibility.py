"""No text of a picture is cut off or lies on another, and no legend hides a value."""

import io
import itertools

import numpy as np
import pytest
import trimesh
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from PIL import Image

import jaxhodge as jh
from jaxhodge._plot import heard_animation, heard_figure
from jaxhodge._plot.body import Body
from jaxhodge._plot.curves import Track, curves_figure
from jaxhodge._plot.shapes import shape_figure
from jaxhodge._plot.style import value_text
from jaxhodge._plot.view import checked_view

ANGLES = np.linspace(0, 2 * np.pi, 40, endpoint=False)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
RESIDUALS = {"N": np.sin(np.arange(40)) / 100, "T": np.cos(np.arange(40)) / 100}


def drawn_texts(figure):
    """Return each text that is drawn, with its outline. Axes hold more, which they do not draw."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            box, angle = text.get_window_extent(renderer), text.get_rotation()
            text.set_rotation(0)
            size = text.get_window_extent(renderer).size - 2
            text.set_rotation(angle)
            place = Affine2D().translate(-0.5, -0.5).scale(*size).rotate_deg(angle)
            place.translate(*(box.min + box.max) / 2)
            found[text] = text.get_text(), Path.unit_rectangle().transformed(place)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    return list(found.values())


def assert_legible(figure):
    texts = drawn_texts(figure)
    for words, box in texts:
        assert all(figure.bbox.contains(*corner) for corner in box.vertices), words
    for (words, box), (others, other) in itertools.combinations(texts, 2):
        assert not box.intersects_path(other), (words, others)
    for axes in figure.axes:
        if legend := axes.get_legend():
            for line in axes.lines:
                points = line.get_transform().transform(line.get_xydata())
                assert not legend.get_window_extent().count_contains(points)
    return [words for words, _ in texts]


def box_body(sides, centre=0):
    box = trimesh.creation.box(sides)
    return Body(box.vertices + centre, box.faces, [], is_solid=True)


@pytest.mark.slow
@pytest.mark.parametrize("view", [None, "x-", "z+", (-30, 140), (55, -80)], ids=str)
@pytest.mark.parametrize(
    ("sides", "centre"), [((2, 2, 2), 0), ((200, 300, 12), 150), ((0.1, 0.04, 0.04), 0)]
)
def test_axes_in_space(sides, centre, view):
    figure = shape_figure(box_body(sides, centre), "unit", "", view=checked_view(view))
    assert_legible(figure)
    [axes] = figure.axes
    # One tick would give no scale.
    assert max(len(axes.get_xticks()), len(axes.get_yticks())) > 1


def test_forms_on_a_square(tmp_path):
    corners, cells = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2], [0, 2, 3]]
    trimesh.Trimesh(corners, cells).subdivide().subdivide().export(tmp_path / "a.ply")
    assert_legible(jh.plot(jh.forms(tmp_path / "a.ply", "N1,T1", surface=True)))


def test_a_long_title_is_broken_into_lines():
    title = r"sub-0123_ses-baseline_acq-mprage_desc-preproc_$\frac{$_T1w.nii.gz" * 2
    figure = shape_figure(box_body((1, 1, 1)), "unit", title)
    assert_legible(figure)
    assert figure.get_suptitle().replace("\n", "") == title


def test_counts_are_whole_and_curves_may_have_no_values():
    steps = np.arange(5.0)
    spectra = {"N": np.outer(1 + 0 * steps, [1, 2, 3]), "T": np.full((5, 3), np.nan)}
    figure = curves_figure(Track("Level", steps, np.ones((5, 3), int), spectra, {}, "mm"), "a")
    assert_legible(figure)
    [index, _] = jh.plot(jh.exact.disk(count=1)).axes
    assert not np.any(np.r_[figure.axes[0].get_yticks(), index.get_xticks()] % 1)


def test_a_small_eigenvalue_has_a_power_of_ten():
    assert value_text(4.266e-5, "mm") == "4.27×10⁻⁵/mm²"


def test_a_heard_drum_and_its_rivals_share_a_scale_and_have_no_unit():
    rivals = [([2 * CIRCLE], "Larger"), ([CIRCLE / 2], "Smaller")]
    figure = heard_figure([CIRCLE], RESIDUALS, "unit", "a", [1.1 * CIRCLE], rivals)
    assert {"x", "heard", "true", "Larger", "Smaller"} <= set(assert_legible(figure))
    heard, residuals, *others = figure.axes
    assert {axes.get_xlim() for axes in others} == {heard.get_xlim()}
    np.testing.assert_allclose(residuals.lines[0].get_ydata(), 100 * np.expm1(RESIDUALS["N"]))


def test_a_heard_solid_is_cut_open_and_filmed():
    ball = trimesh.creation.icosphere(1)
    surface = np.array(ball.vertices), np.array(ball.faces)
    figure = heard_figure(surface, RESIDUALS, "unit", "a")
    assert "The half y > 0" in assert_legible(figure)
    whole, half = (len(axes.collections[0].get_paths()) for axes in figure.axes[:2])
    assert half < 0.7 * whole
    film = heard_animation([surface, (surface[0] / 2, surface[1])], [0.1, 0.01], "mm")
    assert Image.open(io.BytesIO(film)).n_frames == 2

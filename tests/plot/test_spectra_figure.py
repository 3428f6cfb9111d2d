import numpy as np
import pytest

from jaxhodge._plot import save_figure
from jaxhodge._plot.spectra import spectra_figure

SPECTRA = {"N": np.array([5.0, 14.0, 15.0]), "T": np.array([3.0, 3.5, 9.0])}
ERROR = {name: values / 10 for name, values in SPECTRA.items()}


def test_panels_show_values_errors_and_units():
    figure = spectra_figure(SPECTRA, ERROR, "angstrom", "map.mrc")
    for axes, (name, values) in zip(figure.axes, SPECTRA.items(), strict=True):
        points, _, [bars] = axes.containers[0]
        np.testing.assert_array_equal(points.get_ydata(), values)
        ends = np.array(bars.get_segments())[:, :, 1]
        np.testing.assert_allclose(ends, np.outer(values, [0.9, 1.1]))
        assert axes.get_title().startswith(name)
        assert "1/Å²" in axes.get_ylabel()


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_saves_a_title_that_is_not_valid_mathtext(tmp_path, name, start):
    save_figure(spectra_figure(SPECTRA, ERROR, "mm", r"a$\frac{$b.png"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)

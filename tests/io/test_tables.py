import numpy as np
import pytest

import jaxhodge as jh

ANGLES = np.arange(12) * np.pi / 6
CIRCLE = np.round(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), 4)
PLAIN = "".join(f"{x},{y}\n" for x, y in CIRCLE)


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, name="a.csv", encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding=encoding)
        return jh.load(tmp_path / name, **options)

    return save_and_load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN + PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Größe\n\nx (µm);y (µm)\n" + PLAIN.replace(",", ";").replace(".", ",") + ";\n", "cp1252"),
        (PLAIN.replace(",", "  ").replace(".", ",").replace("-", "−"), "utf-8"),
        ("name,y,x\n" + "".join(f'"p, {x}",{y},{x}\n' for x, y in CIRCLE), "utf-8"),
    ],
)
def test_points_however_they_were_saved(load, text, encoding):
    region = load(text, encoding=encoding, radius=0.4)
    np.testing.assert_array_equal(region.shape.centers, np.unique(CIRCLE, axis=0))
    assert region.betti == (1, 1, 0)


def test_default_radius_is_stated(load):
    region = load(PLAIN)
    assert region.betti == (1, 1, 0)
    assert "Assumed `radius=" in region.notes[0]


@pytest.mark.parametrize(
    ("radius", "betti"), [(0.6, (1, 28, 0)), (0.8, (1, 0, 8)), (0.9, (1, 0, 0))]
)
def test_points_on_a_lattice(tmp_path, radius, betti):
    np.save(tmp_path / "a.npy", np.argwhere(np.ones((3, 3, 3))))
    assert jh.load(tmp_path / "a.npy", radius=radius).betti[:3] == betti


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n2,3\n3,1\n", "`graph=True`.*`radius`"),
        ("1,2,3,4\n5,6,7,8\n", "Head them"),
        (PLAIN + "0.5\n", "Line 13"),
        (PLAIN + "nan,0.5\n", "Line 13"),
        (PLAIN + "#N/A,0.5\n", "Line 13"),
        ("about 1,0.5\n" + PLAIN, "Line 1 "),
        ("words only\n", "no row"),
    ],
)
def test_ambiguous_or_damaged_points(load, text, message):
    with pytest.raises(jh.InputError, match=message):
        load(text)


def test_names_of_vertices_stay_text(load):
    graph = load("Source,Target\n01,1\n1,NA\nNA,=m²\n=m²,01\n1,01\nx,y\n", largest=True)
    assert (graph.labels, graph.betti) == (("01", "1", "=m²", "NA"), (1, 1, 0))


def test_cliques_are_filled(load):
    edges = "".join(f"{a} {b}\n" for a in range(5) for b in range(a))
    assert load(edges, "a.edges").betti == load(edges, graph=True).betti == (1, 0, 0)

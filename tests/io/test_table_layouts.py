"""Titles, headings, comments and index columns, in lists of edges, points and values."""

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._io import read_spectrum

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

NAMED = "ash,elm\nelm,fir\nfir,oak\noak,ash\n"
NUMBERED = "1,2\n2,3\n3,4\n4,1\n"
POINTS = [[0.5, 0.25], [0.75, 2.5], [1.5, 0.5], [2.25, 1.5]]
VALUES = [110, 175, 175, 235]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def rows(pattern, items):
    return "".join(pattern.format(*np.ravel(item), i=i) + "\n" for i, item in enumerate(items))


@pytest.mark.parametrize(
    ("text", "labels", "note"),
    [
        ("gene_a,gene_b\n" + NAMED, "ash elm fir oak", ""),
        ("Trees\nFromTree,ToTree\n" + NAMED, "ash elm fir oak", "line 1, 'Trees', above"),
        ("0,1\n" + NAMED, "ash elm fir oak", "as a heading"),
        ("boss,clerk\n" + NUMBERED, "1 2 3 4", "as a heading"),
        ("node1,node2\nnode2,node3\nnode3,node4\nnode4,node1", "node1 node2 node3 node4", ""),
        ("from,to\n1,2\n2,3\nfrom,to\n3,4\n4,1", "1 2 3 4", "repeats of the heading: 1"),
        ("from,to\n#a,b\nb,#c\n# checked\n#c,d\nd,#a", "#a #c b d", "comments: 1"),
        ("#a,b\nb,#c\n#c,d\nd,#a", "#a #c b d", ""),
        ("a,Flat # 1\nb,Flat # 1\na,Flat # 2\nb,Flat # 2", "Flat # 1 Flat # 2 a b", ""),
        ("a b\nb c # new\nc d\nd a", "a b c d", "comments: 1"),
        ("1,2.0\n2,3.0\n3,4.0\n4,1.0", "1 2 3 4", "as whole numbers"),
        ("1.1,1.10\n1.10,2.0\n2.0,3\n3,1.1", "1.1 1.10 2.0 3", ""),
        (",0,1\n7,1,2\n3,2,3\n9,3,4\n0,4,1", "1 2 3 4", "the index"),
        ("id,boss,clerk\n7,1,2\n3,2,3\n9,3,4\n5,4,1", "1 2 3 4", "the index: 'id'"),
        ("```\ngene2,gene1\n" + NAMED + "Total,\n```", "ash elm fir oak", "sums up"),
        ("a,A\nA,b\nb,sum\nsum,a", "A a b sum", "as alike as 'A' and 'a'"),
        ("id,parent\n" + NUMBERED, "1 2 3 4", ""),
        ("4 4\n1 2\n2 3\n3 4\n4 1", "1 2 3 4", "numbers of vertices and edges"),
        ("%%MatrixMarket\n4 4 4\n1 2\n2 3\n3 4\n4 1", "1 2 3 4", "numbers of vertices and edges"),
        ("(0, 0) (0, 1) {}\n(0, 1) b {}\nb c {}\nc (0, 0) {}", "(0, 0) (0, 1) b c", ""),
    ],
)
def test_a_square_of_edges(saved, text, labels, note):
    graph = jh.load(saved(text), graph=True)
    assert (" ".join(graph.labels), len(graph.edges), graph.betti) == (labels, 4, (1, 1, 0))
    assert note in " ".join(graph.notes)


@pytest.mark.parametrize("heading", ["protein1,protein2", "# source,target"])
def test_a_heading_shows_that_rows_are_edges(saved, heading):
    assert jh.load(saved(f"{heading}\n{NAMED}")).betti == (1, 1, 0)


@pytest.mark.parametrize(
    ("text", "edges", "warning"),
    [
        ("boss,clerk\n" + NAMED, 4, "as a heading. To choose"),
        ("yew,box\nbay,fig\n" + NAMED, 6, "as an edge. To choose"),
        ("0,1\n" + NUMBERED, 5, "Remove it if it is a heading"),
        ("from,to\n#yew,ash\n" + NAMED, 5, "as edges: 1"),
        ("from,to\n#fir,ash\n" + NAMED, 4, "as comments: 1"),
        ("from,to\n#a,x\n#b,x\n#c,y", 3, "as edges: 3"),
        ("6 4\n1 2\n2 3\n3 4\n4 1", 4, "If it is an edge"),
        ("0,5,6\n1,6,7\n2,7,8\n3,8,5", 4, "though it counts the rows"),
        ("a,2\n2.0,b\nb,a", 3, "as two vertices"),
    ],
)
def test_doubtful_edges(saved, text, edges, warning):
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        assert len(jh.load(saved(text), graph=True).edges) == edges
    assert any(warning in str(one.message) for one in caught)


@pytest.mark.parametrize(
    "text",
    [
        "a b 2.5\nb c 1\nb a 2.5\nx y 7",
        "weight,year,from,to\n2.5,1990,a,b\n1,1991,b,c\n7,1992,x,y",
        "von;nach;km\n1;2;2,5\n2;3;1\n8;9;7",
        "a b {'year': 3, 'weight': 2.5}\nb c {'weight': np.float64(1.0)}\nx y {'weight': 7}",
    ],
)
def test_weights_on_request(saved, text):
    graph = jh.load(saved(text), graph=True, weighted=True, largest=True)
    assert (graph.edges.tolist(), graph.weights.tolist()) == ([[0, 1], [1, 2]], [2.5, 1])
    with pytest.warns(jh.JaxhodgeWarning, match="`weighted=True`"):
        assert jh.load(saved(text), graph=True).weights is None


def test_weights_give_the_weighted_laplacian(tmp_path):
    np.save(tmp_path / "a.npy", [[0, 1, 2.5], [1, 2, 1]])
    laplacian = [[2.5, -2.5, 0], [-2.5, 3.5, -1], [0, -1, 1]]
    analysis = jh.analyse(tmp_path / "a.npy", count=2, graph=True, weighted=True)
    np.testing.assert_allclose(analysis.T, np.linalg.eigvalsh(laplacian)[1:], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("a b\nb c", "a.edges", "no columns that could be weights"),
        ("a b 1 2\nb c 3 4", "a.edges", "2 columns that could be weights"),
        ("a b 1\nb c -1", "a.edges", "Line 2 .* '-1' for a weight"),
        ("a b 1\nb c\nc d 2", "a.edges", "Line 2 .* '' for a weight"),
        ("a b 1\nb a 2", "a.edges", "'a' and 'b' different weights"),
        ("Ayr Oban 1\nFort William Oban 2\nAyr Elgin 3", "a.edges", "Line 2 .* more than two"),
        ("0.5,1,2\n1.5,2,3", "a.csv", "`weighted` does not apply"),
        ("1\n\nC 0 0 0", "a.xyz", "`weighted` does not apply"),
    ],
)
def test_weights_that_cannot_be_read(saved, text, name, message):
    with pytest.raises(jh.InputError, match=message):
        jh.load(saved(text, name), weighted=True)


@pytest.mark.parametrize(
    ("top", "pattern", "note"),
    [
        ("0,1", "{},{}", "line 1, '0 1', as a heading"),
        (",0,1", "{i},{},{}", "the index"),
        ("PointID,east,north", "1{i},{},{}", "the index: 'PointID'"),
        ('"east" "north"', '"{i}" {} {}', "the index"),
        ("east,north,id", "{},{},1{i}", "the index: 'id'"),
        ("site,east,north", "s{i},{},{}", "columns of text: 'site'"),
        ("# y x mass", "{1} {0} 7.5", "further columns: 'mass'"),
        ("Survey\nx,y,mass\nm,m,kg", "{},{},7.5", "'Survey', and 1 more above"),
    ],
)
def test_points_in_the_plane(saved, top, pattern, note):
    region = jh.load(saved(f"{top}\n{rows(pattern, POINTS)}"), radius=0.1)
    assert region.shape.centers.tolist() == POINTS
    assert note in " ".join(region.notes)


@pytest.mark.parametrize(
    ("text", "shape", "warning"),
    [
        ("0,1\n1,0\n0.5,0.5", (3, 2), "Remove it if it is a heading"),
        (rows("1{i},{},{}", POINTS), (4, 3), "column 1 as a coordinate"),
        (rows("{i},{},{},0.5", POINTS), (4, 3), "as an index"),
    ],
)
def test_doubtful_points(saved, text, shape, warning):
    with pytest.warns(jh.JaxhodgeWarning, match=warning):
        assert jh.load(saved(text), radius=0.1).shape.centers.shape == shape


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("110 lowest mode\n175\n175\n235", "comments: 1"),
        ("110, the lowest\n175 mode 2\n175\n235 # faint", "comments: 3"),
        (",0\n" + rows("{i},{}", VALUES), "the index"),
        ("id;value\n" + rows("2{i};{}", VALUES), "the index: 'id'"),
        ("m,n,value\n0,1,110\n1,1,175\n1,1,175\n2,1,235", "modes: 'm', 'n'"),
        ("m, n, value\n1, 1, 110\n1, 9, 175\n9, 1, 175\n9, 9, 235", "modes: 'm', 'n'"),
        ("110\tlowest mode\n175;twice\n175\n235", "comments: 2"),
        ("mode,value\n" + rows("mode {i}a,{}", VALUES), "columns of text: 'mode'"),
        ("1 1 110\n1 2 175\n2 1 175\n2 2 235", "modes: column 1, column 2"),
        ("# N T\n" + rows("{} 7{i}", VALUES), ""),
    ],
)
def test_values(saved, text, note):
    spectrum = read_spectrum(saved(text))
    assert spectrum.values["N"].tolist() == VALUES
    assert note in " ".join(spectrum.notes)


@pytest.mark.parametrize("title", ["4 lowest values", "2024 drum tests", "2 May 2024"])
def test_a_title_that_starts_with_a_number(saved, title):
    with pytest.warns(jh.JaxhodgeWarning, match="as a title. To choose"):
        assert read_spectrum(saved(f"{title}\n{rows('{}', VALUES)}")).values["N"].tolist() == VALUES


def test_a_unit_after_the_values_is_no_remark(saved):
    with pytest.raises(jh.InputError, match="Give frequencies in Hz"):
        read_spectrum(saved("1.1 kHz\n1.75 kHz"), wave_speed=1.0)


def test_keys_of_other_tables_are_no_index(saved):
    with pytest.warns(jh.JaxhodgeWarning, match="no weights"):
        graph = jh.load(saved("user_id,item_id,stars\n1,7,5\n2,8,4\n3,7,5"), graph=True)
    assert graph.labels == ("1", "2", "3", "7", "8")


def test_mode_numbers_are_not_values(saved):
    with pytest.raises(jh.InputError, match="only the numbers of modes"):
        read_spectrum(saved("m,n,value\n1,1,\n1,2,\n2,1,"))


def test_multiplicities_are_not_mode_numbers(saved):
    with pytest.raises(jh.InputError, match="no heading says"):
        read_spectrum(saved("value,multiplicity\n110,1\n175,2\n235,2"))

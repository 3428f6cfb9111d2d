"""Tables too large to load are refused early, and the quick paths agree with the careful ones."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import jaxhodge as jh
from jaxhodge._complex.rank import independent_rows
from jaxhodge._io.text.rows import number, numbers, table_cells


def test_too_many_points_are_refused_before_their_topology_is_counted(tmp_path):
    np.save(tmp_path / "cloud.npy", np.random.default_rng(0).random((500_000, 3)))
    with pytest.raises(jh.CapacityError, match=r"500,000 points .* 4 GB"):
        jh.load(tmp_path / "cloud.npy")


def test_too_many_rows_are_refused_before_they_are_split(tmp_path):
    (tmp_path / "long.edges").write_text("a b\n" * 5_000_000)
    with pytest.raises(jh.CapacityError, match=r"5,000,000 rows .* 4 GB"):
        jh.load(tmp_path / "long.edges")


@pytest.mark.parametrize("delimiter", ", ;\t")
@pytest.mark.parametrize("padding", ["", " ", "\u00a0"])
def test_rows_without_quotes_split_as_the_csv_module_does(delimiter, padding):
    lines = [f"{padding}a{i}{delimiter}{padding}b{padding}{delimiter}c{padding}" for i in range(4)]
    rows = csv.reader(map(str.strip, lines), delimiter=delimiter, skipinitialspace=True)
    found = table_cells(Path("table"), "\n".join(lines) + "\n").rows
    assert [row.cells for row in found] == [[cell.strip() for cell in row] for row in rows]


@pytest.mark.parametrize("odd", ["1.234", "1.234.567", "1,5", "1_0", "", "e", "-.5E+3", "inf"])
def test_a_column_reads_as_its_cells_do(odd):
    np.testing.assert_array_equal(numbers(["2", odd]), np.array([2, number(odd)], float))


@pytest.mark.parametrize("seed", range(6))
def test_rows_that_are_peeled_off_in_rounds_form_a_basis(seed):
    matrix = scipy.sparse.random_array((300, 260), density=0.004 + 0.002 * seed, rng=seed).sign()
    rows, dense = independent_rows(matrix.tocsr()), matrix.toarray()
    assert len(rows) == np.linalg.matrix_rank(dense[rows]) == np.linalg.matrix_rank(dense)


def test_an_array_of_edges_gives_the_complex_of_its_list():
    edges = np.array([[7, 3], [3, 40], [40, 7], [3, 7], [-2, 40]])
    ours, listed = jh.clique_complex(edges), jh.clique_complex(edges.tolist())
    assert [ours.cells(k) for k in range(3)] == [listed.cells(k) for k in range(3)]

"""Weights of very different sizes, and values that cluster, against formulas and exact limits."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import jaxhodge as jh

# Three times the square of the default tolerance.
PROMISED = 3e-6


def values(edges, weights, degree, count):
    complex_ = jh.clique_complex(edges, 1 + (degree > 0), weights=weights)
    return np.asarray(jh.spectrum(complex_, degree, count).eigenvalues, float)


def contracted(edges, weights, is_rigid):
    """Return the Laplacian and the masses of the graph whose rigid edges have shrunk to points."""
    size = edges.max() + 1
    rigid = scipy.sparse.coo_array((weights[is_rigid], tuple(edges[is_rigid].T)), (size, size))
    count, parts = scipy.sparse.csgraph.connected_components(rigid, directed=False)
    ends = parts[edges[~is_rigid]]
    links = scipy.sparse.csr_array((weights[~is_rigid], tuple(ends.T)), (count, count))
    return scipy.sparse.csgraph.laplacian(links + links.T), np.bincount(parts).astype(float)


def limit_values(edges, weights, is_rigid):
    matrix, masses = contracted(edges, weights, is_rigid)
    return scipy.linalg.eigvalsh(matrix.toarray(), np.diag(masses))


def edges_of(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


@pytest.mark.parametrize("weight", [1e12, 1e20])
@pytest.mark.parametrize("length", [30, 200, 700])
def test_a_stiff_edge_joins_its_ends(length, weight, precision):
    edges, weights = edges_of(nx.path_graph(length)), np.ones(length - 1)
    weights[length // 3] = weight
    exact = limit_values(edges, weights, weights > 1)
    assert_allclose(values(edges, weights, 0, 21)[1:], exact[1:21], rtol=PROMISED)


@pytest.mark.parametrize("side", [4, 20])
def test_every_value_has_its_digits_at_three_scales(side, precision):
    edges, random = edges_of(nx.grid_2d_graph(side, side)), np.random.default_rng(side)
    weights = random.choice([1e-14, 1, 1e14], len(edges), p=[0.4, 0.4, 0.2])
    exact = [0.0]
    for scale in (1e-14, 1, 1e14):
        found = limit_values(edges, weights * (weights >= scale), weights > scale)
        exact += [*found[found > 1e-9 * scale]]
    count = min(len(exact), 50)
    assert_allclose(values(edges, weights, 0, count), exact[:count], rtol=PROMISED)


def test_a_weak_bridge_has_its_own_digits():
    edges = edges_of(nx.disjoint_union(nx.cycle_graph(300), nx.cycle_graph(100)))
    found = values([*edges, (0, 300)], np.r_[np.ones(400), 1e-15], 0, 3)
    exact = 0, 1e-15 * (1 / 300 + 1 / 100), 4 * np.sin(np.pi / 300) ** 2
    assert_allclose(found, exact, rtol=PROMISED)


@pytest.mark.parametrize("rim", [500, 4000])
@pytest.mark.parametrize("degree", [0, 2])
def test_the_cluster_of_a_wheel_is_resolved(rim, degree):
    exact = np.sort(1 + 4 * np.sin(np.pi * np.arange(rim) / rim) ** 2)[:9]
    exact[0] *= degree > 0
    assert_allclose(values(nx.wheel_graph(rim + 1), None, degree, 9), exact, rtol=PROMISED)


@pytest.mark.parametrize("tetrahedra", [0, pytest.param(700, marks=pytest.mark.slow)])
def test_a_file_with_stiff_weights_gets_both_sets_within_their_errors(
    tmp_path, tetrahedra, precision
):
    # C of a strip of triangles is T of a chain, with the inverse weights and tied at the sides.
    count, random = 300, np.random.default_rng(0)
    rungs, sides = 10.0 ** random.choice([-12, 0, 0, 0, 12], count + 1), np.full(count, 64.0)
    edges = [(i, i + 1) for i in range(count + 1)] + [(i, i + 2) for i in range(count)]
    weights = np.r_[rungs, sides]
    chain = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    rungs[[0, -1]] = weights[[0, count]] = 1e12
    exact = 1 / 64 + limit_values(chain, 1 / rungs[1:-1], rungs[1:-1] < 1)
    # Hollow tetrahedra give L_2 so many zeros that C has to come from L_1. Their own C is 4.
    for first in range(count + 2, count + 2 + 3 * tetrahedra, 3):
        edges += [*nx.complete_graph([0, first, first + 1, first + 2]).edges]
    weights = np.r_[weights, np.ones(6 * tetrahedra)]
    rows = "".join(f"{a},{b},{weight:g}\n" for (a, b), weight in zip(edges, weights, strict=True))
    (tmp_path / "strip.csv").write_text("source,target,weight\n" + rows)
    found = jh.analyse(tmp_path / "strip.csv", count=5, weighted=True)
    assert np.all(np.abs(found.spectra["C"] - exact[:5]) <= found.error["C"])
    limit = limit_values(np.array(edges), weights, weights > 1e9)
    assert np.all(np.abs(found.spectra["T"] - limit[1:6]) <= found.error["T"])


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.002, 0.5])
def test_stiff_edges_in_a_graph_too_tangled_to_factorise(share):
    edges = edges_of(nx.random_regular_graph(8, 16_000, seed=0))
    weights = np.where(np.random.default_rng(0).random(len(edges)) < share, 1e12, 1)
    matrix, masses = contracted(edges, weights, weights > 1)
    scale = scipy.sparse.diags_array(masses**-0.5)
    if len(masses) < 1000:
        exact = np.linalg.eigvalsh((scale @ matrix @ scale).toarray())[:5]
    else:
        start = np.random.default_rng(0).standard_normal(len(masses))
        exact = scipy.sparse.linalg.eigsh(scale @ matrix @ scale, 5, which="SA", v0=start)[0]
    assert_allclose(values(edges, weights, 0, 5)[1:], np.sort(exact)[1:], rtol=PROMISED)


def test_a_hopeless_solve_stops_early_and_states_a_residual_above_the_tolerance():
    graph = nx.karate_club_graph()
    weights = np.where(np.random.default_rng(0).random(78) < 0.5, 1e30, 1)
    with pytest.raises(jh.ConvergenceError, match=r"after \d\d? products") as caught:
        jh.spectrum(jh.clique_complex(graph, weights=weights), 1, 20)
    assert float(str(caught.value).split("residual is ")[1].split(",")[0]) > 1e-3


@pytest.mark.parametrize("precision", ["float32"], indirect=True)
def test_a_weight_beyond_32_bits_is_not_called_infinite(precision):
    with pytest.raises(jh.InputError, match="jax_enable_x64"):
        jh.clique_complex([(0, 1)], weights=[1e50])

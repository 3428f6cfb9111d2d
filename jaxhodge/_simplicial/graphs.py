"""The clique complex of a graph."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from .._checks import positive_integer
from .._errors import InputError
from .cliques import DEFAULT_MAX_SIMPLICES, clique_tables
from .complex import CombinatorialComplex, Weights, from_simplices
from .labels import checked_max_dim, numbered


def clique_complex(
    edges: Iterable[Iterable[Hashable]],
    max_dim: int = 2,
    *,
    vertices: Iterable[Hashable] = (),
    weights: Weights | ArrayLike | str | None = None,
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> CombinatorialComplex:
    """Return the complex in which every k + 1 mutual neighbours span a k-simplex.

    Args:
        edges: Pairs of hashable labels, or an undirected NetworkX graph. An edge that is listed
            twice, in either direction, counts once.
        max_dim: The highest degree. Its Betti number counts cycles that larger cliques would
            fill, so go one past the degree of interest.
        vertices: Further vertices, which may have no edges.
        weights: One positive number for each edge, or the name of an edge attribute of the
            graph, or a dictionary as for `CombinatorialComplex.with_weights`. By default all
            are 1, whatever attributes the graph has.
        max_simplices: Refuse a complex with more simplices than this.

    Raises:
        CapacityError: If there are more than `max_simplices`.
    """
    max_dim = checked_max_dim(max_dim)
    if hasattr(edges, "is_directed"):
        edges, vertices, weights = _read_graph(edges, vertices, weights)
    elif isinstance(weights, str):
        raise InputError(
            f"`weights` names the attribute {weights!r}, which only a NetworkX graph has. "
            "Give one number for each edge."
        )
    labels, pairs = _numbered_pairs(edges, vertices)
    limit = positive_integer("max_simplices", max_simplices)
    tables = clique_tables(len(labels), pairs, max_dim, limit)
    if max_dim:
        tables[1] = pairs
    by_degree: Any = weights if isinstance(weights, Mapping | None) else {1: weights}
    return from_simplices(labels, tables, by_degree)


def _numbered_pairs(edges: Any, vertices: Any) -> tuple[list[Hashable], np.ndarray]:
    """Return the labels, and each edge as an ascending pair of their numbers."""
    is_table = (
        isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,)
    )
    is_alone = isinstance(vertices, tuple) and not vertices
    # Sound tables of integers need no pass through Python, which is most of a large graph's time.
    if is_table and is_alone and len(edges) and np.all(edges[:, 0] != edges[:, 1]):
        names, places = np.unique(edges, return_inverse=True)
        return names.tolist(), np.sort(places.reshape(-1, 2))
    labels, rows = numbered(edges, "edge", vertices)
    if wrong := next((row for row in rows if len(row) != 2), None):
        raise InputError(
            f"The edge {tuple(labels[end] for end in wrong)!r} is not a pair. Give weights through "
            "`weights`, and larger simplices to simplicial_complex."
        )
    return labels, np.sort(np.array(rows, np.int64).reshape(-1, 2))


def _read_graph(graph: Any, vertices: Iterable[Hashable], weights: Any) -> tuple[list, list, Any]:
    if graph.is_directed():
        raise InputError("The graph is directed, and cliques are not. Give graph.to_undirected().")
    if isinstance(weights, str):
        values = [value for *_, value in graph.edges(data=weights)]
        if any(value is None for value in values):
            raise InputError(f"Some edges have no attribute {weights!r}. Give it to every edge.")
        weights = values
    return list(graph.edges()), [*graph.nodes, *vertices], weights

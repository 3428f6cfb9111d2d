"""A file as a graph."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .._advice import core_messages
from .._complex import betti, distinct_rows
from .._errors import InputError
from .._simplicial import clique_complex
from .source import Source
from .surfaces import component_labels


@dataclasses.dataclass(frozen=True, eq=False)
class Graph:
    """Edges, read from a file by `load`. They suit `clique_complex`.

    Attributes:
        edges: Pairs of places in `labels`, each once.
        labels: The names of the vertices, as the file spells them.
        betti: β_0, β_1 and β_2 of the clique complex.
        units: "none", since a graph has no lengths.
        notes: Sentences that say what was assumed or left out.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        weights: A positive number for each edge if the file was read with `weighted`, else None.
    """

    edges: NDArray[np.int64] = dataclasses.field(repr=False)
    labels: tuple[str, ...] = dataclasses.field(repr=False)
    betti: tuple[int, ...]
    units: str
    notes: tuple[str, ...]
    source: Source
    weights: NDArray[np.float64] | None = dataclasses.field(default=None, repr=False)


def graph_from_pairs(
    source: Source,
    pairs: NDArray,
    *,
    largest: bool = False,
    weights: NDArray | None = None,
    labels: NDArray | None = None,
) -> Graph:
    """Return the undirected graph whose edges are pairs of names, or of places in `labels`."""
    if labels is None:
        labels, pairs = np.unique(pairs, return_inverse=True)
    ends = np.sort(pairs.reshape(-1, 2), axis=1)
    joins = ends[:, 0] != ends[:, 1]
    firsts, places = distinct_rows(ends[joins])
    edges = ends[joins][firsts]
    if len(edges) == 0:
        raise InputError(f"No edge of {source.path} joins two vertices. Check its columns.")
    notes = []
    if weights is not None:
        listed = weights[joins]
        weights = listed[firsts]
        if len(unequal := np.flatnonzero(listed != weights[places])):
            start, end = map(str, labels[ends[joins][unequal[0]]])
            raise InputError(
                f"{source.path} gives the edge between {start!r:.40} and {end!r:.40} different "
                "weights. Edges have no direction here, so list it once, with their sum or mean."
            )
    if len(edges) < len(ends):
        notes.append(f"Left out loops and repeated edges: {len(ends) - len(edges):,}.")
    if largest:
        parts = component_labels(edges)
        kept = parts == np.bincount(parts).argmax()
        edges, weights = edges[kept], None if weights is None else weights[kept]
        notes.append(f"Kept the largest component of {len(np.unique(parts)):,}.")
    elif alone := len(labels) - np.count_nonzero(np.bincount(edges.ravel())):
        notes.append(f"Left out the vertices that have only loops: {alone:,}.")
    used = np.flatnonzero(is_used := np.bincount(edges.ravel()) > 0)
    edges = (np.cumsum(is_used) - 1)[edges]
    notes.append(f"Took the clique complex of {len(used):,} vertices and {len(edges):,} edges.")
    if weights is not None:
        notes.append(
            f"The edges have weights from {weights.min():g} to {weights.max():g}, and the "
            "vertices and triangles have 1."
        )
    with core_messages():
        counts = (*betti(clique_complex(edges, max_dim=3)), 0)[:3]
    return Graph(
        edges, tuple(map(str, labels[used])), counts, "none", tuple(notes), source, weights
    )

"""A file as a graph."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .._advice import core_messages
from .._complex import betti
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
    """

    edges: NDArray[np.int64] = dataclasses.field(repr=False)
    labels: tuple[str, ...] = dataclasses.field(repr=False)
    betti: tuple[int, ...]
    units: str
    notes: tuple[str, ...]
    source: Source


def graph_from_pairs(source: Source, pairs: NDArray, *, largest: bool = False) -> Graph:
    """Return the undirected graph with these pairs of names for edges."""
    labels, ends = np.unique(pairs, return_inverse=True)
    ends = np.sort(ends.reshape(-1, 2), axis=1)
    edges = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)
    if len(edges) == 0:
        raise InputError(f"No edge of {source.path} joins two vertices. Check its columns.")
    notes = []
    if len(edges) < len(ends):
        notes.append(f"Left out loops and repeated edges: {len(ends) - len(edges):,}.")
    if largest:
        parts = component_labels(edges)
        edges = edges[parts == np.bincount(parts).argmax()]
        notes.append(f"Kept the largest component of {len(np.unique(parts)):,}.")
    used, edges = np.unique(edges, return_inverse=True)
    edges = edges.reshape(-1, 2)
    notes.append(f"Took the clique complex of {len(used):,} vertices and {len(edges):,} edges.")
    with core_messages():
        counts = (*betti(clique_complex(edges.tolist(), max_dim=3)), 0)[:3]
    return Graph(edges, tuple(map(str, labels[used])), counts, "none", tuple(notes), source)

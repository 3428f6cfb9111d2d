"""Listing the cliques of a graph, with a limit on their number."""

import itertools

import numpy as np

from .._complex import check_count

# This many simplices take about 1 GB and some seconds to build.
DEFAULT_MAX_SIMPLICES = 5_000_000
# Candidates are tried so many at a time, which bounds the memory and the time to a refusal.
_CHUNK = 1_000_000


def clique_tables(
    vertex_count: int, edges: np.ndarray, max_dim: int, max_simplices: int
) -> list[np.ndarray]:
    """Return for each degree up to `max_dim` the cliques, as sorted rows in lexicographic order."""
    # With the hubs last, no vertex has many later neighbours (Chiba and Nishizeki, 1985).
    order = np.argsort(np.bincount(edges.ravel(), minlength=vertex_count), kind="stable")
    ends = np.sort(np.argsort(order)[edges])
    keys = np.sort(ends[:, 0] * vertex_count + ends[:, 1])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    starts = np.searchsorted(keys, vertex_count * np.arange(vertex_count + 1))

    def extended(cliques: np.ndarray) -> np.ndarray:
        counts = np.diff(starts)[cliques[:, -1]]
        owners = np.repeat(np.arange(len(cliques)), counts)
        offsets = starts[cliques[:, -1]] - (np.cumsum(counts) - counts)
        added = keys[offsets[owners] + np.arange(len(owners))] % vertex_count
        for column in cliques.T[:-1]:
            wanted = column[owners] * vertex_count + added
            is_edge = keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted
            owners, added = owners[is_edge], added[is_edge]
        return np.column_stack([cliques[owners], added])

    tables, total = [np.arange(vertex_count)[:, None]], vertex_count
    check_count(total, max_simplices)
    for _ in range(max_dim):
        chunks = np.cumsum(np.diff(starts)[tables[-1][:, -1]]) // _CHUNK
        bounds = [0, *(np.flatnonzero(np.diff(chunks)) + 1), len(chunks)]
        found = []
        for first, last in itertools.pairwise(bounds):
            found.append(extended(tables[-1][first:last]))
            total += len(found[-1])
            check_count(total, max_simplices)
        tables.append(np.concatenate(found))
    tables = [np.sort(order[table]) for table in tables]
    return [table[np.lexsort(table.T[::-1])] for table in tables]

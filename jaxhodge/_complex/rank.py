"""Exact ranks of integer matrices over the reals, by finding a basis among their rows."""

import collections
import heapq
import math

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

# A round in NumPy costs about as much as so many pivots in Python.
_LEAST_PIVOTS = 8


def spanning_edges(coboundary: scipy.sparse.csr_array) -> np.ndarray:
    """Return a basis of the rows of D_0: a breadth-first spanning forest.

    An edge may lack one or both ends, which a boundary condition has removed.
    """
    ground = coboundary.shape[1]
    entries = coboundary.tocoo()
    ends = np.full((2, coboundary.shape[0]), ground)
    ends[(entries.data > 0).astype(int), entries.row] = entries.col

    def graph(pairs: np.ndarray) -> scipy.sparse.csr_array:
        parts = np.ones(pairs.shape[1]), tuple(pairs.astype(np.int32))
        return scipy.sparse.csr_array(parts, shape=(ground + 1, ground + 1))

    _, components = scipy.sparse.csgraph.connected_components(graph(ends), directed=False)
    roots = np.unique(components, return_index=True)[1]
    roots = roots[components[roots] != components[ground]]
    joined = np.concatenate([ends, [roots, np.full_like(roots, ground)]], axis=1)
    _, parents = scipy.sparse.csgraph.breadth_first_order(graph(joined), ground, directed=False)
    tails, heads = ends
    children = np.where(
        parents[tails] == heads, tails, np.where(parents[heads] == tails, heads, -1)
    )
    found, edges = np.unique(children, return_index=True)
    return edges[found >= 0]


def independent_rows(matrix: scipy.sparse.csr_array) -> np.ndarray:
    """Return a basis of the rows. No rounding and no finite field is involved."""
    sides = matrix.tocsr(), matrix.T.tocsr()
    widths = [np.diff(side.indptr) for side in sides]
    counts = [own.copy() for own in widths]
    is_left = [np.ones(len(own), bool) for own in counts]
    alone, basis = [np.flatnonzero(own == 1) for own in counts], []

    def met(side: int, lines: np.ndarray) -> np.ndarray:
        """Return the columns that are left in some rows, or with `side` 1 the reverse."""
        starts, lengths = sides[side].indptr[lines], widths[side][lines]
        places = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        others = sides[side].indices[places + np.arange(len(places))]
        return others[is_left[1 - side][others]]

    # An entry that is alone in its row or its column is a pivot that changes no other entry.
    while max(map(len, alone)) >= _LEAST_PIVOTS:
        side = int(len(alone[1]) > len(alone[0]))
        others, firsts = np.unique(met(side, alone[side]), return_index=True)
        pivots = (others, alone[1][firsts]) if side else (alone[0][firsts], others)
        basis.append(pivots[0])
        is_left[0][pivots[0]] = is_left[1][pivots[1]] = False
        for side in (0, 1):
            touched, losses = np.unique(met(1 - side, pivots[1 - side]), return_counts=True)
            counts[side][touched] -= losses
            lines = np.concatenate([alone[side], touched])
            alone[side] = lines[is_left[side][lines] & (counts[side][lines] == 1)]
    listed = matrix.tocoo()
    is_kept = is_left[0][listed.row] & is_left[1][listed.col]
    rest = listed.row[is_kept], listed.col[is_kept], listed.data[is_kept].astype(np.int64)
    return np.concatenate([*basis, _eliminate(*rest)])


def _eliminate(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Return the pivot rows of a fraction-free Gaussian elimination, shortest row first."""
    matrix: dict[int, dict[int, int]] = collections.defaultdict(dict)
    users: dict[int, set[int]] = collections.defaultdict(set)
    for row, column, entry in zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True):
        matrix[row][column] = entry
        users[column].add(row)
    queue = sorted((len(terms), row) for row, terms in matrix.items())
    basis = []
    while queue:
        length, row = heapq.heappop(queue)
        if not length or len(matrix.get(row, ())) != length:
            continue
        basis.append(row)
        terms = matrix.pop(row)
        for column in terms:
            users[column].remove(row)
        pivot = min(terms, key=lambda column: (abs(terms[column]), len(users[column])))
        for other in list(users[pivot]):
            matrix[other] = reduced = _cancelled(matrix[other], terms, pivot)
            for column in terms:
                if column in reduced:
                    users[column].add(other)
                else:
                    users[column].discard(other)
            heapq.heappush(queue, (len(reduced), other))
    return np.array(basis, np.int64)


def _cancelled(target: dict[int, int], terms: dict[int, int], pivot: int) -> dict[int, int]:
    """Return an integer combination of two rows that is zero at `pivot`, reusing `target`."""
    if target[pivot] % terms[pivot]:
        divisor = math.gcd(*target.values())
        target = {column: entry // divisor * terms[pivot] for column, entry in target.items()}
    factor = target[pivot] // terms[pivot]
    for column, entry in terms.items():
        target[column] = target.get(column, 0) - factor * entry
        if not target[column]:
            del target[column]
    return target

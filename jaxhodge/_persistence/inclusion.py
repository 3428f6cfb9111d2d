"""Finding the cells of one complex in a larger one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from .._complex import Complex, Incidence, distinct_rows
from .._errors import InputError
from .._grid import GridComplex, cells_of
from .._jax import is_concrete
from .._simplicial import CombinatorialComplex, incidence_of


class Inclusion(NamedTuple):
    """A subcomplex of a complex, whose cells are oriented as the subcomplex has them."""

    smaller: Incidence
    larger: Incidence
    places: Sequence[np.ndarray]
    """For each degree, the number in `larger` of each cell of `smaller`."""
    is_reversed: bool
    """Whether degree k here is degree n − k of the given complexes, with inverse stars.

    The cells of a normal complex are closed upwards, so only its dual is a subcomplex.
    """


def find_inclusion(smaller: Complex, larger: Complex) -> Inclusion:
    """Match the cells of two complexes, or raise if the first is not part of the second."""
    if isinstance(smaller, GridComplex) and isinstance(larger, GridComplex):
        return _on_grid(smaller, larger)
    if isinstance(smaller, CombinatorialComplex) and isinstance(larger, CombinatorialComplex):
        return _by_labels(smaller, larger)
    raise InputError(
        f"A {type(smaller).__name__} and a {type(larger).__name__} make no pair. "
        "Give two grid complexes, or two simplicial or cell complexes."
    )


def _on_grid(smaller: GridComplex, larger: GridComplex) -> Inclusion:
    inner, outer = ([cells_of(one, k) for k in range(one.dim + 1)] for one in (smaller, larger))
    if (inner[0].grid, inner[0].boundary) != (outer[0].grid, outer[0].boundary):
        raise InputError(
            "The two complexes differ in their grid or boundary condition, so their cells cannot "
            "be matched. Build both with the same ones."
        )
    if not is_concrete((smaller.size(0), larger.size(0), inner[0].coordinates)):
        raise InputError(
            "A pair of grid complexes needs to know their cells, which jit and vmap hide. "
            "Call it outside them; grad and jvp work."
        )
    places = [
        _places(np.asarray(own.coordinates), np.asarray(all_.coordinates), own.degree)
        for own, all_ in zip(inner, outer, strict=True)
    ]
    is_reversed = inner[0].boundary == "normal"

    def incidence(complex_: GridComplex) -> Incidence:
        matrices = [complex_.coboundary(degree).to_scipy() for degree in range(complex_.dim)]
        if is_reversed:
            matrices = [matrix.T.tocsr() for matrix in reversed(matrices)]
        for matrix in matrices:
            matrix.eliminate_zeros()
        return Incidence(matrices[0].shape[1], matrices)

    places = places[::-1] if is_reversed else places
    return Inclusion(incidence(smaller), incidence(larger), places, is_reversed)


def _by_labels(smaller: CombinatorialComplex, larger: CombinatorialComplex) -> Inclusion:
    """Match vertices by their labels, and then each cell by its faces."""
    inner, outer = incidence_of(smaller), incidence_of(larger)
    if inner.dim > outer.dim:
        raise InputError(
            f"The first complex has degrees up to {inner.dim}, and the second only to {outer.dim}. "
            "Give the smaller one first, and build both with the same `max_dim`."
        )
    numbers = {vertex: number for number, vertex in enumerate(larger.cells(0))}
    places = [_all_found(np.array([numbers.get(vertex, -1) for vertex in smaller.cells(0)]), 0)]
    matrices = list(outer.matrices)
    for degree, own in enumerate(inner.matrices):
        whole = matrices[degree]
        parts = own.data.copy(), places[degree][own.indices], own.indptr.copy()
        moved = scipy.sparse.csr_array(parts, shape=(own.shape[0], whole.shape[1]))
        width = max(np.diff(side.indptr).max(initial=1) for side in (moved, whole))
        places.append(_places(_faces(moved, width), _faces(whole, width), degree + 1))
        signs = np.ones(whole.shape[0])
        signs[places[-1]] = np.sign(whole[places[-1]].multiply(moved).sum(axis=1))
        flips = scipy.sparse.diags_array(signs)
        matrices[degree] = (flips @ whole).tocsr()
        if degree + 1 < len(matrices):
            matrices[degree + 1] = (matrices[degree + 1] @ flips).tocsr()
    places += [np.empty(0, np.int64)] * (outer.dim - inner.dim)
    return Inclusion(inner, Incidence(outer.sizes[0], matrices), places, is_reversed=False)


def _faces(coboundary: scipy.sparse.csr_array, width: int) -> np.ndarray:
    """Return a row for each cell: its faces, counted from 1 and ascending, and then zeros."""
    table = np.zeros((coboundary.shape[0], width), np.int64)
    is_face = np.arange(width) < np.diff(coboundary.indptr)[:, None]
    table[is_face] = coboundary.sorted_indices().indices + 1
    return table


def _places(rows: np.ndarray, table: np.ndarray, degree: int) -> np.ndarray:
    """Return where each of `rows` is in `table`."""
    first, numbers = distinct_rows(np.concatenate([table, rows]))
    found = first[numbers[len(table) :]]
    return _all_found(np.where(found < len(table), found, -1), degree)


def _all_found(places: np.ndarray, degree: int) -> np.ndarray:
    if missing := np.count_nonzero(places < 0):
        raise InputError(
            f"The complexes are not nested: the second lacks {missing:,} of the first one's "
            f"{len(places):,} cells of degree {degree}. Give the smaller one first."
        )
    return places

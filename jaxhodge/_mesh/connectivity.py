"""Which simplices a mesh has, and which of them its boundary condition keeps."""

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from .._complex import HostData, Incidence, close_downwards, local_faces, simplex_coboundaries


class Connectivity(HostData):
    """The simplices of a mesh, each a row of ascending numbers of the caller's vertices."""

    def __init__(
        self, cells: np.ndarray, is_normal: Callable[[np.ndarray], np.ndarray] | None
    ) -> None:
        """Take the top cells, and a test of which boundary facets have normal conditions."""
        self.dim = cells.shape[1] - 1
        listed = [np.empty((0, degree + 1), np.int64) for degree in range(self.dim)]
        self.tables, self._facets = close_downwards([*listed, cells])
        self.whole = Incidence(len(self.tables[0]), simplex_coboundaries(self._facets))
        self.is_kept = [np.ones(len(table), bool) for table in self.tables]
        self.kept = self.whole
        if is_normal is not None:
            boundary = np.flatnonzero(np.bincount(self._facets[-1].ravel()) == 1)
            removed = boundary[is_normal(self.tables[-2][boundary])]
            for degree in reversed(range(self.dim)):
                self.is_kept[degree][removed] = False
                removed = np.unique(self._facets[degree][removed])
            self.kept = self.whole.restricted(self.is_kept)

    def __repr__(self) -> str:
        return f"Connectivity(sizes={self.kept.sizes})"

    def simplices(self, degree: int) -> np.ndarray:
        """Return the kept simplices."""
        return self.tables[degree][self.is_kept[degree]]

    def faces_of_cells(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of each top cell's `local_faces`, and which of them are kept.

        The numbers count kept simplices only, and are 0 for the others.
        """
        columns = []
        for face in local_faces(self.dim, degree):
            numbers = np.arange(len(self.tables[-1]))
            # Dropping the highest vertex first leaves the others in their places.
            for done, vertex in enumerate(np.setdiff1d(range(self.dim + 1), face)[::-1]):
                numbers = self._facets[self.dim - done][numbers, vertex]
            columns.append(numbers)
        faces = np.stack(columns, axis=1)
        is_kept = self.is_kept[degree][faces]
        return ((np.cumsum(self.is_kept[degree]) - 1)[faces] * is_kept).astype(np.int32), is_kept

    @functools.cached_property
    def orientation(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Signs that make neighbouring top cells agree, and the piece that each cell lies in.

        None if there are no such signs.
        """
        sides, count = self.whole.matrices[-1].tocsc(), len(self.tables[-1])
        shared = sides.indptr[:-1][np.diff(sides.indptr) == 2]
        left, right = sides.indices[shared], sides.indices[shared + 1]
        clash = sides.data[shared] == sides.data[shared + 1]
        # Each cell appears once with each sign, and is joined to the neighbours that agree.
        ends = np.r_[left, left + count], np.r_[right + count * clash, right + count * ~clash]
        cover = scipy.sparse.csr_array((np.ones(len(ends[0])), ends), shape=(2 * count,) * 2)
        plus, minus = scipy.sparse.csgraph.connected_components(cover, False)[1].reshape(2, -1)
        if np.any(plus == minus):
            return None
        return np.sign(minus - plus), np.unique(np.minimum(plus, minus), return_inverse=True)[1]

    def contents(self) -> list[np.ndarray]:
        return [self.tables[-1], *self.is_kept]

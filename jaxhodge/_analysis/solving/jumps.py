"""The error of each mode on a mesh, from how much its field jumps between neighbouring cells.

The true field has no jumps. Those of Whitney's elements measure the error wherever it arises, which
at an inward corner is far more than the size of the cells suggests. This is the usual residual
estimator, with only its terms on the facets.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import Simplices, faces, measures
from ..._mesh import MeshComplex
from ..planning import Refinement
from .eigenforms import Eigenforms

# At a smaller angle than this on the boundary, or round a saddle of a surface, the modes are smooth
# enough for the errors that assume so. `python -m experiments.mesh_errors` has such cases.
_MILD_CORNER, _MILD_SADDLE = np.radians(195), np.radians(420)
# The most that a value is off, over its squared jumps, for N and T by dimension and for C. From
# `python -m experiments.mesh_errors --tuning`: a slit has up to three times a smooth mode's ratio.
_SCALAR_RATIO, _CURL_RATIO = {2: 0.25, 3: 0.4}, 0.25


def has_inward_corners(mesh: Refinement) -> bool:
    """Return whether the cells round some vertex, or in a solid some edge, span a wide angle."""
    cells, dim = np.sort(mesh.cells, axis=1), mesh.cells.shape[1] - 1
    hinges_of = cells if dim == 2 else faces(cells, 2)[1]
    normals = _unit(_barycentric_gradients(mesh.vertices[cells]))
    # The facets opposite two corners meet in the hinge that is made of the other corners.
    first, second = _edge_ends(dim)[:, ::-1]
    cosines = -np.vecdot(normals[:, first], normals[:, second])
    angles = np.bincount(hinges_of.ravel(), np.arccos(np.clip(cosines, -1, 1)).ravel())
    facets_of = _opposite_facets(cells)
    is_outer = np.bincount(facets_of.ravel())[facets_of] == 1
    on_boundary = hinges_of[is_outer[:, first] | is_outer[:, second]]
    return bool(np.any(angles[on_boundary] > _MILD_CORNER) or angles.max() > _MILD_SADDLE)


class Jumps:
    """The facets of a mesh, and the jumps across them of the field of a 1-form."""

    def __init__(self, mesh: Refinement) -> None:
        cells = np.sort(mesh.cells, axis=1)
        self._dim, self._volumes = cells.shape[1] - 1, measures(*mesh)
        self._edges, self._edges_of = faces(cells, 2)
        self._facets_of = _opposite_facets(cells)
        self._is_inner = np.bincount(self._facets_of.ravel()) > 1
        self._gradients = _barycentric_gradients(mesh.vertices[cells])

    def errors(self, name: str, complex_: MeshComplex, modes: Eigenforms) -> NDArray[np.float64]:
        """Return the relative error of each value of a set."""
        (start, end), normals = _edge_ends(self._dim), _unit(self._gradients)
        # Whitney's form of an edge at the centre of each facet, along that facet's normal.
        at_centres = (1 - np.eye(self._dim + 1)) / self._dim
        slopes = normals @ self._gradients.mT
        fluxes = at_centres[:, start] * slopes[..., end] - at_centres[:, end] * slopes[..., start]
        if name != "C":
            differences = self._selection(self._edges[:, 1:], complex_.cells(0))
            differences -= self._selection(self._edges[:, :1], complex_.cells(0))
            jumps = self._across(fluxes, is_free=name == "T") @ differences
            return _SCALAR_RATIO[self._dim] * _squares(jumps, modes.forms) / modes.values
        kept = self._selection(self._edges, complex_.cells(1))
        curls = 2 * np.cross(self._gradients[:, start], self._gradients[:, end])
        along = np.moveaxis(np.cross(normals[:, :, None], curls[:, None]), -1, 0)
        of_curls = sum(_squares(self._across(part) @ kept, modes.forms) for part in along)
        of_fields = _squares(self._across(fluxes) @ kept, modes.forms)
        return _CURL_RATIO * (of_fields + of_curls / modes.values)

    def _across(self, entries: NDArray, is_free: bool = False) -> "scipy.sparse.csr_array":
        """Sum entries by cell, facet and edge over the cells at each facet, weighted for squaring.

        A free boundary should have no flux, so that counts as a jump too.
        """
        volumes = np.bincount(self._facets_of.ravel(), self._volumes.repeat(self._dim + 1))
        weights = np.sqrt(volumes * (self._is_inner | is_free))[self._facets_of, None]
        rows, columns = np.broadcast_arrays(self._facets_of[..., None], self._edges_of[:, None])
        return scipy.sparse.csr_array(
            ((weights * entries).ravel(), (rows.ravel(), columns.ravel()))
        )

    def _selection(self, listed: NDArray, kept: NDArray) -> "scipy.sparse.csr_array":
        """Return the matrix that takes values on the kept simplices to the listed ones."""
        sizes = (self._edges.max() + 1,) * kept.shape[1]
        wanted, known = (np.ravel_multi_index(tuple(rows.T), sizes) for rows in (listed, kept))
        [rows] = np.nonzero(np.isin(wanted, known))
        places = rows, np.searchsorted(known, wanted[rows])
        return scipy.sparse.csr_array((np.ones(len(rows)), places), (len(listed), len(kept)))


def _barycentric_gradients(corners: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return one for each corner. It is normal to the facet opposite, and points into the cell."""
    sides = corners[:, 1:] - corners[:, :1]
    duals = np.linalg.solve(sides @ sides.mT, sides)
    return np.concatenate([-duals.sum(axis=1, keepdims=True), duals], axis=1)


def _opposite_facets(cells: Simplices) -> Simplices:
    return faces(cells, cells.shape[1] - 1)[1][:, ::-1]


def _edge_ends(dim: int) -> NDArray[np.intp]:
    """Return the first and the second corners of a cell's edges, in the order of `faces`."""
    return np.array(np.triu_indices(dim + 1, 1))


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _squares(matrix: "scipy.sparse.csr_array", forms: NDArray) -> NDArray[np.float64]:
    return np.array([np.sum((matrix @ form) ** 2) for form in forms.T])

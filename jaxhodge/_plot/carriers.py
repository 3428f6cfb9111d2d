"""Forms between their samples, on a grid or on a mesh."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from .._analysis import Forms, Lattice, samples_of
from .body import Body, level_body, mesh_body, transformed
from .streamlines import Field

# The cell that holds a point is among so many whose centres are nearest.
_NEAREST = 8
# The triangles of a level surface in a tetrahedron whose corners ascend: how many corners are
# below the level, and the edges on which the triangle's vertices lie.
_CUT_EDGES = (
    (1, [[0, 1], [0, 2], [0, 3]]),
    (2, [[0, 2], [0, 3], [1, 3]]),
    (2, [[0, 2], [1, 3], [1, 2]]),
    (3, [[0, 3], [1, 3], [2, 3]]),
)


class Carrier(Protocol):
    """What some forms were solved on."""

    body: Body

    def paint(self, name: str) -> NDArray:
        """Return a scalar field, or a vector's length, at the vertices of the body."""

    def shell(self, name: str, level: float) -> Body:
        """Return the surface within a solid on which a scalar field has this value."""

    def field(self, name: str) -> Field:
        """Return a vector field as a function of points."""


def carrier_of(forms: Forms) -> Carrier:
    """Return the carrier of `forms`."""
    samples = samples_of(forms)
    return _OnGrid(forms, samples) if isinstance(samples, Lattice) else _OnMesh(forms, samples)


def sizes_of(field: NDArray) -> NDArray:
    """Return scalars as they are, and the lengths of vectors."""
    return np.linalg.norm(field, axis=1) if field.ndim == 2 else field


class _OnGrid:
    def __init__(self, forms: Forms, lattice: Lattice) -> None:
        self._values, (self._inside, self._affine), self._levels = forms.values, *lattice
        by_index = level_body(self._levels)
        self.body, self._index = by_index.moved(self._affine), by_index.vertices
        self._nearest = tuple(
            scipy.ndimage.distance_transform_edt(
                ~self._inside, return_distances=False, return_indices=True
            )
        )

    def paint(self, name: str) -> NDArray:
        return _at(self._volume(name, sizes_of(self._values[name])), self._index)

    def shell(self, name: str, level: float) -> Body:
        volume = self._volume(name, self._values[name])
        return level_body(1 - volume / level).moved(self._affine)

    def field(self, name: str) -> Field:
        parts = [self._volume(name, part) for part in self._values[name].T]
        slopes: Any = np.gradient(self._levels.astype(np.float64))
        to_index, origin = np.linalg.pinv(self._affine[:-1, :-1]), self._affine[:-1, -1]

        def at(points: NDArray) -> tuple[NDArray, NDArray]:
            index = (points - origin) @ to_index.T
            slope = np.column_stack([_at(part, index) for part in slopes])
            height = np.maximum(_at(self._levels, index), 0)
            squares = np.sum(slope**2, axis=1)
            index -= slope * (height / np.where(squares > 0, squares, np.inf))[:, None]
            return transformed(index, self._affine), np.column_stack([_at(p, index) for p in parts])

        return at

    def _volume(self, name: str, values: NDArray) -> NDArray:
        """Return the values at all points. The boundary lies beyond the last ones inside."""
        volume = np.zeros(self._inside.shape)
        volume[self._inside] = values
        return volume if name[0] == "N" else volume[self._nearest]


def _at(volume: NDArray, index: NDArray) -> NDArray:
    return scipy.ndimage.map_coordinates(volume, index.T, order=1, mode="nearest")


class _OnMesh:
    def __init__(self, forms: Forms, scalars: Mapping[str, NDArray]) -> None:
        self._forms, self._scalars = forms, scalars
        identity = np.eye(forms.vertices.shape[1] + 1)
        self.body = mesh_body(forms.vertices, forms.cells).moved(identity)

    def paint(self, name: str) -> NDArray:
        return self._scalars[name] if name in self._scalars else sizes_of(self._vectors(name))

    def shell(self, name: str, level: float) -> Body:
        excess, cells = self._scalars[name] - level, self._forms.cells
        cells = np.take_along_axis(cells, np.argsort(excess[cells], axis=1), axis=1)
        below = np.sum(excess[cells] < 0, axis=1)
        ends = np.vstack([cells[below == count][:, edges] for count, edges in _CUT_EDGES])
        low, high = ends.reshape(-1, 2).T
        shares, points = excess[low] / (excess[low] - excess[high]), self._forms.vertices
        vertices = points[low] + shares[:, None] * (points[high] - points[low])
        return Body(vertices, np.arange(len(vertices)).reshape(-1, 3), [], is_solid=True)

    def field(self, name: str) -> Field:
        cells, vectors = self._forms.cells, self._vectors(name)
        corners = self._forms.vertices[cells]
        to_shares = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
        tree = scipy.spatial.KDTree(corners.mean(axis=1))

        def at(points: NDArray) -> tuple[NDArray, NDArray]:
            near = tree.query(points, range(1, min(_NEAREST, len(cells)) + 1))[1]
            shares = np.einsum("pkn,pknc->pkc", points[:, None] - corners[near, 0], to_shares[near])
            shares = np.dstack([1 - shares.sum(axis=2), shares]).clip(0)
            shares /= shares.sum(axis=2, keepdims=True)
            feet = np.einsum("pkc,pkcn->pkn", shares, corners[near])
            best = np.arange(len(points)), np.linalg.norm(feet - points[:, None], axis=2).argmin(1)
            return feet[best], np.einsum("pc,pcn->pn", shares[best], vectors[cells[near[best]]])

        return at

    def _vectors(self, name: str) -> NDArray:
        """Return at each vertex the mean over the cells round it."""
        cells, values = self._forms.cells, self._forms.values[name]
        totals = np.zeros((len(self._forms.vertices), values.shape[1]))
        np.add.at(totals, cells, values[:, None])
        return totals / np.bincount(cells.ravel(), minlength=len(totals)).clip(1)[:, None]

"""How much each eigenvalue depends on each piece of the boundary.

Under natural conditions a value changes by ∮ (|dω|² − λ|ω|²) V when the boundary moves out by V.
An error needs that to one digit, so the forms come from a coarse model on the host. Differentiating
the solve itself would compile for as long again, and then take five times as long as the solve.

The model has a node for each cell of a lattice, at half its spacing. A cell extends along the axes
on which its index is odd. It is the dual of a cell of the tangential complex, whose star is the
share of it that is inside.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import Region, levels_on
from ..._geometry import Grid
from ..._linalg import factorise

# A cell with less than this share inside is left out, since it would only be a very stiff row.
_LEAST_SHARE = 0.02
# Forms that are not of the wanted kind have their values raised by this factor, out of the way.
_PENALTY = 8.0
# The tolerance of the solve. Below this share of its shift, a value is a zero.
_TOL = 1e-3
# The most zeros that are worth finding, to get at the values above them.
_MOST_ZEROS = 30
# A cell that bridges a crack can hold a mode of the model alone. So the derivatives at this many
# points are cut down to the next greatest.
_SPIKES = 3


class Sensitivity(NamedTuple):
    """The derivatives of the logarithms of some eigenvalues, at points on the boundary."""

    values: NDArray[np.float64]
    derivatives: NDArray[np.float64]
    """For each value a row: its relative change if one point's area moves out by a unit length."""


class CoarseModel:
    """A region on a coarse grid. Lengths are in the mean side of its cells, which is `unit`."""

    def __init__(self, region: Region, grid: Grid) -> None:
        self.dim, self.unit = grid.dim, math.prod(grid.spacing) ** (1 / grid.dim)
        half = Grid.from_shape(2 * np.array(grid.shape) - 1, np.divide(grid.spacing, 2), grid.lower)
        sides = np.divide(grid.spacing, self.unit)
        levels = levels_on(region.shape, half)
        gradient = np.abs(np.gradient(levels, *sides / 2))
        # The share inside falls from 1 to 0 over one step of the nodes.
        rise = np.sqrt(
            sum((part * side / 2) ** 2 for part, side in zip(gradient, sides, strict=True))
        )
        shares = np.clip(0.5 - levels / np.maximum(rise, np.finfo(np.float32).tiny), 0, 1)
        # A node with no neighbour inside would be an island, with a mode of its own.
        is_wall = (shares > 0) & (shares < 1) & scipy.ndimage.binary_dilation(levels < 0)
        is_wall &= shares >= _LEAST_SHARE
        shares = np.pad(shares * (is_wall | (shares == 1)), 2)
        is_kept = shares > 0
        for axis in range(self.dim):
            lines = np.moveaxis(is_kept, axis, 0)
            lines[1:-1:2] |= lines[:-2:2] | lines[2::2]

        nodes = np.flatnonzero(is_kept)
        is_odd = np.array(np.unravel_index(nodes, shares.shape)) % 2
        self._degrees = self.dim - is_odd.sum(axis=0)
        mean, coboundary = scipy.sparse.eye_array(len(nodes)), 0
        for axis, side in enumerate(sides):
            step = _step(nodes, math.prod(shares.shape[axis + 1 :]))
            odd, signs = is_odd[axis], (-1.0) ** is_odd[:axis].sum(axis=0)
            mean = (_diagonal(odd / 4) @ (step + step.T) + _diagonal(1 - odd / 2)) @ mean
            coboundary += _diagonal((1 - odd) * signs / side) @ (step - step.T)
        stars = mean @ shares.ravel()[nodes]
        self._coboundary = (_diagonal(stars**0.5) @ coboundary @ _diagonal(stars**-0.5)).tocsr()

        slopes = np.linalg.norm(gradient[:, is_wall], axis=0) / rise[is_wall]
        walls = np.searchsorted(nodes, np.flatnonzero(np.pad(is_wall, 2)))
        self._to_walls = _diagonal(slopes) @ (mean.T @ _diagonal(1 / stars)).tocsr()[walls]
        self.points = half.lower + np.argwhere(is_wall) * half.spacing
        self.areas = slopes / 2**self.dim * self.unit ** (self.dim - 1)

    def sensitivity(self, name: str, count: int, betti: tuple[int, ...]) -> Sensitivity:
        """Return up to `count` of the lowest nonzero values of a set, and their derivatives."""
        # Each set is solved in the degree that has the fewest zeros.
        degree, zeros = {"T": (0, betti[0]), "N": (self.dim, 0), "C": (2, betti[2])}[name]
        columns = self._coboundary[:, self._degrees == degree]
        rows = self._coboundary[self._degrees == degree].T
        partner, other = (columns, rows) if name == "T" else (rows, columns)
        matrix = (partner.T @ partner + _PENALTY * other.T @ other).tocsr()
        values, forms = _lowest(matrix, count + min(zeros, _MOST_ZEROS) + 1)
        images = partner @ forms
        is_wanted = (values > _TOL / len(forms)) & (np.sum(images**2, axis=0) > values / 2)
        energies = images[:, is_wanted] ** 2 / values[is_wanted]
        energies[self._degrees == degree] -= forms[:, is_wanted] ** 2
        derivatives = (1 if name == "T" else -1) * (self._to_walls @ energies).T / self.unit
        peaks = np.sort(np.abs(derivatives), axis=1)[:, -_SPIKES - 1 :][:, :1]
        return Sensitivity(values[is_wanted] / self.unit**2, np.clip(derivatives, -peaks, peaks))


def _lowest(matrix: "scipy.sparse.csr_array", count: int) -> tuple[NDArray, NDArray]:
    size = matrix.shape[0]
    if size <= 4 * count:
        values, forms = np.linalg.eigh(matrix.toarray())
        return values[:count], forms[:, :count]
    shift = 1 / size
    solve = factorise((matrix + shift * scipy.sparse.eye_array(size)).tocsr())
    inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, solve, dtype=np.float64)
    start = np.random.default_rng(0).standard_normal(size)
    values, forms = scipy.sparse.linalg.eigsh(inverse, count, v0=start, tol=_TOL)
    return 1 / values[::-1] - shift, forms[:, ::-1]


def _step(nodes: NDArray[np.intp], stride: int) -> "scipy.sparse.csr_array":
    """Return the matrix that fetches the value at the node `stride` further on, if that is kept."""
    found = np.searchsorted(nodes, nodes + stride)
    [rows] = np.nonzero(nodes.take(found, mode="clip") == nodes + stride)
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, found[rows])), (len(nodes),) * 2)


def _diagonal(entries: NDArray) -> "scipy.sparse.csr_array":
    return scipy.sparse.diags_array(np.asarray(entries, np.float64), format="csr")

"""N and T of an outline, and how each value answers a motion of each point."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

from ..target import Vector
from .curve import Outline, Unusable, betti, is_simple
from .elements import Matrix, Space, assemble, reference
from .lanczos import lowest_pairs

# Makes the stiffness of T definite. It is near the lowest values, at the area of the unit disk.
_SHIFT = 3.0
# A connected region repeats no value more than twice, but for accidents such as the square's.
_BLOCK_PER_PART, _SPARE_BLOCK = 2, 2
_LONGEST_EDGE = 0.7


class Accuracy(NamedTuple):
    """How finely an outline is discretised."""

    order: int
    phase: float
    """The phase that the shortest wave gains along an edge."""
    turn: float
    """The angle through which the boundary may turn along an edge."""


class Spectra(NamedTuple):
    """The sets one after another."""

    values: Vector
    slopes: Matrix
    """The derivative of each value's logarithm, as each point moves along its outward normal."""
    work: int
    """The number of unknowns times that of values, which the time of a solve follows."""


def solve(outline: Outline, like: Mapping[str, Vector], accuracy: Accuracy) -> Spectra:
    """Return as many values of each set as `like` has, on a mesh that resolves values as high.

    The derivative is Hadamard's: dλ = ∮ (|∂ₜu|² − λu² − |∂ₙu|²) V for a mode u of unit mass.

    Raises:
        Unusable: If the outline touches itself, or cannot be meshed.
    """
    if not is_simple(outline):
        raise Unusable
    lengths = {name: len(values) for name, values in like.items()}
    highest = max(values[-1] for values in like.values())
    size = min(accuracy.phase / np.sqrt(highest), _LONGEST_EDGE)
    space = assemble(outline, accuracy.order, size, accuracy.turn)
    parts = betti(outline)[0]
    width = _BLOCK_PER_PART * parts + _SPARE_BLOCK
    sets = [
        _dirichlet(space, count, width) if name == "N" else _neumann(space, count, width, parts)
        for name, count in lengths.items()
    ]
    values, densities = (np.concatenate(both, axis=-1) for both in zip(*sets, strict=True))
    slopes = _to_points(space) @ densities.reshape(-1, len(values)) / values
    return Spectra(values, slopes.T, space.mass.shape[0] * len(values))


def _dirichlet(space: Space, count: int, width: int) -> tuple[Vector, NDArray]:
    """Return the values, and −|∂ₙu|² at the quadrature points of the boundary.

    The flux is taken from the residual on the boundary, which is an order more exact than ∇u.
    """
    tables, fixed = reference(space.sides.shape[1] - 1), space.sides[:, 1:].size
    stiffness, mass = space.stiffness[:, fixed:], space.mass[:, fixed:]
    values, modes = lowest_pairs(stiffness[fixed:], mass[fixed:], count, width)
    residuals = stiffness[:fixed] @ modes - mass[:fixed] @ modes * values
    blocks = space.lengths[:, None, None] * (
        tables.side_values.T * tables.side_weights @ tables.side_values
    )
    rows, columns = np.broadcast_arrays(space.sides[:, :, None], space.sides[:, None])
    side_mass = scipy.sparse.csc_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
    flux = scipy.sparse.linalg.splu(side_mass, "NATURAL").solve(residuals)
    return values, -((tables.side_values @ flux[space.sides]) ** 2)


def _neumann(space: Space, count: int, width: int, zeros: int) -> tuple[Vector, NDArray]:
    """Return the nonzero values, and |∂ₜu|² − λu² at the quadrature points of the boundary."""
    tables = reference(space.sides.shape[1] - 1)
    shifted = space.stiffness + _SHIFT * space.mass
    values, modes = lowest_pairs(shifted, space.mass, count + zeros, width)
    values, traces = values[zeros:] - _SHIFT, modes[space.sides, zeros:]
    if values[0] <= 0:
        raise Unusable
    slopes = tables.side_slopes @ traces / space.lengths[:, None, None]
    return values, slopes**2 - values * (tables.side_values @ traces) ** 2


def _to_points(space: Space) -> scipy.sparse.csc_array:
    """Return the matrix that integrates a density against each point's hat function."""
    tables = reference(space.sides.shape[1] - 1)
    rows, shares, first = [], [], 0
    for marks in space.places:
        places = (marks[:-1, None] + np.diff(marks)[:, None] * tables.side_places).ravel()
        before, count = places.astype(int), round(marks[-1])
        rows.append(first + np.column_stack([before, (before + 1) % count]))
        shares.append(np.column_stack([1 - places % 1, places % 1]))
        first += count
    weights = np.outer(space.lengths, tables.side_weights).reshape(-1, 1)
    entries = (weights * np.vstack(shares)).ravel()
    starts = np.arange(0, len(entries) + 1, 2)
    return scipy.sparse.csc_array((entries, np.vstack(rows).ravel(), starts), (first, len(weights)))

"""The data of a grid complex: the lists of kept cells, and a weight on each."""

import bisect
import math
from collections.abc import Iterator
from typing import Literal

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import NDArray

from .._geometry import Grid
from .._jax.transforms import on_host
from .cells import Cells, pack
from .sharp import CutCells
from .stars import cell_stars
from .topology import lattice_betti, voxel_betti

Boundary = Literal["normal", "tangential", "mixed"]


class Packed(eqx.Module):
    """A grid complex. Each star is that of an uncut cell times the cell's weight."""

    cells: Cells
    weights: tuple[Float[Array, " capacity"], ...]
    """The dual cell's fraction inside the tangential wall over the cell's inside the normal one."""
    root_stars: tuple[Float[Array, " capacity"], ...]
    """S_k^{1/2}. S_k itself can overflow float32 where the unit of length is extreme."""
    betti: Int[Array, " degrees"]
    kernels: tuple[Int[Array, ""], ...]
    """The number of zero eigenvalues of each degree."""
    is_blurred: Bool[Array, ""]
    """Whether the smooth step has closed a hole or joined two parts."""
    grid: Grid
    boundary: Boundary = eqx.field(static=True)
    is_smooth: bool = eqx.field(static=True)

    @property
    def lattice_shape(self) -> tuple[int, ...]:
        """The shape of the array into which `cells.indices` point."""
        return tuple(2 * points - 1 for points in self.grid.shape)

    @property
    def strides(self) -> tuple[int, ...]:
        """How far a flat index moves with a step along each axis of the lattice."""
        return tuple(math.prod(self.lattice_shape[axis + 1 :]) for axis in range(self.grid.dim))

    def kept(self, degree: int) -> NDArray[np.int32]:
        """Return, on the host, the flat lattice indices of the kept cells."""
        return np.asarray(self.cells.indices[degree])[: int(self.cells.sizes[degree])]

    def ranks(self, *degrees: int) -> NDArray[np.int32]:
        """Return, on the host, the flat lattice of the cells' rows in their degree, or −1."""
        ranks = np.full(math.prod(self.lattice_shape), -1, np.int32)
        for index in map(self.kept, degrees):
            ranks[index] = np.arange(len(index), dtype=np.int32)
        return ranks

    def orientations(self, degree: int) -> Iterator[tuple[tuple[bool, ...], slice]]:
        """Yield, on the host, along which axes each run of like cells extends, and its rows."""
        index = self.kept(degree)

        def axes(row: int) -> tuple[bool, ...]:
            return tuple(bool(i % 2) for i in np.unravel_index(index[row], self.lattice_shape))

        start = 0
        while start < len(index):
            stop = bisect.bisect(range(len(index)), axes(start)[::-1], key=lambda r: axes(r)[::-1])
            yield axes(start), slice(start, stop)
            start = stop

    def coordinates(self, degree: int) -> NDArray[np.intp]:
        """Return, on the host, the lattice coordinates of the kept cells: a row for each axis."""
        return np.array(np.unravel_index(self.kept(degree), self.lattice_shape))

    def fractions(self, degree: int) -> NDArray[np.float32]:
        """Return, on the host, the inside fractions of the kept cells or of their duals."""
        weights = np.asarray(self.weights[degree], np.float32)[: int(self.cells.sizes[degree])]
        return np.minimum(weights, 1 / weights)


def pack_fractions(
    fractions: Float[Array, "*lattice"] | CutCells,
    tested: Grid,
    boundary: Boundary,
    *,
    is_smooth: bool,
    capacity: int | None,
) -> Packed:
    """Build the normal complex of the grid `tested`, or the tangential one of its dual."""
    # One more layer turns every odd index even, so that each cell stands for its dual.
    margin = int(boundary == "tangential")
    grid = tested.padded(0.5) if margin else tested

    def survey(fractions: NDArray[np.floating]) -> tuple[object, ...]:
        betti, is_blurred = count_holes(fractions, is_smooth)
        return (
            np.pad(fractions > 0, margin),
            betti,
            tuple(betti[:: 1 if margin else -1]),
            is_blurred,
        )

    surveyed = fractions.is_touched if isinstance(fractions, CutCells) else fractions
    kept = jax.ShapeDtypeStruct([side + 2 * margin for side in surveyed.shape], bool)
    kept, betti, kernels, is_blurred = on_host(survey, (kept, *survey_layout(grid.dim)), surveyed)
    cells = pack(kept, capacity)
    weights, root_stars = cell_stars(fractions, cells, grid, margin)
    return Packed(cells, weights, root_stars, betti, kernels, is_blurred, grid, boundary, is_smooth)


def count_holes(fractions: NDArray[np.floating], is_smooth: bool) -> tuple[NDArray[np.int_], bool]:
    """Return the Betti numbers of the kept cells, and whether smoothing has changed them."""
    # The smooth step is a half on the boundary, and the other stars' vertices are 0 or 1.
    of_vertices = voxel_betti(fractions[(slice(None, None, 2),) * fractions.ndim] > 0.5)
    betti = lattice_betti(fractions > 0) if is_smooth else of_vertices
    return np.array(betti), betti != of_vertices


def survey_layout(dim: int) -> tuple[object, ...]:
    """Return the shapes and types of a complex's `betti`, `kernels` and `is_blurred`."""
    return (
        jax.ShapeDtypeStruct((dim + 1,), np.int32),
        (jax.ShapeDtypeStruct((), np.int32),) * (dim + 1),
        jax.ShapeDtypeStruct((), bool),
    )

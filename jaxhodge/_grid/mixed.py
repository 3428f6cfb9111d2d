"""Normal conditions on one part of the boundary, and tangential ones on the rest.

The shape is the intersection of two regions. One ends at the normal wall and runs on past the
tangential one, and the other the other way round. A cell's weight is its dual's fraction inside
the second over its own fraction inside the first.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._complex import Coboundary, Incidence
from .._geometry import Grid
from .._jax import default_float, held_constant, on_host
from ..shapes import LevelSet
from .cells import Lattice, cell_counts, coboundary, inverted, lattice_of, list_cells, unheld_parts
from .sizes import within_capacity
from .stars import CutRule, inside_fractions


def mixed_lattice(
    shape: LevelSet, normal_where: LevelSet, grid: Grid, rule: CutRule, limit: np.int32
) -> tuple[Lattice, Grid]:
    """Return the complex with normal conditions where `normal_where` is negative, and its grid."""
    # Cells at a tangential wall reach past it, and must not be cut off by the grid's edge.
    grid = grid.padded(1)
    regions = [
        inside_fractions(shape, grid, rule),
        inside_fractions(lambda x: -normal_where(x), grid, rule, is_bounded=False),
        inside_fractions(shape, grid.padded(0.5), rule),
        inside_fractions(normal_where, grid.padded(0.5), rule, is_bounded=False),
    ]
    fractions, codes, (cells, *_) = zip(*regions, strict=True)
    lower, spacing = np.array([cells.lower, cells.spacing], default_float())
    lattice = _combined(fractions, codes, lower, spacing, limit, bool(rule.blur))
    if grid.dim == 3:
        # No count of parts tells β_1 from β_2 of a pair, so that takes an exact rank on the host.
        layout = jax.ShapeDtypeStruct((4,), np.int32)
        kernels = on_host(_kernels, layout, *_coboundaries(held_constant(lattice)))
        lattice = lattice._replace(kernels=kernels)
    return lattice, cells


@functools.partial(jax.jit, static_argnums=5)
def _combined(
    fractions: tuple[Array, ...],
    codes: tuple[Array, ...],
    lower: Array,
    spacing: Array,
    limit: Array,
    is_blurred: bool,
) -> Lattice:
    inside, other_side, inside_dual, normal_side = fractions
    primal = inside + (1 - inside) * other_side
    dual = (inside_dual + (1 - inside_dual) * normal_side)[(slice(1, -1),) * inside.ndim]
    weights = dual * inverted(primal)
    # A part of the vertices or of the voxels that no wall holds down has a constant form.
    # In 2D, the Euler characteristic then gives the third kernel.
    [sizes], [ends] = (
        cell_counts(weights[None] > 0),
        unheld_parts(weights[None] > 0, [(0, True), (1, True)]),
    )
    kernels = jnp.stack([ends[0], ends[0] + ends[1] - (sizes[0] - sizes[1] + sizes[2]), ends[1]])
    shape = lattice_of(
        inside, lower, spacing, functools.reduce(jnp.bitwise_or, codes), False, is_blurred
    )
    return within_capacity(shape._replace(weights=weights, sizes=sizes, kernels=kernels), limit)


@jax.jit
def _coboundaries(lattice: Lattice) -> tuple[list[Coboundary], list[Array]]:
    planes = [math.comb(3, degree) for degree in range(4)]
    cells = [list_cells(lattice, k, n, n * math.prod(lattice.points)) for k, n in enumerate(planes)]
    return [coboundary(cells[k], cells[k + 1], k) for k in range(3)], [part.size for part in cells]


def _kernels(coboundaries: list[Coboundary], sizes: list[np.ndarray]) -> np.ndarray:
    counts = [int(size) for size in sizes]
    matrices = [d.to_scipy()[: counts[k + 1], : counts[k]] for k, d in enumerate(coboundaries)]
    return Incidence(counts[0], matrices).betti()

"""Normal conditions on one part of the boundary, and tangential ones on the rest.

The shape is the intersection of two regions. One ends at the normal wall and runs on past the
tangential one, and the other the other way round. A cell's weight is its dual's fraction inside
the second over its own fraction inside the first.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._complex.incidence import Incidence
from .._geometry import Grid
from .._jax.transforms import on_host
from ..shapes import LevelSet
from .cells import Cells, pack
from .fractions import Star, inside_fractions
from .packed import Packed, count_holes, survey_layout
from .stars import cell_stars


def pack_mixed(
    shape: LevelSet, normal_where: LevelSet, grid: Grid, star: Star, capacity: int | None
) -> Packed:
    """Build the complex with normal conditions where `normal_where` is negative."""
    is_smooth = star == "smooth"
    # Cells at a tangential wall reach past it, and must not be cut off by the grid's edge.
    grid = grid.padded(1)
    inside, tested = inside_fractions(shape, grid, star)
    inside_dual, _ = inside_fractions(shape, grid.padded(0.5), star)
    normal_side, _ = inside_fractions(normal_where, grid.padded(0.5), star, is_bounded=False)
    other_side, _ = inside_fractions(lambda x: -normal_where(x), grid, star, is_bounded=False)
    ratios = _ratios(inside, other_side, inside_dual, normal_side)
    cells = pack(ratios > 0, capacity)

    def survey(inside: np.ndarray, cells: Cells) -> tuple[object, ...]:
        sizes = [int(size) for size in cells.sizes]
        matrices = [
            d.to_scipy()[: sizes[k + 1], : sizes[k]] for k, d in enumerate(cells.coboundaries)
        ]
        betti, is_blurred = count_holes(inside, is_smooth)
        return betti, tuple(Incidence(sizes[0], matrices).betti()), is_blurred

    betti, kernels, is_blurred = on_host(survey, survey_layout(grid.dim), inside, cells)
    weights, roots = cell_stars(ratios, cells, tested, 0)
    return Packed(cells, weights, roots, betti, kernels, is_blurred, tested, "mixed", is_smooth)


@jax.jit
def _ratios(inside: Array, other_side: Array, inside_dual: Array, normal_side: Array) -> Array:
    """Return each cell's fraction over its dual's, and zero if either vanishes."""
    primal = inside + (1 - inside) * other_side
    dual = (inside_dual + (1 - inside_dual) * normal_side)[(slice(1, -1),) * inside.ndim]
    return jnp.where(dual > 0, primal / jnp.where(dual > 0, dual, 1), 0)

"""How much of each cell lies inside a shape, for each kind of star."""

from typing import Literal, get_args

import jax.numpy as jnp
from jaxtyping import Array, Float

from .._errors import InputError
from .._geometry import Grid
from .._jax.transforms import without_derivative
from ..shapes import LevelSet
from .band import banded_sharp_fractions, banded_smooth_fractions
from .sampling import checked, is_native, sample, snap_to_boundary
from .sharp import CutCells, touched_cells

Star = Literal["big", "sharp", "smooth"]

# A shape may touch the grid's edge, where rounding makes its level set this negative at most.
_TOUCHING = 1e-6
_NO_BIG_DERIVATIVE = (
    'The "big" star only tests which points are inside, so its shape derivative is zero. '
    'Use star="smooth" or star="sharp".'
)


def inside_fractions(
    shape: LevelSet, grid: Grid, star: Star, *, dual: bool = False, is_bounded: bool = True
) -> tuple[Float[Array, "*lattice"], Grid]:
    """Return the fractions of the cells of `grid` or of its dual, and the grid that they are on.

    That grid may have a margin. Its outermost cells have the fraction zero, and a cell with a
    positive fraction has only such cofaces. A region that is not `is_bounded` may be empty or
    leave the grid, and is cut off at its edge.
    """
    fractions, tested = compact_fractions(shape, grid, star, dual=dual, is_bounded=is_bounded)
    if isinstance(fractions, CutCells):
        fractions = fractions.filled()
    if not is_bounded and star != "smooth":
        fractions = jnp.pad(fractions[(slice(1, -1),) * grid.dim], 1)
    return fractions, tested


def compact_fractions(
    shape: LevelSet, grid: Grid, star: Star, *, dual: bool, is_bounded: bool = True
) -> tuple[Float[Array, "*lattice"] | CutCells, Grid]:
    """Return `inside_fractions` in the form that is quickest, and not yet cut off at the edge."""
    if not isinstance(grid, Grid):
        raise InputError(f"The grid is a {type(grid).__name__}. Give Grid(lower, upper, spacing).")
    if star not in get_args(Star):
        raise InputError(f'The star is {star!r}. On a grid, choose "sharp", "smooth" or "big".')
    keeps_samples = is_native(shape, grid)
    is_shifted = dual and not keeps_samples
    tested = grid.padded(0.5) if is_shifted else grid

    def check(values: Array, margin: int, slack: float = 0.0) -> Array:
        return checked(values, grid, margin, slack, is_bounded=is_bounded)

    if star == "smooth":
        # The step reaches up to one cell beyond the shape.
        tested = tested.padded(1)
        lattice = tested.rescaled(0.5)
        values = check(sample(shape, lattice), 4 if is_shifted else 3, _TOUCHING)
        return banded_smooth_fractions(shape, lattice, values), tested
    values = sample(shape, tested)
    values = check(values if keeps_samples else snap_to_boundary(values, tested), 1)
    if star == "sharp":
        return banded_sharp_fractions(shape, tested, values), tested
    fractions = touched_cells(values).astype(values.dtype)
    return without_derivative(fractions, values, _NO_BIG_DERIVATIVE), tested

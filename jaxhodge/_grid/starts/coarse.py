"""The complex of twice the spacing, and how far a wall has moved."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._geometry import Grid
from ..cells import Lattice, following, fraction, lattice_of, weighted

# From here on, solving a coarser grid first saves more time than compiling it costs.
NESTED_ROWS = 100_000


@functools.partial(jax.jit, static_argnums=1)
def coarsened(fine: Lattice, is_tangential: bool) -> Lattice:
    """Return the complex of twice the spacing, whose fractions are means of the fine ones."""
    margin = int(is_tangential)
    fractions = _halved(fraction(fine.weights).astype(fine.weights.dtype), margin)
    lower = fine.lower - margin * fine.spacing / 2
    coarse = lattice_of(fractions, lower, 2 * fine.spacing, fine.code, is_tangential)
    coarse = weighted(coarse, is_tangential)
    if fine.media is None:
        return coarse
    media = jnp.pad(_halved(fine.media, margin), margin, "edge")
    return coarse._replace(media=media, contrast=fine.contrast)


def _halved(cells: Array, margin: int) -> Array:
    for axis, side in enumerate(cells.shape):
        # The outermost cells are never kept, so they stand for all beyond them.
        coarse = np.arange((side + 2 * margin + 1) // 4 * 2 + 1)
        halves = (
            np.clip(2 * coarse + step * (coarse % 2) - margin, 0, side - 1) for step in (-1, 1)
        )
        low, high = (jnp.take(cells, half, axis, mode="clip") for half in halves)
        cells = (low + high) / 2
    return cells


def coarse_grid(fine: Grid, is_tangential: bool) -> Grid:
    """Return the grid of the cells of `coarsened`."""
    spacing = np.array(fine.spacing)
    lower = fine.lower - is_tangential * 1.5 * spacing
    return Grid.from_shape(
        [(p + is_tangential) // 2 + 1 + is_tangential for p in fine.shape], 2 * spacing, lower
    )


def wall_shift(before: Float[Array, "*points"], after: Float[Array, "*points"]) -> Array:
    """Return from voxels' fractions the volume between two walls over the first one's area.

    That area is the staircase's, and the result is in cells.
    """
    steps = sum((before > 0) & (following(before, axis) == 0) for axis in range(before.ndim))
    return jnp.sum(jnp.abs(after - before)) / jnp.maximum(2 * jnp.sum(steps), 1)

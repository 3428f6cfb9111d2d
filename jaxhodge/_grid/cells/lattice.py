"""The data of a grid complex: a weight on every cell, and what is counted from them."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..._status import Cause
from .halfgrid import touched_cells
from .topology import cell_counts, holes

Boundary = Literal["normal", "tangential", "mixed"]


class Lattice(NamedTuple):
    """A grid complex. Each star is that of an uncut cell times the cell's weight."""

    weights: Float[Array, "..."]
    """The dual cell's fraction inside the tangential wall over the cell's inside the normal one.
    A cell that is not kept has zero, and the outermost ones never are."""
    lower: Float[Array, "*stack dim"]
    spacing: Float[Array, "*stack dim"]
    sizes: Int[Array, "*stack degrees"]
    """The number of kept cells of each degree."""
    betti: Int[Array, "*stack degrees"]
    kernels: Int[Array, "*stack degrees"]
    """The number of zero eigenvalues of each degree."""
    code: Int[Array, "*stack"]
    source: Float[ArrayLike, "*stack"] = np.float32(0)
    """Zero, with a derivative in the level set: see `nan_if_failed`."""
    media: Float[Array, "..."] | None = None
    """A further positive factor of every cell's star, which is no part of the geometry."""
    contrast: Float[Array, "*stack"] | None = None
    """With `media`, the product of the coefficients' contrasts."""

    @property
    def dim(self) -> int:
        """The number of axes."""
        return self.lower.shape[-1]

    @property
    def points(self) -> tuple[int, ...]:
        """The number of grid points along each axis."""
        return tuple((side + 1) // 2 for side in self.weights.shape[-self.dim :])


def lattice_of(
    fractions: Float[Array, "*cells"],
    lower: Array,
    spacing: Array,
    code: Array,
    is_tangential: bool,
    is_blurred: bool = False,
) -> Lattice:
    """Return the normal complex of cells with these inside fractions, or the tangential dual.

    The fractions stand in for the weights until `weighted`, whose derivative needs its result:
    inside a loop or a checkpoint, the cells would be measured again for it.

    Fractions that are blurred are compared with the sharp shape for their topology.
    """
    kept = (fractions > 0)[None]
    if is_blurred:
        # The smooth step is a half on the boundary.
        sharp = touched_cells(fractions[(slice(None, None, 2),) * fractions.ndim] > 0.5)
        kept = jnp.concatenate([kept, sharp[None]])
    counts = cell_counts(kept)
    both = holes(kept, counts)
    sizes, betti = counts[0], both[0]
    code = code | Cause.BLURRED.where(jnp.any(betti != both[-1]))
    if is_tangential:
        # One more layer turns every odd index even, so that each cell stands for its dual.
        weights, corner = jnp.pad(fractions, 1), lower - spacing / 2
        return Lattice(weights, corner, spacing, sizes[::-1], betti, betti, code)
    return Lattice(fractions, lower, spacing, sizes, betti, betti[::-1], code)


def weighted(lattice: Lattice, is_tangential: bool) -> Lattice:
    """Return the result of `lattice_of` with its fractions turned into weights."""
    return lattice if is_tangential else lattice._replace(weights=inverted(lattice.weights))


@jax.custom_jvp
def inverted(weights: Array) -> Array:
    """Return 1 / `weights`, and zero where they are."""
    return jnp.where(weights > 0, 1 / weights, 0)


@inverted.defjvp
def _inverted_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Reverse mode then keeps nothing but the result.
    inverse = inverted(*primals)
    return inverse, -(inverse * (inverse * tangents[0]))


def fraction(weights: Array) -> Array:
    """Return the inside fractions of cells with these weights, or of their duals."""
    return jnp.minimum(weights, 1 / weights).astype(jnp.float32)

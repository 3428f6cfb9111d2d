"""A Laplacian from its coboundaries and stars: L = Dᵀ S₊ D + S D₋ S₋⁻¹ D₋ᵀ S, with the mass S."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, ArrayLike, Float, Int

from .._eigen import Pencil
from .._jax import on_host
from .._linalg import MixedSystem, SparseMatrix, solve_mass
from .coboundary import Coboundary

StarMatrix = Float[Array, " cells"] | SparseMatrix
"""A Hodge star: its diagonal, where it is diagonal."""


class Stars(NamedTuple):
    """S₋, S and S₊. A degree without cells has None."""

    below: Any
    own: Any
    above: Any


class HodgePencil(Pencil):
    """L and S of one degree. All derivatives pass through `stars`."""

    down: Coboundary | None
    """D₋, from the degree below."""
    up: Coboundary | None
    """D, to the degree above."""
    stars: Stars
    size: Int[ArrayLike, ""]
    kernel: Int[ArrayLike, ""]

    @property
    def rows(self) -> int:
        return self.stars.own.shape[-1]

    def mass(self, block: Array) -> Array:
        return apply_star(self.stars.own, block)

    def differential(self, block: Array) -> Array:
        """Return dω."""
        assert self.up is not None
        return self.up @ block

    def codifferential(self, block: Array) -> Array:
        """Return δω = S₋⁻¹ D₋ᵀ S ω."""
        assert self.down is not None
        return _divided(self.stars.below, self.down.T @ self.mass(block))

    def stiffness(self, block: Array) -> Array:
        result = jnp.zeros_like(block)
        if self.up is not None:
            result += self.up.T @ apply_star(self.stars.above, self.differential(block))
        if self.down is not None:
            result += self.mass(self.down @ self.codifferential(block))
        return result

    def energies(self, block: Array) -> Array:
        total = jnp.zeros(block.shape[1], block.dtype)
        if self.up is not None:
            total += _squares(self.stars.above, self.differential(block))
        if self.down is not None:
            total += _squares(self.stars.below, self.codifferential(block))
        return total

    def mixed_system(self) -> MixedSystem:
        below, mass, above = map(host_star, self.stars)
        nothing = scipy.sparse.csr_array((0, self.rows))
        up = nothing if self.up is None else self.up.to_scipy()
        down = nothing.T if self.down is None else self.down.to_scipy()
        is_diagonal = not any(isinstance(star, SparseMatrix) for star in self.stars)
        cells = (up, above.diagonal()) if is_diagonal else None
        return MixedSystem((up.T @ (above @ up)).tocsr(), mass, (mass @ down).tocsr(), below, cells)


def apply_star(star: StarMatrix, block: Float[Array, "cells *width"]) -> Array:
    """Return S `block`, in the precision of `block`."""
    if isinstance(star, SparseMatrix):
        return star @ block
    return star.astype(block.dtype).reshape((-1,) + (1,) * (block.ndim - 1)) * block


def host_star(star: StarMatrix | np.ndarray | None) -> scipy.sparse.csr_array:
    """Return a star in float64 on the host."""
    if isinstance(star, SparseMatrix):
        return star.to_scipy()
    diagonal = np.empty(0) if star is None else np.asarray(star, np.float64)
    return scipy.sparse.diags_array(diagonal, format="csr")


def _squares(star: StarMatrix, block: Array) -> Float[Array, " width"]:
    return jnp.sum(block * apply_star(star, block), axis=0)


def _divided(star: StarMatrix, block: Array) -> Array:
    """Return S⁻¹ `block`, differentiably in both."""
    if not isinstance(star, SparseMatrix):
        return block / star.astype(block.dtype)[:, None]

    def solve(_: Any, right: Array) -> Array:
        layout = jax.ShapeDtypeStruct(right.shape, right.dtype)
        return on_host(lambda mass, load: solve_mass(mass.to_scipy(), load), layout, star, right)

    return jax.lax.custom_linear_solve(lambda forms: star @ forms, block, solve, symmetric=True)

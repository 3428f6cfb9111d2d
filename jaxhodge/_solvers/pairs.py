"""What every eigensolver is asked, and what it answers."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

# Eight float32 numbers fill a vector register, and few distinct widths mean few compilations.
_WIDTH_STEP = 8


class Request(eqx.Module):
    """The lowest eigenpairs of a positive semidefinite problem whose last rows may be padding."""

    wanted: Int[Array, ""]
    """How many pairs must converge, zeros included."""
    size: Int[Array, ""]
    """The number of rows before the padding."""
    kernel: Int[Array, ""]
    """The exact number of zero eigenvalues."""
    tol: float = eqx.field(static=True)
    max_products: int = eqx.field(static=True)
    width: int = eqx.field(static=True)
    """How many pairs to return. Those past `wanted` speed up the rest, and are less accurate."""


class Eigenpairs(eqx.Module):
    """Ascending approximate eigenvalues, and vectors that are orthonormal and zero on padding."""

    values: Float[Array, " width"]
    vectors: Float[Array, "rows width"]
    residuals: Float[Array, " width"]
    """Residual norms, over `residual_scale`."""
    products: Int[Array, ""]
    """How often the operator was applied to the block."""
    converged: Bool[Array, ""]


def block_width(wanted: int) -> int:
    """Return how many vectors to iterate on. The spare ones open a gap above the last value."""
    return _WIDTH_STEP * math.ceil(max(1.3 * wanted, wanted + 6) / _WIDTH_STEP)


def residual_scale(values: Float[Array, " width"], request: Request) -> Float[Array, ""]:
    """Return the last wanted value, or the block's own scale where that value is nearly zero."""
    top = values[jnp.minimum(request.size, len(values)) - 1]
    return jnp.maximum(values[request.wanted - 1], top / 4)


def same_cluster(
    values: Float[Array, " width"], tol: Float[ArrayLike, ""]
) -> Bool[Array, "width width"]:
    """Return which ascending values are one repeated value, as far as a solve to `tol` can tell.

    Two vectors mix by about tol² over their relative gap, and by rounding over that gap.
    """
    resolution = jnp.clip(10 * jnp.square(tol), 1e-10, 1e-5)
    starts_cluster = jnp.diff(values, prepend=values[0]) > resolution * values
    # As a product, this running sum compiles to one kernel and not to five.
    cluster = np.tri(len(values), dtype=np.float32) @ starts_cluster
    return cluster[:, None] == cluster

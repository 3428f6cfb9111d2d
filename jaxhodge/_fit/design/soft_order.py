"""Sorted values made smooth where they meet."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

# Stands for the logarithm of zero, whose infinity would make the derivatives NaN.
_LOG_ZERO = -1e9


@jax.jit
def soft_sorted(values: Float[Array, " n"], width: float) -> Float[Array, " n"]:
    """Return positive `values` in ascending order, with those within a share `width` kept apart.

    The sum of the k lowest logarithms is the least sum over any k of them. Its soft minimum is
    -width · log e_k(values^(-1/width)), with e_k the elementary symmetric polynomial, and the
    differences of those sums give the result. Every entry is a smooth symmetric function of the
    values, and so has a derivative in the shape even where eigenvalues repeat.
    """

    def include(log_polynomials: Array, exponent: Array) -> tuple[Array, None]:
        raised = jnp.logaddexp(log_polynomials[1:], log_polynomials[:-1] + exponent)
        return log_polynomials.at[1:].set(raised), None

    unit = jax.lax.stop_gradient(values[0])
    empty = jnp.full(len(values) + 1, _LOG_ZERO, values.dtype).at[0].set(0)
    log_polynomials, _ = jax.lax.scan(include, empty, -jnp.log(values / unit) / width)
    return unit * jnp.exp(-width * jnp.diff(log_polynomials))

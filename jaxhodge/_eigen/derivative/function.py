"""A function of a symmetric matrix, by Daleckii and Krein's divided differences."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, ArrayLike, Bool, Float

from ..._errors import InputError
from ..._jax import without_derivative

_NO_SECOND_DERIVATIVE = (
    "A spectral function has only first derivatives in the geometry. Use a Gauss-Newton method, "
    "or sum over the values and forms of `spectrum`, which have second ones."
)


def matrix_function(
    function: Callable[[Array], ArrayLike],
    reduced: Float[Array, "width width"],
    is_kept: Bool[Array, " width"],
) -> Float[Array, "width width"]:
    """Return f(H) over the kept values, for an H that is diagonal but whose derivative is not."""

    def at_value(value: Array) -> Array:
        result = jnp.asarray(function(value))
        if result.size != 1 or jnp.iscomplexobj(result):
            raise InputError(
                f"`f` gave {result.dtype} of shape {result.shape} for one eigenvalue. It must give "
                "one real number. For a family of functions, use `with_function` under `vmap`."
            )
        return result.reshape(()).astype(value.dtype)

    values = jnp.diagonal(reduced)
    constants = jax.lax.stop_gradient(values)
    # Zeros never move. f may have no slope there, and no value where it is not asked for.
    is_zero, is_sloped = is_kept & (constants == 0), is_kept & (constants != 0)
    stand_in = jnp.max(jnp.where(is_sloped, constants, 0))
    stand_in = jnp.where(stand_in > 0, stand_in, jnp.max(constants))
    places = jnp.where(is_sloped, values, stand_in)
    heights, slopes = jax.jvp(jax.vmap(at_value), (places,), (jnp.ones_like(places),))
    at_zero = at_value(jnp.where(jnp.any(is_zero), 0, stand_in))
    heights = jnp.where(is_sloped, heights, jnp.where(is_zero, at_zero, 0))

    gaps = constants[:, None] - constants[None]
    # Nearer than this, the mean slope is more exact than a difference that cancels.
    nearness = jnp.finfo(gaps.dtype).eps ** (1 / 3)
    is_tie = jnp.outer(is_sloped, is_sloped) & (jnp.abs(gaps) <= nearness * constants[None])
    differences = jnp.where(
        is_tie | is_tie.T,
        (slopes[:, None] + slopes[None]) / 2,
        (heights[:, None] - heights[None]) / jnp.where(gaps == 0, 1, gaps),
    )
    return jnp.diag(heights) + _coupled(differences, reduced - jnp.diag(values))


@jax.custom_jvp
def _coupled(differences: Array, couplings: Array) -> Array:
    """Return the product with `couplings` that are zero, but have a derivative."""
    return 0 * couplings


@functools.partial(_coupled.defjvp, symbolic_zeros=True)
def _coupled_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    differences, couplings = primals
    if isinstance(tangents[1], SymbolicZero):
        return _coupled(*primals), jnp.zeros_like(couplings)
    factors = without_derivative(differences, differences + couplings, _NO_SECOND_DERIVATIVE)
    return _coupled(*primals), factors * tangents[1]

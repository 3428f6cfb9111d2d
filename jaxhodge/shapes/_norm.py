"""A Euclidean norm that can be differentiated everywhere."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


@jax.custom_jvp
def norm(*components: Float[Array, " *points"]) -> Float[Array, " *points"]:
    """Return the length of a vector, with derivatives of zero at the zero vector.

    The components come one by one so that under `vmap` the sum is elementwise arithmetic, which
    XLA fuses with what surrounds it.
    """
    return jnp.sqrt(sum(component**2 for component in components))


@norm.defjvp
def _norm_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    size = norm(*primals)
    inverse = _inverse(size)
    terms = [(c * inverse) * dc for c, dc in zip(primals, tangents, strict=True)]
    return size, sum(terms[1:], terms[0])


@jax.custom_jvp
def length(vector: Float[Array, " n"]) -> Float[Array, ""]:
    """Return `norm(*vector)`, whose reverse would take a kernel for each component."""
    return norm(*vector)


@length.defjvp
def _length_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    size = length(*primals)
    return size, jnp.sum((primals[0] * _inverse(size)) * tangents[0])


def _inverse(size: Array) -> Array:
    # Differentiating the square root twice would form 1/size³, which overflows in float32 near
    # the centre of a small shape. This forms at most 1/size².
    return jnp.where(size > 0, 1 / jnp.where(size > 0, size, 1), 0)

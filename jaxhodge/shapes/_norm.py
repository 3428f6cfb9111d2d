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
    # Differentiating the square root twice would form 1/length³, which overflows in float32 near
    # the centre of a small shape. This rule forms at most 1/length².
    length = norm(*primals)
    positive = length > 0
    inverse = jnp.where(positive, 1 / jnp.where(positive, length, 1), 0)
    terms = [(c * inverse) * dc for c, dc in zip(primals, tangents, strict=True)]
    return length, sum(terms[1:], terms[0])

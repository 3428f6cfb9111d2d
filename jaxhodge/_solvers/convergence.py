"""When the residuals of a block are small enough."""

import jax.numpy as jnp
from jaxtyping import Array

from .pairs import Request, residual_scale, same_cluster

# Rounding leaves a residual of a third of the machine epsilon times the row sum, or a little more.
_ROUNDING_FLOOR = 3
# Low values are held to their own size, down to this share of the last one.
_LEAST_RELATIVE_SCALE = 1 / 30
# A block inside the kernel has no scale of its own, so it takes this share of the row sum.
_KERNEL_SCALE = 1e-3


def judge(values: Array, norms: Array, request: Request) -> tuple[Array, Array, Array]:
    """Return relative residuals, how many times too large each is, and the worst that counts."""
    index = jnp.arange(request.width)
    tol = jnp.asarray(request.tol, values.dtype)
    # A cluster that `wanted` cuts converges whole, since its derivative needs every member.
    is_wanted = (index < request.wanted) | same_cluster(values, tol)[request.wanted - 1]
    scale = jnp.where(
        request.kernel < request.width, residual_scale(values, request), _KERNEL_SCALE
    )
    allowed = tol * jnp.clip(values, _LEAST_RELATIVE_SCALE * scale, scale)
    allowed = jnp.maximum(allowed, _ROUNDING_FLOOR * jnp.finfo(values.dtype).eps)
    # A nonzero value where topology promises a zero means that a mode is still missing.
    errors = jnp.where(index < request.kernel, jnp.maximum(norms, values), norms) * is_wanted
    return norms / scale, errors / allowed, jnp.max(errors) / scale

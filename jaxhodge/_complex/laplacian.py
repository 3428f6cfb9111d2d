"""The Laplacian of one degree, as users apply and export it."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, ArrayLike, Float

from .._eigen import Pencil
from .._errors import CapacityError, InputError
from .._jax import is_concrete, raise_if
from .hodge import host_star
from .problem import Problem

# A dense matrix of this many entries takes 0.8 GB in a sparse format, and thrice that to build.
_MOST_DENSE_ENTRIES = 8000**2


class Laplacian(eqx.Module):
    """The symmetric matrix L_k of the eigenproblem L_k ω = λ S_k ω, on one complex.

    Get one from `jaxhodge.laplacian`. `L @ form` and `L(form)` apply it to a form, or to forms
    in columns, and are differentiable in both the form and the geometry.
    """

    degree: int = eqx.field(static=True)
    _problem: Problem
    _size: ArrayLike

    def __call__(self, form: ArrayLike) -> Float[Array, "cells *forms"]:
        """Return L_k `form`."""
        form = jnp.asarray(form)
        form = form.astype(jnp.result_type(form, float))
        length = len(form) if form.ndim in (1, 2) else -1
        most = self._problem.length or self._problem.pencil.rows
        is_known = is_concrete(self._size)
        if not 0 <= length <= most or (is_known and length not in (self._size, most)):
            cells = self._size if is_known else f"at most {most}"
            raise InputError(
                f"The form has shape {form.shape}, but degree {self.degree} has {cells} cells. "
                "Give one row for each cell."
            )
        if not is_known and length < most:
            message = "The form has fewer rows than there are cells."
            form = raise_if(form, length < jnp.asarray(self._size), message)
        return _applied(self._problem.pencil, self._problem.scale, form)

    def __matmul__(self, form: ArrayLike) -> Float[Array, "cells *forms"]:
        return self(form)

    def to_scipy(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
        """Return L_k and S_k over the kept cells, in float64."""
        if not is_concrete(self):
            raise InputError(
                "to_scipy() needs concrete values. Call it outside jit, grad and vmap, "
                "or apply the Laplacian with `@`."
            )
        system, scale = self._problem.pencil.mixed_system(), self._problem.scale
        rows = system.mass.shape[0]
        if system.dense_entries() > _MOST_DENSE_ENTRIES:
            raise CapacityError(
                f"This L_{self.degree} is a dense matrix, and one of {rows:,} rows is too large "
                "for to_scipy(). Apply it with `@`, or call spectrum."
            )
        matrix = system.matrix()
        if scale is None:
            return matrix, system.mass
        inverse = host_star(scale)[:rows, :rows].power(-1)
        matrix = inverse @ matrix @ inverse
        return ((matrix + matrix.T) / 2).tocsr(), (inverse @ system.mass @ inverse).tocsr()


def with_rows(block: Array, rows: int) -> Array:
    """Return `block` cut off at `rows` rows, or padded with zeros up to them."""
    change = [(0, rows - len(block), 0)] + [(0, 0, 0)] * (block.ndim - 1)
    return jax.lax.pad(block, np.zeros((), block.dtype), change)


@jax.jit
def _applied(pencil: Pencil, scale: Array | None, form: Array) -> Array:
    divisor = 1 if scale is None else scale.astype(form.dtype)[:, None]
    block = with_rows(form[:, None] if form.ndim == 1 else form, pencil.rows)
    return with_rows(pencil.stiffness(block / divisor) / divisor, len(form)).reshape(form.shape)

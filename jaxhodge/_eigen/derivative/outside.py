"""The linear solve of a subspace's derivative: within the program, or on the host."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._jax import on_host
from ..._linalg import factorise, one_blas_thread
from ..chebyshev import rough_solution
from ..matrix import MatrixPencil
from ..pairs import Request
from ..pencil import Pencil
from .conjugate import Deflation, Operators, conjugate_gradients

# A solution's energy lies mostly at the wall, so its smooth part needs a tighter tolerance.
_TOL_SHARE = 0.3
# Chebyshev's steps over the root of the condition number. They leave a tenth of the residual.
_DEGREE_FACTOR = 1.5
_MOST_HOST_STEPS = 5000
# As for the eigenpairs: past this bandwidth a graph is not worth factorising.
_WIDEST_BAND = 3000


def solve_outside(
    pencil: Pencil, deflation: Deflation, request: Request, load: Float[Array, "rows width"]
) -> tuple[Float[Array, "rows width"], Bool[Array, ""]]:
    """Return the part of each (L − λ_i M)⁻¹ b_i that is orthogonal to the moving vectors."""
    if pencil.can_assemble:
        return _compiled(pencil, deflation, request, load)
    layout = jax.ShapeDtypeStruct(load.shape, load.dtype), jax.ShapeDtypeStruct((), bool)
    return on_host(_on_host, layout, pencil, deflation, request, load)


@jax.jit
@jax.custom_batching.sequential_vmap
def _compiled(pencil: Pencil, deflation: Deflation, request: Request, load: Array) -> tuple:
    form = pencil.assembled(load.dtype)
    deflation = deflation._replace(values=(deflation.values / form.unit).astype(load.dtype))
    # The iteration squares the load, which could leave the range of float32.
    size = jnp.max(jnp.abs(load))
    load /= jnp.where(size > 0, size, 1)
    tol = jnp.maximum(_TOL_SHARE * request.tol, 10 * jnp.finfo(load.dtype).eps).astype(load.dtype)
    rough_inverse, degree = _chebyshev(form, deflation, _needed_shares(load, tol))
    operators = Operators(lambda block: form.matrix @ block, form.mass, rough_inverse)
    solution, has_converged = conjugate_gradients(
        operators,
        deflation,
        load,
        tol,
        request.max_products // degree + 1,
        jax.lax.while_loop,
    )
    return solution * (size / form.unit).astype(load.dtype), has_converged


def _needed_shares(load: Array, tol: Array) -> Float[Array, " width"]:
    """Return the share of the digits of `tol` that each column needs, beside the others' loads."""
    squares = jnp.sum(load**2, axis=0) + jnp.finfo(load.dtype).tiny
    return jnp.clip(1 - jnp.log(squares / jnp.mean(squares)) / jnp.log(tol**2), 0, 1)


def _chebyshev(
    form: MatrixPencil, deflation: Deflation, shares: Array
) -> tuple[Callable[[Array], Array], Array]:
    """Return a preconditioner and its degree. Stiff rows are damped as in the solver's filter."""
    row_sums = form.row_bounds()
    bound = jnp.minimum(jnp.max(row_sums), 1)
    damping = bound / jnp.maximum(row_sums, bound)
    shifts = jnp.where(deflation.is_moving, deflation.values, 0)
    gaps = jnp.clip(deflation.cut() - shifts[None], jnp.finfo(shifts.dtype).eps, bound / 2)
    # The columns next to the cut are the slowest, but in a heat kernel they hardly count.
    slowest = jnp.max(jnp.nan_to_num(shares, nan=1)[None] * jnp.sqrt(bound / gaps))
    turns = jnp.ceil(_DEGREE_FACTOR * slowest / 2).astype(jnp.int32)
    return functools.partial(rough_solution, form, damping, shifts, (gaps, bound), turns), 2 * turns


def _on_host(pencil: Pencil, deflation: Deflation, request: Request, load: np.ndarray) -> tuple:
    system, size = pencil.mixed_system(), int(pencil.size)
    values, vectors, excluded, right = jax.tree.map(
        lambda part: np.asarray(part if part.ndim == 1 else part[:size], np.float64),
        (deflation.values, deflation.vectors, deflation.excluded, load),
    )
    deflation = Deflation(values, vectors, deflation.is_moving, excluded)
    # Vectors that were rounded on their way through JAX are orthonormal no further than that.
    tol = max(_TOL_SHARE * float(request.tol), 30 * float(np.finfo(load.dtype).eps))
    coupling, cut = system.coupling, float(deflation.cut())
    divide = factorise(system.inner_mass) if coupling.shape[1] else np.asarray

    def stiffness(block: np.ndarray) -> np.ndarray:
        return system.stiffness @ block + coupling @ divide(coupling.T @ block)

    with one_blas_thread():
        rough_inverse: Any
        if system.has_diagonal_masses() and system.bandwidth() > _WIDEST_BAND:
            diagonal = system.mass.diagonal() * (system.local_values() + cut)
            rough_inverse = (1 / diagonal[:, None]).__mul__
        else:
            rough_inverse = system.resolvent(cut / 10, tol)
        solution, has_converged = conjugate_gradients(
            Operators(stiffness, system.mass.__matmul__, rough_inverse),
            deflation,
            right,
            tol,
            min(int(request.max_products), _MOST_HOST_STEPS),
            _while,
        )
    return np.pad(solution, ((0, len(load) - size), (0, 0))), has_converged


def _while(goes_on: Callable, advance: Callable, state: Any) -> Any:
    while goes_on(state):
        state = advance(state)
    return state

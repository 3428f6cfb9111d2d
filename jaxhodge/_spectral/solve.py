"""One checked, differentiable eigensolve."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import in_numpy, is_concrete, raise_if, relative_tolerance
from .._complex import Laplacian, Solved
from .._errors import ConvergenceError, InputError
from .._jax.transforms import default_float, held_constant
from .._solvers import Eigenpairs, Request
from .derivative import eigenvalues

DEFAULT_TOL = 1e-3
DEFAULT_MAX_PRODUCTS = 50_000
# Below this, rounding in float32 decides the residual on all but the coarsest grids.
_LEAST_FLOAT32_TOL = 1e-5


def solve(
    laplacian: Laplacian,
    wanted: Int[Array, ""],
    width: int,
    *,
    tol: float,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    start: Solved | None = None,
    exact: Solved | None = None,
) -> tuple[Float[Array, " width"], Solved]:
    """Return `width` differentiable eigenvalues, the first `wanted` converged, and their pairs."""
    tol = relative_tolerance("tol", tol)
    if tol < _LEAST_FLOAT32_TOL and default_float() != jnp.float64:
        raise InputError(
            f"A tolerance of {tol:g} needs 64-bit floats. Call "
            f'jax.config.update("jax_enable_x64", True), or ask for {_LEAST_FLOAT32_TOL:g} or more.'
        )
    if start is not None:
        laplacian._check_start(start.laplacian)
    frozen, start, exact = held_constant((laplacian, start, exact))
    request = Request(
        wanted,
        frozen._size,
        frozen._kernel,
        tol=tol,
        max_products=max_products,
        width=min(width, laplacian._rows),
    )
    inputs = frozen, request, start, exact
    # Solves differ in length and fill the memory bus, so a batch of them runs one by one.
    pairs = (_run if is_concrete(inputs) else jax.custom_batching.sequential_vmap(_run))(*inputs)

    def describe() -> str:
        worst = np.max(np.asarray(pairs.residuals)[: int(request.wanted)])
        return (
            f"The eigensolver did not converge: after {pairs.products} products the residual is "
            f"{worst:.1e}, and {tol:g} was asked for. {_CONVERGENCE_ADVICE}"
        )

    message = f"The eigensolver did not converge. {_CONVERGENCE_ADVICE}"
    values, residuals = raise_if(
        (_exact_zeros(pairs.values, request.kernel), pairs.residuals),
        ~in_numpy(pairs.converged),
        message,
        ConvergenceError,
        describe,
    )
    solved = Solved(frozen, dataclasses.replace(pairs, values=values, residuals=residuals))
    if is_concrete(laplacian):
        return values, solved
    return eigenvalues(laplacian._geometry(), solved, request), solved


_CONVERGENCE_ADVICE = "Raise `max_products` or `tol`, or turn on 64-bit floats."


def _run(
    laplacian: Laplacian, request: Request, start: Solved | None, exact: Solved | None
) -> Eigenpairs:
    return laplacian._eigenpairs(request, start, exact)


@jax.jit
def _exact_zeros(values: Float[Array, " width"], kernel: Int[Array, ""]) -> Float[Array, " width"]:
    """Remove the rounding from the values that topology says are zero."""
    return jnp.where(jnp.arange(len(values)) < kernel, 0, values)

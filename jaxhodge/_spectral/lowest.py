"""The lowest eigenvalues and eigenforms of one Laplacian."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._checks import positive_integer, truth_value
from .._complex import Basis, Complex, eigenproblem, has_artefacts, with_rows
from .._eigen import (
    Exclusion,
    Pencil,
    Request,
    Solution,
    block_width,
    eigenvalues,
    rayleigh_quotients,
)
from .._errors import InputError
from .._jax import default_float, held_constant, is_concrete
from .._linalg import one_blas_thread
from .._status import CONVERGENCE_ADVICE, Cause, Details, Status, nan_if_failed, reported
from .eigenforms import Spectrum
from .options import DEFAULT_MAX_PRODUCTS, DEFAULT_TOL, checked_max_products, checked_tol
from .starts import Solved, solve

_STIFF_ADVICE = (
    "Rounding holds it there, so more products would not help. Merge the ends of the stiffest "
    "edges, or leave out the weakest."
)


def spectrum(
    complex_: Complex,
    degree: int = 0,
    count: int = 20,
    *,
    tol: float = DEFAULT_TOL,
    start: Spectrum | None = None,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    throw: bool = True,
) -> Spectrum:
    """Return the `count` lowest solutions of L_k ω = λ S_k ω, for k = `degree`.

    Values and forms work under `jit`, `grad`, `jvp`, `hessian` and `vmap`. The copies of a repeated
    eigenvalue share the derivative of their mean.

    Args:
        complex_: Any complex.
        degree: The degree of the forms.
        count: How many eigenvalues, zeros included.
        tol: The largest relative residual. Eigenvalues are good to about its square, and
            derivatives to about itself. Below 1e-5 it needs 64-bit floats.
        start: The spectrum of a similar shape, on this grid or another, to start from. From
            100,000 rows on, a coarser grid takes its place where that gives the better start.
        max_products: The limit on applications of the Laplacian.
        throw: If false, a failure that depends on the arrays' values raises nothing. The result's
            `ok` and `status` then tell, and its values are NaN.

    Raises:
        InputError: If there are fewer cells than `count`.
        ConvergenceError: If the tolerance is not reached.
    """
    return spectrum_without(complex_, degree, count, None, tol, start, max_products, throw)


def spectrum_without(
    complex_: Complex,
    degree: int,
    count: int,
    excluded: Float[Array, "cells any"] | None,
    tol: float = DEFAULT_TOL,
    start: Spectrum | None = None,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    throw: bool = True,
) -> Spectrum:
    """Return the `spectrum` of the forms that are orthogonal to some eigenforms."""
    problem = eigenproblem(complex_, degree)
    count, tol, throw = (
        positive_integer("count", count),
        checked_tol(tol),
        truth_value("throw", throw),
    )
    pencil, size = problem.pencil, complex_.size(degree)
    earlier = None if start is None else _checked_start(start, degree, problem.basis)

    def too_few(cells: object, *_: object) -> str:
        return (
            f"`count` is {count}, but degree {degree} has only {cells} cells, and so no more "
            "eigenvalues. Lower `count`, or use more cells."
        )

    def not_converged(_: object, products: object, residual: object, is_rounded: object) -> str:
        advice = _STIFF_ADVICE if is_rounded and not pencil.can_assemble else CONVERGENCE_ADVICE
        return (
            f"The eigensolver did not converge: after {products} products the residual is "
            f"{residual:.1e}, and {tol:g} was asked for. {advice}"
        )

    if count > pencil.rows and (throw or not pencil.rows):
        raise InputError(too_few(size if is_concrete(size) else f"up to {pencil.rows}"))
    wanted = np.int32(min(count, pencil.rows))
    request = Request(
        wanted, np.asarray(tol, default_float()), np.int32(checked_max_products(max_products))
    )
    exclusion = None
    if excluded is not None:
        vectors = with_rows(excluded, pencil.rows)
        vectors = vectors if problem.scale is None else vectors / problem.scale[:, None]
        exclusion = Exclusion(held_constant(vectors), pencil.size)
    with one_blas_thread():
        pairs = solve(complex_, degree, problem, request, block_width(count), earlier, exclusion)
        # Values from the host are exact already, and need their pencil only for a derivative.
        needed = pencil if pencil.can_assemble or not is_concrete(pencil) else None
        question = request, exclusion and jax.tree_util.Partial(Exclusion, *exclusion)
        inputs = Solution(pairs, *question), complex_.status.code, problem.source, count, throw
        values, code, worst = _finished(needed, pencil.size, problem.basis.resolution, *inputs)
        details: Details = {Cause.TOO_FEW_CELLS: too_few, Cause.NOT_CONVERGED: not_converged}
        values, vectors = reported(
            (values, pairs.vectors),
            code,
            throw,
            details,
            pencil.size,
            pairs.products,
            worst,
            pairs.is_rounded,
            told=Cause.BLURRED,
        )
    solved = Solved(problem.basis, pairs._replace(vectors=vectors), problem.grid)
    lazy = solved, pencil, question, problem.scale, problem.source
    return Spectrum(values, Status(code), *lazy, int(degree), problem.length or pencil.rows, throw)


def _checked_start(start: Spectrum, degree: int, basis: Basis) -> Solved:
    if not isinstance(start, Spectrum):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier Spectrum.")
    if (start._degree, start._solved.basis.kind) != (degree, basis.kind):
        raise InputError(
            f"`start` is a spectrum of degree {start._degree} of {start._solved.basis.kind}. "
            f"Give one of degree {degree} of {basis.kind}, or none."
        )
    return held_constant(start._solved)


@functools.partial(jax.jit, static_argnums=(6, 7))
def _finished(
    pencil: Pencil | None,
    size: Array,
    resolution: Array | None,
    solution: Solution,
    code: Array,
    source: Array,
    count: int,
    throw: bool,
) -> tuple[Array, Array, Array]:
    """Return the differentiable values, the code of their `Status`, and the worst residual."""
    pairs, request = solution.pairs, solution.request
    # Reverse mode then reads the inputs, and not copies of them in other shapes.
    of_pencil = jax.checkpoint(rayleigh_quotients, static_argnums=(2,))
    quotients = pairs.values if pencil is None else of_pencil(pencil, solution, throw)
    values, is_cut = eigenvalues(quotients, request.wanted, size, request.tol)
    code |= Cause.TOO_FEW_CELLS.where(size < count)
    code |= Cause.NOT_CONVERGED.where(~pairs.converged) | Cause.CLUSTER_CUT.where(is_cut > 0)
    code |= Cause.UNRESOLVED.where(has_artefacts(resolution, pairs, count))
    return (
        nan_if_failed(with_rows(values, count), code, source),
        code,
        jnp.max(pairs.residuals[:count]),
    )

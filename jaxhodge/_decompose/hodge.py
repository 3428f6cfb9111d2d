"""The Hodge decomposition of a form, on any complex."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from .._complex import Complex, apply_star, kernel
from .._errors import InputError
from .._jax import default_float, is_concrete, matmul, raise_if
from .._linalg import SparseMatrix
from .._spectral import spectrum
from .projection import project

# The tightest tolerances that the eigensolver reaches reliably in each precision.
_BASIS_TOL = {"float32": 1e-3, "float64": 1e-10}


class Decomposition(eqx.Module):
    """The result of `decompose`: three forms, orthogonal under S_k, whose sum is the input."""

    exact: Float[Array, " cells"]
    """The part D α. For a vector field of degree 1, the gradient."""
    coexact: Float[Array, " cells"]
    """The part S⁻¹ Dᵀ S β. For a vector field of degree 1, the curl."""
    harmonic: Float[Array, " cells"]
    """The part in the kernel of L_k."""


def decompose(complex_: Complex, degree: int, form: Float[ArrayLike, " cells"]) -> Decomposition:
    """Split a form into its exact, coexact and harmonic parts.

    On grids and meshes, `to_form` and `to_field` of the complex convert from and to fields. The
    parts are differentiable in the form, and with diagonal stars in the geometry too.
    """
    zeros = kernel(complex_, degree)
    star = complex_.star(degree)
    form = _checked_form(form, star.shape[0], degree)
    nothing = jnp.zeros_like(form)
    exact = project(complex_.coboundary(degree - 1), star, form) if degree > 0 else nothing
    rest = form - exact
    if degree == complex_.dim:
        return Decomposition(exact, nothing, rest)
    if is_concrete(zeros) and zeros == 0:
        return Decomposition(exact, rest, nothing)
    if isinstance(star, SparseMatrix):
        # Projecting on the coexact forms would take this star's inverse, which is dense.
        basis = harmonic_basis(complex_, degree)
        harmonic = matmul(basis, matmul(basis.T, apply_star(star, rest)))
        return Decomposition(exact, rest - harmonic, harmonic)
    star = raise_if(
        star,
        jnp.any(star <= 0),
        f"The star of degree {degree} has zero entries, so orthogonal parts are not unique. "
        'Use star="whitney".',
    )
    coexact = project(complex_.coboundary(degree).T, 1 / star, star * rest) / star
    return Decomposition(exact, coexact, rest - coexact)


def harmonic_basis(complex_: Complex, degree: int) -> Float[Array, "cells holes"]:
    """Return a basis of the kernel of L_k in columns, orthonormal under S_k.

    Its size is a Betti number: β_k under tangential conditions, and β_{n-k} under normal ones.
    """
    zeros = kernel(complex_, degree)
    if not is_concrete(zeros):
        raise InputError(
            "The number of harmonic forms is not known under jit. "
            "Use spectrum(complex_, degree, count).forms, whose first columns they are."
        )
    if zeros == 0:
        return jnp.zeros((complex_.star(degree).shape[0], 0))
    return spectrum(complex_, degree, int(zeros), tol=_BASIS_TOL[default_float().name]).forms


def _checked_form(form: ArrayLike, cells: int, degree: int) -> Float[Array, " cells"]:
    """Return `form` as an array of floats, if it has one finite number for each cell."""
    form = jnp.asarray(form, default_float())
    if form.shape != (cells,):
        raise InputError(
            f"The form has shape {form.shape}, but degree {degree} has {cells} cells. Give one "
            "number for each cell; the complex's `to_form` makes them from a field."
        )
    return raise_if(form, ~jnp.all(jnp.isfinite(form)), "The form has NaN or infinite entries.")

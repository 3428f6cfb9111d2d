"""A function of a Laplacian, from its lowest modes."""

import dataclasses
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from .._complex import Complex, apply_star, checked_forms
from .._eigen import kept_pairs, matrix_function
from .._errors import InputError
from .._jax import einsum, held_constant, matmul
from .._status import Cause, Status, nan_if_failed, reported
from .eigenforms import modes_of, solution_of
from .lowest import spectrum
from .options import DEFAULT_MAX_PRODUCTS, DEFAULT_TOL

_CLUSTER_CUT = (
    "The last eigenvalue repeats more often than the solver kept track of, so the sum over its "
    "forms would be arbitrary. Raise `count` to take in every copy."
)


class SpectralFunction(eqx.Module):
    """The operator Σ f(λ_i) ω_i ω_iᵀ S. See `spectral_function`.

    `F @ form` applies it to a form, or to forms in columns.
    """

    status: Status
    """Why the solve failed, or why it is doubtful."""
    _complex: Complex
    _forms: Float[Array, "*batch cells width"]
    _reduced: Float[Array, "*batch width width"]
    _is_kept: Bool[Array, "*batch width"]
    _matrix: Float[Array, "*batch width width"]
    _degree: int = eqx.field(static=True)
    _throw: bool = eqx.field(static=True)

    @property
    def ok(self) -> ArrayLike:
        """Whether the solve succeeded. Where it did not, every result is NaN."""
        return self.status.ok

    def __matmul__(self, form: ArrayLike) -> Float[Array, "cells *forms"]:
        form = checked_forms(form, len(self._forms), self._degree)
        parts = matmul(self._forms.T, apply_star(self._complex.star(self._degree), form))
        return matmul(self._forms, matmul(self._matrix, parts))

    def at(self, points: ArrayLike) -> Float[Array, " points"]:
        """Return Σ f(λ_i) |ω_i(x)|² at points in rows: the heat signature for f = exp(−tλ)."""
        fields = self._complex.at(self._degree, self._forms, points)
        fields = fields.reshape(len(fields), -1, len(self._matrix))
        return einsum("pci,ij,pcj->p", fields, self._matrix, fields)

    def diagonal(self) -> Float[Array, " cells"]:
        """Return Σ f(λ_i) ω_i² on every cell. For degree 0 that is `at` the vertices."""
        return jnp.sum(matmul(self._forms, self._matrix) * self._forms, axis=1)

    def with_function(self, f: Callable[[Array], ArrayLike]) -> "SpectralFunction":
        """Return the operator of another function, with no new solve."""
        if not callable(f):
            raise InputError(f"`f` is a {type(f).__name__}. Give a function of one eigenvalue.")
        matrix = matrix_function(f, self._reduced, self._is_kept)
        code = self.status.code & ~Cause.BAD_FUNCTION.where(True)
        code |= Cause.BAD_FUNCTION.where(Status(code).ok & ~jnp.all(jnp.isfinite(matrix)))
        own = code & Cause.BAD_FUNCTION.where(True)
        matrix = reported(nan_if_failed(matrix, code), own, self._throw)
        return dataclasses.replace(self, status=Status(code), _matrix=matrix)


def spectral_function(
    complex_: Complex,
    degree: int,
    f: Callable[[Array], ArrayLike],
    count: int,
    tol: float = DEFAULT_TOL,
    *,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    throw: bool = True,
) -> SpectralFunction:
    """Return Σ f(λ_i) ω_i ω_iᵀ S over the `count` lowest modes of L_k, for k = `degree`.

    Its derivative is right at repeated values too, also when the change splits them.

    Args:
        complex_: Any complex.
        degree: The degree of the forms.
        f: A real JAX function of one eigenvalue. Its own parameters are differentiable too.
        count: How many modes, zeros included. Further copies of the last value are added.
        tol: As in `spectrum`.
        max_products: As in `spectrum`.
        throw: As in `spectrum`.
    """
    solved = spectrum(complex_, degree, count, tol=tol, max_products=max_products, throw=throw)
    solution, size = solution_of(solved)
    forms, reduced = modes_of(solved, len(solution.pairs.values), rotates=False)
    is_kept, is_cut = kept_pairs(jnp.diagonal(held_constant(reduced)), solution.request, size)
    own = Cause.CLUSTER_CUT.where(is_cut & solved.ok)
    reduced = reported(reduced, own, throw, {Cause.CLUSTER_CUT: lambda: _CLUSTER_CUT})
    parts = complex_, forms, reduced, is_kept, reduced, int(degree), bool(throw)
    return SpectralFunction(Status(solved.status.code | own), *parts).with_function(f)

"""The lowest eigenvalues and eigenforms of one Laplacian."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import in_numpy, is_concrete, positive_integer, raise_if
from .._complex import Complex, Solved, laplacian
from .._errors import DerivativeError, InputError
from .._jax.transforms import without_derivative
from .._solvers import block_width
from .solve import DEFAULT_MAX_PRODUCTS, DEFAULT_TOL, solve

_NO_FORM_DERIVATIVE = (
    "Eigenforms and residuals have no derivative here; only eigenvalues do. "
    "To hold them constant, use those of jax.lax.stop_gradient(spectrum)."
)


class Spectrum(eqx.Module):
    """The result of `spectrum`. Pass it as `start` to speed up a similar problem."""

    eigenvalues: Float[Array, " count"]
    """Ascending, with zeros and every copy of a repeated value. Differentiable."""
    _solved: Solved

    @property
    def forms(self) -> Float[Array, "cells count"]:
        """The eigenforms in columns, orthonormal under S_k. Asking for a derivative raises."""
        operator, pairs = self._constants()
        if self.eigenvalues.ndim > 1:
            return jax.vmap(lambda one: one.forms)(self)
        forms = operator._to_forms(_signed(pairs.vectors[:, : len(self.eigenvalues)]))
        if is_concrete(operator._size):
            forms = forms[: int(operator._size)]
        return without_derivative(forms, self.eigenvalues, _NO_FORM_DERIVATIVE)

    @property
    def residuals(self) -> Float[Array, " count"]:
        """‖L ω − λ S ω‖ in the norm of S⁻¹, relative to the largest of the eigenvalues."""
        residuals = self._constants().pairs.residuals[..., : self.eigenvalues.shape[-1]]
        return without_derivative(residuals, self.eigenvalues, _NO_FORM_DERIVATIVE)

    @property
    def products(self) -> Int[Array, ""]:
        """How often the solver applied this Laplacian to its block of vectors."""
        return self._solved.pairs.products

    def _constants(self) -> Solved:
        # The tangent of a spectrum is a Spectrum too, and this integer's tangent gives it away.
        if self.products.dtype == jax.dtypes.float0:
            raise DerivativeError(_NO_FORM_DERIVATIVE)
        return self._solved


def spectrum(
    complex_: Complex,
    degree: int = 0,
    count: int = 20,
    *,
    tol: float = DEFAULT_TOL,
    start: Spectrum | None = None,
    max_products: int = DEFAULT_MAX_PRODUCTS,
) -> Spectrum:
    """Return the `count` lowest solutions of L_k ω = λ S_k ω, for k = `degree`.

    Works under `jit`, `grad`, `jvp` and `vmap`. The copies of a repeated eigenvalue share the
    derivative of their mean.

    Args:
        complex_: Any complex.
        degree: The degree of the forms.
        count: How many eigenvalues, zeros included.
        tol: The largest relative residual. Eigenvalues are good to about its square, and
            derivatives to about itself. Below 1e-5 it needs 64-bit floats.
        start: The spectrum of a similar shape, on this grid or another, to start from. From
            100,000 rows on, a coarser grid takes its place where that gives the better start.
        max_products: The limit on applications of the Laplacian.

    Raises:
        InputError: If there are fewer cells than `count`.
        ConvergenceError: If the tolerance is not reached.
    """
    operator = laplacian(complex_, degree)
    count = positive_integer("count", count)
    if not isinstance(start, Spectrum | None):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier Spectrum.")

    def too_few(cells: object) -> str:
        return (
            f"`count` is {count}, but degree {degree} has {cells} cells, and so no more "
            "eigenvalues. Lower `count`, or use more cells."
        )

    if count > operator._rows and not is_concrete(operator._size):
        raise InputError(too_few(f"at most {operator._rows}"))
    wanted = raise_if(
        jax.device_put(np.int32(count)),
        count > in_numpy(operator._size),
        too_few("fewer"),
        detail=lambda: too_few(f"only {operator._size}"),
    )
    values, solved = solve(
        operator,
        wanted,
        block_width(count),
        tol=tol,
        max_products=positive_integer("max_products", max_products),
        start=None if start is None else start._solved,
    )
    solved.laplacian._warn_if_unresolved(solved.pairs, wanted)
    return Spectrum(values[:count], solved)


@jax.jit
def _signed(vectors: Float[Array, "rows count"]) -> Float[Array, "rows count"]:
    """Make each vector's largest entry positive."""
    peaks = jnp.take_along_axis(vectors, jnp.argmax(jnp.abs(vectors), axis=0)[None], axis=0)
    return vectors * jnp.sign(peaks)

"""The result of `spectrum`. Its forms get their derivatives only when they are asked for."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._complex import with_rows
from .._eigen import Eigenpairs, Pencil, Solution, invariant_subspace, quotients_of
from .._errors import DerivativeError
from .._jax import default_float, held_constant, is_concrete, without_derivative
from .._status import Status, nan_if_failed
from .starts import Solved

_NO_RESIDUAL_DERIVATIVE = (
    "Residuals have no derivative. To hold them constant, use jax.lax.stop_gradient."
)
_NOT_IN_TANGENT = (
    "The tangent of a Spectrum holds only that of its eigenvalues. Eigenforms get theirs on "
    "demand: return `.forms` from the function that is differentiated."
)


class Spectrum(eqx.Module):
    """The result of `spectrum`. Pass it as `start` to speed up a similar problem."""

    eigenvalues: Float[Array, "*batch count"]
    """Ascending, with zeros and every copy of a repeated value. Differentiable, also twice."""
    status: Status
    """Why the solve failed, or why it is doubtful."""
    _solved: Solved
    _pencil: Pencil
    _question: Any
    """What a `Solution` has beside its pairs."""
    _scale: Any
    _source: Any
    _degree: int = eqx.field(static=True)
    _length: int = eqx.field(static=True)
    _throw: bool = eqx.field(static=True)

    @property
    def ok(self) -> ArrayLike:
        """Whether the solve succeeded. Where it did not, the values and forms are NaN."""
        return self.status.ok

    @property
    def forms(self) -> Float[Array, "*batch cells count"]:
        """The eigenforms in columns, orthonormal under S_k, each with its largest entry positive.

        They are differentiable. Those of a repeated value follow their span, and do not turn in it.
        """
        self._constants()
        if self.eigenvalues.ndim > 1:
            return jax.vmap(lambda one: one.forms)(self)
        return modes_of(self, self.eigenvalues.shape[-1], rotates=True)[0]

    @property
    def residuals(self) -> Float[Array, "*batch count"]:
        """‖L ω − λ S ω‖ in the norm of S⁻¹, relative to the largest of the eigenvalues."""
        residuals = self._constants().residuals[..., : self.eigenvalues.shape[-1]]
        return without_derivative(residuals, self.eigenvalues, _NO_RESIDUAL_DERIVATIVE)

    @property
    def products(self) -> Int[Array, "*batch"]:
        """How often the solver applied the Laplacian to its block of vectors."""
        return self._solved.pairs.products

    def _constants(self) -> Eigenpairs:
        # The tangent of a spectrum is a Spectrum too, and this integer's tangent gives it away.
        if self._solved.pairs.products.dtype == jax.dtypes.float0:
            raise DerivativeError(_NOT_IN_TANGENT)
        return self._solved.pairs


def solution_of(spectrum: Spectrum) -> tuple[Solution, Any]:
    """Return the solver's result, and the number of cells."""
    return Solution(spectrum._solved.pairs, *spectrum._question), spectrum._pencil.size


def modes_of(spectrum: Spectrum, count: int, rotates: bool) -> tuple[Array, Array]:
    """Return `count` forms of the `invariant_subspace`, and its matrix."""
    pencil, (solution, size) = spectrum._pencil, solution_of(spectrum)
    length = int(np.asarray(size)) if is_concrete(size) else spectrum._length
    # Pairs from the host are exact already, and need their pencil only for a derivative.
    needed = pencil if (pencil.can_assemble and not rotates) or not is_concrete(pencil) else None
    inputs = needed, held_constant(solution), spectrum._scale, spectrum.status.code
    return _modes(*inputs, spectrum._source, length, count, rotates, spectrum._throw)


@functools.partial(jax.jit, static_argnums=(5, 6, 7, 8))
def _modes(
    pencil: Pencil | None,
    solution: Solution,
    scale: Array | None,
    code: Array,
    source: Array,
    length: int,
    count: int,
    rotates: bool,
    throw: bool,
) -> tuple[Array, Array]:
    vectors, reduced = solution.pairs.vectors, jnp.diag(solution.pairs.values)
    if pencil is not None:
        # Its reverse pass would store seventeen blocks of vectors, which are quick to form again.
        following = jax.checkpoint(invariant_subspace, static_argnums=(2, 3))
        vectors, reduced = following(pencil, solution, rotates, throw)
        exact = jnp.diag(quotients_of(held_constant(pencil), solution.pairs))
        reduced = exact + (reduced - jax.lax.stop_gradient(reduced))
    forms = with_rows(vectors.T, count).T.astype(default_float())
    forms = forms if scale is None else forms * scale[:, None]
    if rotates:
        constants = jax.lax.stop_gradient(forms)
        peaks = jnp.take_along_axis(constants, jnp.argmax(jnp.abs(constants), axis=0)[None], axis=0)
        forms *= jnp.sign(peaks)
    return nan_if_failed(with_rows(forms, length), code, source), reduced

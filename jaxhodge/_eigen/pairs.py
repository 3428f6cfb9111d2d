"""What every eigensolver is asked, and what it answers."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .._jax import default_float

# Eight float32 numbers fill a vector register, and few distinct widths mean few compilations.
_WIDTH_STEP, _CROWD_STEP = 8, 32


class Request(NamedTuple):
    """How far a solver is to go. These are data, so that one program serves all their values."""

    wanted: Any
    """How many pairs must converge, zeros included. The others only speed these up."""
    tol: Any
    max_products: Any


class Exclusion(NamedTuple):
    """Vectors to stay orthogonal to. They are orthogonal under the mass, and of any length."""

    vectors: Float[Array, "rows any"]
    size: Int[Array, ""]
    """They are zero from this row on."""


class Eigenpairs(NamedTuple):
    """Ascending approximate eigenvalues, and vectors that are orthonormal under the mass."""

    values: Float[Array, "*stack width"]
    vectors: Float[Array, "*stack rows width"]
    residuals: Float[Array, "*stack width"]
    """‖L x − λ M x‖ in the norm of M⁻¹, relative to the last wanted value."""
    products: Int[Array, "*stack"]
    """How often the operator was applied to the block."""
    converged: Bool[Array, "*stack"]
    is_rounded: Bool[Array, "*stack"]
    """Whether rounding has held a residual above the tolerance."""

    @classmethod
    def layout(cls, rows: int, width: int, dtype: np.dtype) -> "Eigenpairs":
        """Return the shapes and types of the result of a solver whose vectors have `dtype`."""
        shapes = (width,), (rows, width), (width,), (), (), ()
        parts: Any = map(
            jax.ShapeDtypeStruct, shapes, (default_float(), dtype, dtype, np.int32, bool, bool)
        )
        return cls(*parts)


def block_width(count: int, zeros: int = 0) -> int:
    """Return how many vectors to iterate on. The spare ones open a gap above the last value."""
    wanted, crowd = count + min(zeros, _WIDTH_STEP), max(zeros - _WIDTH_STEP, 0)
    width = _WIDTH_STEP * math.ceil(max(1.3 * wanted, wanted + 6) / _WIDTH_STEP)
    # Further zeros need no spare vectors of their own.
    return width + _CROWD_STEP * math.ceil(crowd / _CROWD_STEP)

"""The eigenproblem L x = λ M x, as a solver and the derivative rule see it."""

import abc
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._jax import change_of
from .._linalg import MixedSystem


class Pencil(eqx.Module):
    """A positive semidefinite stiffness L and a definite mass M, which need not be diagonal.

    Blocks of vectors have `rows` rows, and are zero from `size` on. The operators are
    differentiable in the pencil's arrays. The hints are not differentiated.
    """

    if TYPE_CHECKING:

        @property
        def size(self) -> Any:
            """The number of rows before the padding."""

        @property
        def kernel(self) -> Any:
            """The exact number of zero eigenvalues."""

    else:
        size: eqx.AbstractVar[Int[ArrayLike, ""]]
        kernel: eqx.AbstractVar[Int[ArrayLike, ""]]

    @property
    @abc.abstractmethod
    def rows(self) -> int:
        """The static number of rows, padding included."""

    @abc.abstractmethod
    def stiffness(self, block: Float[Array, "rows width"]) -> Float[Array, "rows width"]:
        """Return L `block`."""

    @abc.abstractmethod
    def mass(self, block: Float[Array, "rows width"]) -> Float[Array, "rows width"]:
        """Return M `block`."""

    def energies(self, block: Float[Array, "rows width"]) -> Float[Array, " width"]:
        """Return xᵀ L x for each column. A sum of squares keeps the digits that this cancels."""
        return jnp.sum(block * self.stiffness(block), axis=0)

    def energy_changes(
        self, tangent: Any, block: Float[Array, "rows width"]
    ) -> Float[Array, " width"]:
        """Return xᵀ dL x for each column. The pencil's `tangent` may have symbolic zeros."""
        return change_of(lambda pencil: pencil.energies(block), self, tangent)

    def following(self, block: Float[Array, "rows width"]) -> Float[Array, "rows width"]:
        """Return `block`, with the derivative that keeps the forms which it stands for constant."""
        return block

    @abc.abstractmethod
    def mixed_system(self) -> MixedSystem:
        """Hint: on the host, the rows before the padding in a form that can be factorised."""

    @property
    def can_assemble(self) -> bool:
        """Whether the next hint exists, with which a compiled program needs no host."""
        return False

    @property
    def deflated(self) -> Int[ArrayLike, ""]:
        """How many zero modes are left out of the problem, beside those of the `kernel`."""
        return np.int32(0)

    @property
    def is_stiff(self) -> bool:
        """Hint: whether whole regions of rows may be far stiffer than others."""
        return False

    def assembled(self, dtype: np.dtype) -> Any:
        """Hint: the same problem as a `MatrixPencil` in this precision."""
        raise NotImplementedError

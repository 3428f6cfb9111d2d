"""What every eigensolver does."""

import abc

import equinox as eqx
import jax.numpy as jnp

from .._jax import default_float
from .guess import Guess
from .pairs import Eigenpairs, Exclusion, Request
from .pencil import Pencil


class Eigensolver(eqx.Module):
    """A method for the lowest eigenpairs of a `Pencil`. Its fields are its static options."""

    @property
    def dtype(self) -> jnp.dtype:
        """The type of the vectors."""
        return default_float()

    def prepared(self, pencil: Pencil) -> Pencil:
        """Return what `solve` needs of a pencil, so that one program serves all kinds of them."""
        return pencil.assembled(self.dtype) if pencil.can_assemble else pencil

    @abc.abstractmethod
    def solve(
        self,
        pencil: Pencil,
        request: Request,
        guess: Guess,
        exclusion: Exclusion | None = None,
    ) -> Eigenpairs:
        """Return as many pairs as `guess` has values, and use up its vectors.

        This is never differentiated. A failure is told in the result, and not raised.
        """

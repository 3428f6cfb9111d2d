"""The options that the entry points share."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp

from .._checks import positive_integer, relative_tolerance, truth_value
from .._errors import InputError
from .._jax import default_float

DEFAULT_TOL = 1e-3
DEFAULT_MAX_PRODUCTS = 50_000
DEFAULT_MAX_MEMORY = 4e9
# Below this, rounding in float32 decides the residual on all but the coarsest grids.
_LEAST_FLOAT32_TOL = 1e-5
# A coarse solution differs from the fine one by more than this anyway.
COARSE_TOL = 1e-3
# Errors are pooled over modes, and at a corner the grids of fewer too often agree by chance.
_LEAST_CANDIDATES = 7


class Options(NamedTuple):
    """The arguments of `reduced_spectra` that are the same on every level."""

    count: int  # type: ignore[assignment]
    sets: tuple[str, ...]
    tol: float
    max_zeros: int
    max_products: int
    throw: bool
    widens: bool = True
    """Whether the errors take in the features that are too thin for the grid."""

    @property
    def candidates(self) -> int:
        """How many values to solve for: extrapolation can bring higher ones into the count."""
        return max(self.count + max(2, self.count // 6), _LEAST_CANDIDATES)

    def solved_sets(self, gauge: str | None) -> tuple[str, ...]:
        """Return the problems to solve for `sets`. The `gauge` that C needs comes first."""
        needed = (gauge,) if gauge and "C" in self.sets else ()
        return tuple(dict.fromkeys(needed + self.sets))


def checked_options(
    dim: int,
    count: int,
    sets: Sequence[str] | None,
    tol: float = DEFAULT_TOL,
    max_zeros: int = 8,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    throw: bool = True,
) -> Options:
    """Return the options of a caller, unless one of them cannot be used."""
    existing = "NTC"[:dim]
    if sets is not None and (not sets or not set(sets) <= set(existing)):
        raise InputError(f"`sets` is {sets!r}. In {dim}D, choose from {', '.join(existing)}.")
    return Options(
        positive_integer("count", count),
        tuple(name for name in existing if sets is None or name in sets),
        checked_tol(tol),
        positive_integer("max_zeros", max_zeros),
        checked_max_products(max_products),
        truth_value("throw", throw),
    )


def checked_tol(tol: float) -> float:
    """Return the eigensolver's tolerance, if the floats in use can reach it."""
    tol = relative_tolerance("tol", tol)
    if tol < _LEAST_FLOAT32_TOL and default_float() != jnp.float64:
        raise InputError(
            f"A tolerance of {tol:g} needs 64-bit floats. Call "
            f'jax.config.update("jax_enable_x64", True), or ask for {_LEAST_FLOAT32_TOL:g} or more.'
        )
    return tol


def checked_max_products(max_products: int) -> int:
    """Return the limit on a solver's products, within the range of its counter."""
    return min(positive_integer("max_products", max_products), 2**30)

"""A derivative on a small grid, as the one program that `jit` would make of it.

Apart, its steps cost JAX more time than their arithmetic, and compile anew whenever an
optimisation takes the shape past one of their sizes.
"""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array

from .._complex import Sampling
from .._eigen import FilteredSolver, precise_solver
from .._jax import is_differentiated, known
from .._status import Cause
from .limits import Limits, extrapolated
from .options import Options
from .sets import solve_sets
from .step import Start

Result = tuple[Limits, dict[str, Start]]
# So many zeros fit among the spare vectors of the block that a connected shape has anyway.
_FEW_ZEROS = 4
# A block that is chosen for the shape's own Betti numbers may avoid these.
_CROWDED = sum(
    1 << cause
    for cause in (Cause.TOO_MANY_ZEROS, Cause.NOT_CONVERGED, Cause.CURLS_MIXED, Cause.CLUSTER_CUT)
)


def in_one_program(
    sampling: Sampling, options: Options, starts: dict[str, Start], is_same_level: bool, order: int
) -> Result | None:
    """Return the limits and the coarsest modes, or None where separate steps do better."""
    if not (sampling.suits_one_program and is_differentiated(sampling)):
        return None
    result, is_final = _whole(sampling, starts, options, is_same_level, order)
    return result if known(is_final) else None


@functools.partial(jax.jit, static_argnums=(2, 3, 4))
def _whole(
    sampling: Sampling, starts: dict[str, Start], options: Options, is_same_level: bool, order: int
) -> tuple[Result, Array]:
    options = options._replace(max_zeros=_FEW_ZEROS)
    run = solve_sets(sampling.measured(), options, starts, is_same_level, lambda *_: None)
    limits, pairs = extrapolated(run, None, options, order)[0], run.modes.start.pairs
    can_finish = precise_solver(FilteredSolver(pairs.vectors.dtype)) is not None
    is_final = (limits.code & _CROWDED == 0) & ~(jnp.any(pairs.is_rounded) & can_finish)
    return (limits, run.starts(0)), is_final

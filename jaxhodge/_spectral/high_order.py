"""N, T and C from the spline star, whose values need no extrapolation."""

import functools
import warnings

import jax
import jax.numpy as jnp
from jaxtyping import Array

from .._complex import Medium
from .._eigen import eigenvalues
from .._errors import JaxhodgeWarning
from .._grid import Splines
from .._progress import Progress
from .._status import Cause, Details, nan_if_failed
from ..shapes import LevelSet
from .limits import Limits
from .options import Options
from .result import ReducedSpectra, reported_spectra

# Values are copies of one if they agree to 1e-9, which is as far as rounding lets them.
_CLUSTER_TOL = 1e-5


def spline_spectra(
    method: Splines,
    shape: LevelSet,
    medium: Medium | None,
    options: Options,
    rtol: float | None,
    max_memory: float,
    progress: Progress | None,
    details: Details,
) -> ReducedSpectra:
    """Return `reduced_spectra` for checked arguments."""
    problem = shape, medium, options.sets, options.count, options.tol, progress
    if rtol is None:
        found = method.spectra(*problem)
    else:
        found, method, obstacles = method.refined(*problem, rtol, max_memory)
        for message in obstacles:
            warnings.warn(message, JaxhodgeWarning, stacklevel=5)
    limits = _limits(*map(jnp.asarray, found[:4]), options.sets, options.count)
    grid = method.grid
    return reported_spectra(limits, grid, options.throw, details, ({}, grid), method.order // 2)


@functools.partial(jax.jit, static_argnums=(4, 5))
def _limits(
    values: Array, errors: Array, betti: Array, code: Array, sets: tuple[str, ...], count: int
) -> Limits:
    each = jax.vmap(eigenvalues, (0, None, None, None))
    values, is_cut = each(values, count, values.shape[1] + 1, _CLUSTER_TOL)
    code |= Cause.CLUSTER_CUT.where(jnp.any(is_cut > 0) & (code == 0))
    values = nan_if_failed(values[:, :count], code)
    # An error may be infinite, and would then turn a derivative through it into NaN.
    errors = jnp.abs(jax.lax.stop_gradient(values)) * errors[:, :count]
    by_set = (dict(zip(sets, part, strict=True)) for part in (values, errors))
    return Limits(next(by_set), next(by_set), betti, code)

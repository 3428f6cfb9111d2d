"""Fitting a shape's parameters to eigenvalues."""

import itertools
import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import optax
from numpy.typing import ArrayLike

from ..._advice import entry_point, worded
from ..._checks import positive_integer, relative_tolerance
from ..._errors import InputError, JaxhodgeWarning
from ..._geometry import Grid
from ..._grid import Star
from ..._progress import Progress
from ...shapes import LevelSet
from ..constraints import Bounds, Constraints
from ..method import Method
from ..model import Journal
from ..parameters import Parameters, Penalty, require_simple_outlines
from ..result import Fit
from ..target import DEFAULT_RTOL, SetsLike, read_target
from .holes import with_holes
from .search import Attempt, Search

# Steps per stage. Least squares takes about 10 where it succeeds, and Adam some tens.
LEAST_SQUARES_STEPS, _DESCENT_STEPS = 25, 100
# Least squares factors a square matrix of the parameters, which takes seconds at this size.
_MOST_LEAST_SQUARES_PARAMETERS = 2000

_ADVICE = {
    "stalled": "Try more `starts`, and check that no value is missing. A higher `detail` gives a "
    "richer family of shapes. The family of `shape` may be too narrow.",
    "exhausted": "It ran out of steps. Raise `max_steps`, or fit again from this shape. Another "
    "`seed` gives other starts.",
    "blocked": "Further steps leave the grid or are not resolved. Use a larger or finer `grid`. A "
    "lower `detail` gives smoother shapes.",
}
_ROUGH_ADVICE = (
    "The grid's error is as large. Use a finer `grid`. A higher `count` or `detail` brings a finer "
    "grid. If the values are no more exact, give their `noise`."
)


@entry_point()
def fit(
    shape: LevelSet,
    target: Any,
    grid: Grid,
    *,
    star: Star = "smooth",
    order: int | None = None,
    weights: SetsLike | None = None,
    scale_free: bool = False,
    frozen: Sequence[str] = (),
    bounds: Bounds | None = None,
    scales: Mapping[str, ArrayLike] | None = None,
    penalty: Penalty | None = None,
    optimiser: optax.GradientTransformation | None = None,
    starts: int = 4,
    holes: int = 0,
    seed: int = 0,
    rtol: float = DEFAULT_RTOL,
    max_steps: int | None = None,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Change the parameters of `shape` until its eigenvalues match `target`.

    The loss is the squared misfit: the weighted mean of log(value / target)². Each start is
    fitted to the lowest values first, on a coarser grid if that resolves them, and the best is
    refined on `grid`. A result that does not match comes with a `JaxhodgeWarning`. A fit is a
    Python loop, and cannot itself be traced. The points of a `Spline` or `Polygon` move in steps
    that are smooth along the outline, which never crosses itself.

    Args:
        shape: The start: a shape, or any Equinox module that is a level set. Its parameters are
            its floating-point arrays, named by their path, as in "radius" or "shapes.0.center".
        target: The lowest nonzero eigenvalues, ascending and with none missing, as a mapping
            from any of "N", "T" and "C", or as any result that has those attributes.
        grid: The finest grid. It must hold every shape on the way.
        star: `"smooth"`, or `"spline"` for a match to more than three digits. That needs 64-bit
            floats and a small `rtol`, and about four cells to a wavelength.
        order: The degree of the splines, as in `grid_complex`.
        weights: By set, one number or one for each value: the inverse of its relative noise.
            A weight of 0 marks a value that is not known.
        scale_free: Match the ratios of the values only. The result's `scale` gives the size.
        frozen: Names of parameters, or of parts of the shape, that keep their values.
        bounds: `(lower, upper)` by name, as numbers or arrays. Equal ones freeze an entry.
        scales: By name, factors on how far a parameter moves in a step or a random start. By
            default each array moves the boundary equally.
        penalty: A non-negative function of the shape to add to the loss, such as a multiple of
            `perimeter`, `volume` or `distance_defect`.
        optimiser: An Optax optimiser without a line search, for many parameters. It sees them
            scaled so that learning rates near 0.1 suit any shape. The default is trust-region
            least squares, which needs far fewer steps.
        starts: The most starts to try. The first is `shape`, nudged off any symmetry. The
            others lie further from it, at random. The search ends when one matches.
        holes: If two starts do not match, start twice more with a round hole opened at the
            deepest point of `shape`, and so on up to this many holes. Each that halves the misfit
            stays, and makes the result a `shapes.Difference`.
        seed: Fixes the random starts.
        rtol: The misfit that counts as a match. Raise it to the noise of the values.
        max_steps: The most evaluations in one stage: 25, or 100 with an `optimiser`.
        journal: A mapping, such as a `shelve`, that keeps every solve. A repeated or interrupted
            call with the same arguments replays it, and goes on from where it ends.
        progress: Called with the number of starts done, their total and a label.

    Raises:
        InputError: If an argument cannot be used, or no start can be solved for on the grid.
    """
    constraints = Constraints.read(frozen, bounds, scales)
    parameters = Parameters(shape, grid, constraints)
    if not isinstance(optimiser, optax.GradientTransformation | None):
        raise InputError(f"`optimiser` is {optimiser!r:.60}. Give one such as optax.adam(0.1).")
    if max_steps is None:
        max_steps = LEAST_SQUARES_STEPS if optimiser is None else _DESCENT_STEPS
    starts, holes = positive_integer("starts", starts), whole_number("holes", holes)
    search = Search(
        read_target(target, grid.dim, weights, scale_free),
        grid,
        penalty,
        optimiser,
        relative_tolerance("rtol", rtol),
        positive_integer("max_steps", max_steps),
        np.random.default_rng(whole_number("seed", seed)),
        journal,
        progress,
        require_simple_outlines,
        Method.read(grid, star, order),
    )
    if optimiser is None and len(parameters.start) > _MOST_LEAST_SQUARES_PARAMETERS:
        raise InputError(
            f"The shape has {len(parameters.start)} free parameters, too many for least squares. "
            "Give an `optimiser`, such as optax.adam(0.1)."
        )

    families = itertools.chain(
        [parameters], itertools.islice(with_holes(shape, grid, constraints), holes)
    )
    result = report(search, search.best(families, starts))
    if result.status != "matched":
        warnings.warn(result.message, JaxhodgeWarning, stacklevel=3)
    return result


def whole_number(name: str, value: Any) -> int:
    """Return the option `value` as an integer, if it is one and not negative."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"`{name}` is {value!r}. Give a whole number, 0 or more.")
    return int(value)


def report(search: Search, attempt: Attempt) -> Fit:
    """Solve once more, for the errors, the Betti numbers and the warnings of the final shape."""
    target, model = search.target, attempt.model
    spectra = model.spectra(attempt.trial.vector)
    values, errors = (np.asarray(model.flatten(s), np.float64) for s in (spectra, spectra.error))
    misfit, scale = target.misfit(values), target.size_factor(values)
    if is_matched := misfit <= search.rtol:
        message = f"The shape matches the target, with a misfit of {misfit:.3%}."
    else:
        is_rough = misfit <= np.sqrt(np.mean((errors / values) ** 2))
        advice = _ROUGH_ADVICE if is_rough else None
        message = worded(
            f"The shape does not match the target: the misfit is {misfit:.2%}, and a match is "
            f"within {search.rtol:.2%}. {advice or _ADVICE[attempt.ending]}"
        )
    return Fit(
        shape=model.parameters.shape(attempt.trial.vector),
        status="matched" if is_matched else attempt.ending,
        message=message,
        misfit=misfit,
        residuals=target.split(target.log_ratios(values / scale**2)),
        spectra=target.split(values),
        error=target.split(errors),
        betti=spectra.betti,
        grid=search.grid,
        scale=scale,
        history=attempt.history,
        start_misfits=tuple(sorted(search.start_misfits)),
        evaluations=search.evaluations,
    )

"""The shape of a given volume that minimises a function of its spectra."""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._advice import entry_point
from ..._checks import positive_integer
from ..._errors import InputError, JaxhodgeWarning
from ..._geometry import Grid
from ..._grid import Star
from ..._progress import Progress
from ..._sets import HasSpectra
from ...shapes import LevelSet, Scale
from ..constraints import Bounds, Constraints
from ..field import enlarged_grid
from ..method import Method
from ..model import UNUSABLE
from ..parameters import Parameters, Penalty
from ..search import whole_number
from ..target import Vector
from .problem import Objective, Problem


@dataclasses.dataclass(frozen=True, eq=False)
class Design(HasSpectra):
    """The result of `design`.

    Attributes:
        shape: The best shape, as a `shapes.Scale` of the start's family to the wanted volume.
        value: The objective there, without the penalty.
        N: Its eigenvalues, like `T` and `C`. Those that `sets` leaves out are None.
        grid: The grid, scaled with the shape.
        status: "converged", or "exhausted" if the winning start ran out of steps.
        history: The objective plus the penalty at each improving step of that start.
        start_values: The same sum at the end of each start, ascending.
    """

    shape: Scale
    value: float
    spectra: Mapping[str, Vector]
    grid: Grid
    converged: bool
    history: tuple[float, ...] = dataclasses.field(repr=False)
    start_values: tuple[float, ...]

    @property
    def status(self) -> Literal["converged", "exhausted"]:
        return "converged" if self.converged else "exhausted"


@entry_point()
def design(
    shape: LevelSet,
    objective: Objective,
    grid: Grid,
    *,
    volume: float,
    count: int,
    sets: Sequence[str] = ("N",),
    star: Star = "smooth",
    order: int | None = None,
    frozen: Sequence[str] = (),
    bounds: Bounds | None = None,
    scales: Mapping[str, ArrayLike] | None = None,
    penalty: Penalty | None = None,
    starts: int = 4,
    seed: int = 0,
    max_steps: int = 60,
    progress: Progress | None = None,
) -> Design:
    """Minimise a function of the spectra over the shapes of one volume.

    Every shape is judged as if enlarged to `volume`, so the constraint holds as accurately as
    `grid` measures a volume. Optima tend to have repeated eigenvalues, where the k-th value has
    a kink. So L-BFGS works on a smooth stand-in for the sorted values, which is then sharpened.

    Args:
        shape: The start, as in `fit`, of any size that suits `grid`.
        objective: A differentiable function of an object whose `N`, `T` and `C` hold the lowest
            values, such as `lambda spectra: spectra.N[2]`.
        grid: A grid that holds the shapes on the way, which keep about the start's volume.
        volume: The volume, or in 2D the area, of the result.
        count: How many values of each set the objective gets.
        sets: Which sets it gets. The others are None.
        star: `"smooth"`, or `"spline"` to polish a design to five digits, as in `fit`.
        order: As in `fit`.
        frozen: As in `fit`. This and the next three refer to the shape before it is enlarged.
        bounds: As in `fit`.
        scales: As in `fit`.
        penalty: A non-negative function of the shape to add to the objective.
        starts: How many starts to try, as in `fit`.
        seed: Fixes the random starts.
        max_steps: About the most evaluations in each of a start's two runs, or three with splines.
        progress: As in `fit`.
    """
    if not isinstance(volume, numbers.Real) or not 0 < float(volume) < math.inf:
        raise InputError(f"`volume` is {volume!r}. Give a plain positive number.")
    if not sets:
        raise InputError('`sets` is empty. Give those that the objective reads, such as ["N"].')
    count, starts = positive_integer("count", count), positive_integer("starts", starts)
    max_steps = positive_integer("max_steps", max_steps)
    rng = np.random.default_rng(whole_number("seed", seed))
    parameters = Parameters(shape, grid, Constraints.read(frozen, bounds, scales))
    method, sets = Method.read(grid, star, order), list(dict.fromkeys(sets))
    problem = Problem(parameters, grid, method, objective, penalty, volume, count, sets)

    runs, refusal = [], None
    for index in range(starts):

        def report(total: float, done: int = index) -> None:
            if progress is not None:
                progress(done, starts, f"Start {done + 1}: {total:.6g}")

        try:
            runs.append(problem.run(parameters.random_start(index, rng), max_steps, report))
        except UNUSABLE as error:
            refusal = refusal or error
    if not runs:
        assert refusal is not None
        raise refusal

    runs.sort(key=lambda run: run.history[-1])
    best = runs[0]
    if not best.converged:
        message = "The design ran out of steps before it converged. Raise `max_steps`."
        warnings.warn(message, JaxhodgeWarning, stacklevel=3)
    # Solving once more lets through any warning about the final shape.
    values = np.asarray(problem.model.flatten(problem.model.spectra(best.vector)), np.float64)
    factor = problem.enlargement(float(method.volume(parameters.shape(best.vector), grid)))
    spectra = problem.by_set(values / factor**2)
    return Design(
        shape=Scale(parameters.shape(best.vector), factor),
        value=problem.exact(values / factor**2),
        spectra={name: np.asarray(getattr(spectra, name), np.float64) for name in problem.sets},
        grid=enlarged_grid(grid, factor),
        converged=best.converged,
        history=tuple(best.history),
        start_values=tuple(run.history[-1] for run in runs),
    )

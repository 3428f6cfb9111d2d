"""The loss of a spectral design, and its minimisation from one start."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Array, Float

from ..._errors import InputError
from ..._geometry import Grid
from ..._spectral import SpectralSets
from ..method import Method
from ..model import UNUSABLE, Model
from ..parameters import Parameters, Penalty
from ..target import Vector
from .soft_order import soft_sorted

Objective = Callable[[SpectralSets], Float[Array, ""]]

# The shares within which values are blended, one run of L-BFGS each. The last leaves a bias of
# about its own size where values repeat at the optimum.
_WIDTHS, _PRECISE_WIDTHS = (0.02, 0.003), (0.02, 0.002, 1e-4)
# Values solved for beyond `count`, so that those about to cross into it are seen coming.
_LOOKAHEAD = 3
# The weight of log(volume / first volume)² in the loss. It keeps the shape resolved and on the
# grid, and has no other effect, since the objective sees the shape at one volume.
_SIZE_ANCHOR = 0.1
# A run ends when a step gains less than this, where 1 is the effect of all values changing e-fold.
_LEAST_GAIN, _PRECISE_GAIN = 2e-5, 1e-7
# A slit that the smooth star blurs has a false eigenvalue near zero, which a minimiser would seek
# out. Its stated error passes this share by far, and that of a resolved value stays well below.
_MOST_ERROR = 0.25


class Evaluation(NamedTuple):
    """The objective plus the penalty at one shape, and the logarithm of its relative volume."""

    exact: float
    blended: float
    slope: Vector
    sensitivity: float
    growth: float
    growth_slope: Vector


class Descent(NamedTuple):
    vector: Vector
    history: list[float]
    converged: bool


class Problem:
    """The loss of a design, in units that make it indifferent to the objective's own."""

    def __init__(
        self,
        parameters: Parameters,
        grid: Grid,
        method: Method,
        objective: Objective,
        penalty: Penalty | None,
        volume: float,
        count: int,
        sets: list[str],
    ) -> None:
        self.model = Model(parameters, grid, dict.fromkeys(sets, count + _LOOKAHEAD), method=method)
        self.sets = sets
        self._objective, self._penalty = objective, penalty
        self._volume, self._count = volume, count
        self._first_volume = float(method.volume(parameters.shape(parameters.start), grid))
        self._blended = jax.value_and_grad(lambda v, width: objective(self.by_set(v, width)))

    def enlargement(self, volume: float) -> float:
        """Return the factor that gives a shape of this volume the wanted one."""
        return (self._volume / volume) ** (1 / self.model.grid.dim)

    def by_set(self, values: Any, width: float | None = None) -> SpectralSets:
        """Return a flat vector as the objective's argument, blended if `width` is given."""
        rows = dict(zip(self.sets, values.reshape(len(self.sets), -1), strict=True))
        if width is not None:
            rows = {name: soft_sorted(row, width) for name, row in rows.items()}
        return SpectralSets(
            *(rows[name][: self._count] if name in rows else None for name in "NTC")
        )

    def exact(self, values: Vector) -> float:
        """Return the objective of the values as they are."""
        # These are NumPy arrays, which refuse an index past the end. JAX's would clamp it.
        try:
            return float(self._objective(self.by_set(values)))
        except IndexError as error:
            raise InputError(
                f"The objective reads past the {self._count} values that it gets. Raise `count`."
            ) from error

    def run(self, start: Vector, max_steps: int, report: Callable[[float], None]) -> Descent:
        """Minimise from `start`, and return the point of the least unblended loss."""
        parameters = self.model.parameters
        history: list[float] = []
        best, unit_loss, first_loss = start, 0.0, 0.0

        def loss(steps: Vector, width: float) -> tuple[float, Vector]:
            nonlocal best, unit_loss, first_loss
            vector = np.clip(start + parameters.unit * steps, parameters.lower, parameters.upper)
            try:
                point = self._evaluate(vector, width)
            except UNUSABLE:
                if not history:
                    raise
                # The line search cannot step back from infinity, but does from a high plateau.
                return 1.0, np.zeros(len(steps))
            if not history:
                unit_loss, first_loss = point.sensitivity or 1.0, point.blended
            if not history or point.exact < history[-1]:
                best = vector
                history.append(point.exact)
                report(point.exact)
            value = (point.blended - first_loss) / unit_loss + _SIZE_ANCHOR * point.growth**2
            slope = point.slope / unit_loss + 2 * _SIZE_ANCHOR * point.growth * point.growth_slope
            return value, parameters.unit * slope

        steps = np.zeros(len(start))
        limits = [
            (limit - start) / parameters.unit for limit in (parameters.lower, parameters.upper)
        ]
        is_precise = self.model.method.is_precise
        gain = _PRECISE_GAIN if is_precise else _LEAST_GAIN
        for width in _PRECISE_WIDTHS if is_precise else _WIDTHS:
            result = scipy.optimize.minimize(
                loss,
                steps,
                args=(width,),
                jac=True,
                method="L-BFGS-B",
                bounds=scipy.optimize.Bounds(*limits),
                options={"maxfun": max_steps, "maxcor": 30, "maxls": 8, "ftol": gain},
            )
            steps = result.x
        return Descent(best, history, converged=result.nfev <= max_steps)

    def _evaluate(self, vector: Vector, width: float) -> Evaluation:
        parameters, grid = self.model.parameters, self.model.grid
        volume, volume_slope = parameters.value_and_gradient(
            lambda s: self.model.method.volume(s, grid), vector
        )
        penalty, penalty_slope = parameters.value_and_gradient(self._penalty, vector)
        shrink = self.enlargement(volume) ** -2
        values, slope = self.model.gradient(
            vector,
            lambda values: shrink * self._checked(shrink * values, width)[1],
            question=repr(width).encode(),
        )
        if (error := self.model.last_relative_error(self._count)) > _MOST_ERROR:
            raise InputError(
                f"The grid does not resolve the shape: an eigenvalue is uncertain by {error:.0%}. "
                "Use a finer `grid`, or a start with no thin slits or parts."
            )
        blended, by_value = self._checked(shrink * values, width)
        by_logarithm = by_value * shrink * values
        growth_slope = volume_slope / volume
        return Evaluation(
            exact=self.exact(shrink * values) + penalty,
            blended=blended + penalty,
            slope=slope + 2 / grid.dim * by_logarithm.sum() * growth_slope + penalty_slope,
            sensitivity=float(np.abs(by_logarithm).sum()),
            growth=math.log(volume / self._first_volume),
            growth_slope=growth_slope,
        )

    def _checked(self, values: Vector, width: float) -> tuple[float, Vector]:
        """Return the blended objective and its gradient in the values."""
        value, slope = self._blended(jnp.asarray(values), width)
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            raise InputError(
                f"The objective is {float(value):g}. It must be finite, with a finite gradient."
            )
        return float(value), np.asarray(slope, dtype=np.float64)

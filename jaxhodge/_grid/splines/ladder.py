"""Spline spaces of falling spacing, the errors that they show, and the choice among them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._complex import out_of_reach
from ..._geometry import Grid
from ..._memory import require_memory
from ..._progress import Progress
from ..._status import Cause
from .knots import breaks_of, corner_order
from .oracle import Fault, Oracle
from .quadrature import quadrature
from .sets import Level, Modes, weyl_value
from .space import Space
from .survey import Survey

# From one level to the next a smooth shape's errors fall by this. With less, the noise of the
# cuts would hide the rate. With more, the coarsest level would be too coarse to show it.
_GAIN = 8.0
# The stated error over the one that the observed rate predicts. These and the next two were chosen
# on the shapes of `python -m experiments.errors --star spline --seed 1`.
_SAFETY, _SAFETY_AT_CORNERS = 2.0, 3.0
# At a concave bend two levels can stall on one wrong value. Up to this share of the larger change
# may then be left, from this product of curvature and spacing on.
_STALLED_SHARE, _STALLING_TURN = 0.3, 0.5
# The curvature is taken at up to so many points, over this share of a cell.
_BEND_POINTS, _BEND_STEP = 500, 0.05
# What rounding and the floors of `sets.py` leave in N, T and C.
LEAST_ERRORS = {"N": 2e-10, "T": 2e-10, "C": 1e-7}
# At the wavenumber k, the relative error on a disk and a ball is about (kh / this)^(2 degree).
_RESOLUTION, _LONGEST_PHASE = 5.5, 2.0
# Bytes for each entry of a band of all the functions, in the arrays that assembly holds at once.
_BYTES_PER_BAND_ENTRY = 40
# In cells. Across a narrower gap all three levels are tied alike, and agree on a wrong value.
_LEAST_GAP = 1.5
# With fewer cells across the shape, its splines are hardly more than polynomials.
_LEAST_CELLS = 2.5
_LUCKY_STEPS = 2
# A zero that the splines only approximate must be this far below the first true value.
_ZERO_SHARE = 0.1


class Estimate(NamedTuple):
    """One set on the finest of three levels."""

    step: int
    modes: Modes
    """Those that are not zero."""
    errors: np.ndarray
    """Relative to the values."""
    code: int


def space_on(oracle: Oracle, grid: Grid, found: Survey, degree: int) -> Space:
    """Return the splines on a grid, with a quadrature that is well ahead of their own error."""
    breaks, digits = (
        breaks_of(grid, found, degree),
        2 * degree + 1 if grid.dim == 2 else degree + 1.5,
    )
    nodes, tol = degree + 4 - grid.dim, 10.0 ** -min(digits, 12)
    return Space(breaks, degree, quadrature(oracle, breaks, nodes, tol, not oracle.coefficients))


def memory_on(grid: Grid, found: Survey, degree: int, name: str) -> float:
    """Estimate the bytes that solving for a set takes."""
    sides = np.diff(found.box, axis=0)[0]
    is_huge = np.max(sides / grid.spacing) > 1e4
    cells = (
        sides / grid.spacing if is_huge else [len(b) - 1 for b in breaks_of(grid, found, degree)]
    )
    functions = np.add(cells, float(degree))
    filled = min(found.volume / sides.prod() + 2 * degree / functions.min(), 1)
    rows = filled * functions.prod() * (3 if name == "C" else 1)
    bands = _BYTES_PER_BAND_ENTRY * functions.prod() * (2 * degree + 1) ** grid.dim
    return 8 * rows**2 * min((degree + 1.5) / functions.max(), 0.55) + bands


def require_room(grid: Grid, found: Survey, degree: int, name: str) -> None:
    """Refuse a space that this machine could not hold."""
    work = f"Splines of order {degree} at a spacing of {min(grid.spacing):.3g}"
    advice = "Use a larger spacing: about four cells to a wavelength are enough."
    require_memory(memory_on(grid, found, degree, name), work, advice)


def degree_for(rtol: float, found: Survey) -> int:
    """Return the degree that reaches a tolerance soonest.

    A higher one would stall at concave bends, and couples too many functions in 3D. Where inward
    edges meet, its wider supports also tie the walls together over more of the crowded knots.
    """
    dim, digits = len(found.betti) - 1, -math.log10(rtol)
    most = 3 if found.has_crossing_edges else 8 - dim
    return int(np.clip(round(0.55 * digits + 1.5), 3, most))


def spacing_for(rtol: float, found: Survey, degree: int, name: str, count: int) -> float:
    """Return the spacing that a smooth shape of this size would need."""
    dim = len(found.betti) - 1
    value = weyl_value(count / (2 if name == "C" else 1), found.volume, dim)
    # No Dirichlet mode is longer than the shape is thick.
    across = (np.pi * found.area / (2 * found.volume)) ** 2
    square = {"N": max(1.25 * value, 0.7 * value + across), "T": 0.7 * value, "C": 1.1 * value}[
        name
    ]
    phase = min(_RESOLUTION * (rtol / _SAFETY**2) ** (1 / (2 * degree)), _LONGEST_PHASE)
    return min(phase / math.sqrt(square), found.gap / 2)


class Ladder:
    """A shape on a grid, which is step 0, and on finer and coarser ones."""

    def __init__(
        self,
        oracle: Oracle,
        found: Survey,
        grid: Grid,
        degree: int,
        count: int,
        tol: float,
        progress: Progress | None,
    ) -> None:
        self.found, self.degree, self.ratio = found, degree, _GAIN ** (1 / (2 * degree))
        self._oracle, self._grid, self._count, self._tol = oracle, grid, count, tol
        self._progress, self._solves = progress, 0
        self.level = functools.lru_cache(maxsize=5)(self._level)
        self._modes = functools.lru_cache(maxsize=3)(self._solve)

    def grid(self, step: int) -> Grid:
        """Return the grid of a step."""
        return self._grid.rescaled(self.ratio**-step) if step else self._grid

    def estimate(self, name: str, step: int) -> Estimate:
        """Return a set on one step, with errors from the two before it.

        Every step cuts the shape anew, so the changes show the quadrature's errors too.
        """
        zeros = self._zeros(name)
        require_room(self.grid(step), self.found, self.degree, name)
        solved = [self._modes(name, step - back, zeros) for back in (2, 1, 0)]
        coarse, middle, fine = (modes.values[zeros:] for modes in solved)
        least, modes = LEAST_ERRORS[name] + self._tol**2, solved[-1]
        first, last = (np.abs(a / b - 1) + least for a, b in ((coarse, middle), (middle, fine)))
        is_inward = np.any(self.found.angles > np.pi)
        best = self.ratio ** corner_order(self.degree, self._grid.dim) if is_inward else _GAIN
        usual = np.clip(np.exp(np.mean(np.log(first / last))), self.ratio, best)
        # A mode converges more slowly than the others if it alone is singular at a corner.
        gains = np.clip(np.sqrt(usual * first / last), self.ratio, usual)
        safety = _SAFETY_AT_CORNERS if len(self.found.angles) else _SAFETY
        errors = safety * np.maximum(last, first / usual) / (gains - 1)
        stalled = _STALLED_SHARE * min(self._concave_turn(step) / _STALLING_TURN, 1) ** 2
        errors = np.maximum(errors, stalled * np.maximum(first, last))
        errors = np.maximum(errors, self._of_coarse_levels(name, step, fine))
        errors += least + self.level(step).space.rule.error / self.found.volume
        is_bridged = self.found.gap < _LEAST_GAP * max(self.grid(step).spacing)
        is_bridged |= not max(modes.values[:zeros], default=0) < _ZERO_SHARE * fine[0]
        is_bridged |= fine[0] < 1e-7 * fine[-1]
        modes = modes._replace(values=fine, vectors=modes.vectors[:, zeros:])
        return Estimate(step, modes, errors, int(is_bridged) << Cause.BRIDGED)

    def refined(
        self, name: str, wanted: int, rtol: float, max_memory: float
    ) -> tuple[Estimate, str | None]:
        """Return the first `wanted` values to `rtol`, or else what stands in the way."""

        def memory(step: int) -> float:
            return memory_on(self.grid(step), self.found, self.degree, name)

        spacing = spacing_for(rtol, self.found, self.degree, name, wanted + 2)
        step = round(math.log(self._grid.spacing[0] / spacing, self.ratio))
        while memory(step) > max_memory and self.grid(step).size > 6**self._grid.dim:
            step -= 1
        step = self._first_with_room(name, step)
        history: list[tuple[int, float]] = []
        found = self.estimate(name, step)
        while (error := np.max(found.errors[:wanted])) > rtol:
            history.append((step, error))
            stated = f"The estimated relative error of {name} is {error:.1e}, not {rtol:g}"
            if rtol < 2 * LEAST_ERRORS[name] and error < 4 * LEAST_ERRORS[name]:
                return found, f"{stated}: rounding allows no less. Ask for a larger `rtol`."
            gain, span = _GAIN, step - history[0][0]
            if span > 2:
                # Hope for somewhat more than the rate so far.
                gain = np.clip((history[0][1] / error) ** (1.3 / span), self.ratio**1.5, _GAIN)
            steps = math.ceil(math.log(error / max(rtol, 2 * LEAST_ERRORS[name]), gain))
            # The first levels often gain more than that, so give up only if the limit is clear.
            if memory(step + int(np.clip(steps - _LUCKY_STEPS, 1, 60))) > max_memory:
                last = step + min(steps, 60)
                return found, out_of_reach(stated, self.grid(last), memory(last), max_memory)
            # All the steps before the last cost less than one that a leap takes too many.
            step += 1
            try:
                found = self.estimate(name, step)
            except Fault as fault:
                if fault.code != 1 << Cause.UNSTABLE_CUT:
                    raise
                return found, f"{stated}: rounding spoils a finer level. Ask for a larger `rtol`."
        return found, None

    def _of_coarse_levels(self, name: str, step: int, values: np.ndarray) -> np.ndarray:
        """Return the usual errors where the first level is so coarse that chance rules it."""
        spacing = max(self.grid(step).spacing)
        phases = np.sqrt(np.abs(values)) / self.level(step).speed(name) * spacing
        usual = _SAFETY * (phases / _RESOLUTION) ** (2 * self.degree)
        if self.found.volume ** (1 / self._grid.dim) < _LEAST_CELLS * spacing * self.ratio**2:
            return usual
        # Natural conditions let the splines do ten times better.
        return usual * (1 if name == "N" else 0.1) * (phases * self.ratio**2 > np.pi)

    def _concave_turn(self, step: int) -> float:
        """Return the most by which the wall turns inwards over one cell."""
        rule, length = self.level(step).space.rule, _BEND_STEP * max(self.grid(step).spacing)
        every = -(-len(rule.slopes) // _BEND_POINTS)
        places, normals = rule.wall.places[::every, None], rule.normals[::every, None]
        tangents = np.eye(self._grid.dim) - normals.mT * normals
        slopes = self._oracle.level(places + length * tangents)[1]
        scales = np.linalg.norm(slopes, axis=2) * np.maximum(np.sum(tangents**2, axis=2), 0.25)
        turns = -np.sum(slopes * tangents, axis=2) / np.where(scales > 0, scales, np.inf)
        return float(np.max(turns, initial=0)) / _BEND_STEP

    def _first_with_room(self, name: str, step: int) -> int:
        """Return the first step from this one whose coarsest level has enough functions."""
        while not self.level(step - 2).has_room(name, self._zeros(name) + self._count):
            step += 1
        return step

    def _zeros(self, name: str) -> int:
        return {"N": 0, "T": self.found.betti[0], "C": self.found.betti[1]}[name]

    def _level(self, step: int) -> Level:
        return Level(self._oracle, space_on(self._oracle, self.grid(step), self.found, self.degree))

    def _solve(self, name: str, step: int, zeros: int) -> Modes:
        if self._progress is not None:
            label = f"{name} at spacing {min(self.grid(step).spacing):.3g}"
            self._progress(self._solves, self._solves + 1, label)
        self._solves += 1
        return self.level(step).solve(name, zeros + self._count, self._tol)

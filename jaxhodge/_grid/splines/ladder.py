"""Spline spaces of more and more knots, up to the first that meets a tolerance."""

import math
from typing import NamedTuple

import numpy as np

from ..._complex import out_of_reach
from ..._geometry import Grid
from ..._memory import require_memory, return_free_memory
from ..._progress import Progress
from ..._status import Cause
from .knots import Breaks, Layout, breaks_of, corner_order
from .oracle import Fault, Oracle
from .quadrature import Quadrature, quadrature
from .residual import SAFETY, Residuals
from .sets import Level, Modes, weyl_value
from .space import Space
from .survey import Survey
from .thin import Narrows

# What rounding and the floors of `sets.py` leave in N, T and C.
LEAST_ERRORS = {"N": 2e-10, "T": 2e-10, "C": 1e-7}
# At the wavenumber k, the stated error on a disk and a ball is about (kh / this)^(2 degree).
_RESOLUTION, _LONGEST_PHASE = {2: 5.2, 3: 5.45}, 2.0
# A finer level aims at this share of the tolerance, since a near miss would cost another solve.
_AIM = 0.6
# From one solve to the next the cells along an axis grow by a factor between these.
_LEAST_LEAP, _MOST_LEAP = 1.05, 2.0
# No cell is longer than this many times those that a shape without bends would get.
_LONGEST_CELL = 1.3
# A smooth shape that misses by these digits has bends that the grid is only starting to resolve.
# Its errors then fall with these multiples of the usual order.
_ORDER_AT_BENDS = {2: ((0, 2), (1, 1.5)), 3: ((0, 1.5), (1, 1.7))}
# The first levels often gain more than their order says, so give up only if this is of no help.
_LUCK = 1.4
# Fewer cells along the longest axis would save no memory to speak of.
_FEWEST_CELLS = 5
# Bytes for each entry of a band of all the functions, in the arrays that assembly holds at once.
_BYTES_PER_BAND_ENTRY = 40
# Lanczos keeps about ten vectors for each value, and the residuals four fields at 16 points a cell.
_BYTES_PER_ROW_AND_VALUE, _BYTES_PER_CELL_AND_VALUE = 80, 512
# In a medium every cell has the points of two rules, with the coefficients there.
_BYTES_PER_POINT = 300
# Measured peaks lie up to this factor above the sum of those terms.
_MEMORY_MARGIN = 1.2
# What fewer cells leave of freed memory is not worth the time to give back.
_MANY_CELLS = 2000
# In cells. Across a narrower gap the splines tie the walls together, further than residuals show.
_LEAST_GAP = 1.5
# Up to this width the errors of an annulus need this further factor.
_AMPLE_GAP, _GAP_SAFETY = 4.0, 1.5
# A zero that the splines only approximate must be this far below the first true value.
_ZERO_SHARE = 0.1


class Estimate(NamedTuple):
    """One set in one space."""

    modes: Modes
    """Those that are not zero."""
    errors: np.ndarray
    """Relative to the values. They are no bound if there is a `code`."""
    by_cell: np.ndarray
    """The errors of the modes, by the cell in which they arise."""
    code: int


def space_on(oracle: Oracle, breaks: Breaks, degree: int) -> Space:
    """Return the splines on some knots, with a quadrature that is well ahead of their own error."""
    return Space(breaks, degree, _rule(oracle, breaks, degree))


def _rule(oracle: Oracle, breaks: Breaks, degree: int, more_nodes: int = 0) -> Quadrature:
    digits = 2 * degree + 1 if len(breaks) == 2 else degree + 1.5
    nodes, tol = degree + 4 - len(breaks) + more_nodes, 10.0 ** -min(digits, 12)
    return quadrature(oracle, breaks, nodes, tol, not oracle.coefficients)


def _memory(
    layout: Layout, found: Survey, degree: int, name: str, count: int = 0, has_medium: bool = False
) -> float:
    """Estimate the bytes that `count` values of a set take."""
    sides, cells, dim = np.diff(found.box, axis=0)[0], layout.cells, len(layout.marks)
    functions = np.add(cells, float(degree))
    # Knots gather at the wall, so the cells that they add may all meet the shape.
    empty = (1 - found.volume / sides.prod()) * layout.plain_share
    filled = min(1 - empty + 2 * degree / functions.min(), 1)
    rows = filled * functions.prod() * (3 if name == "C" else 1)
    bands = _BYTES_PER_BAND_ENTRY * functions.prod() * (2 * degree + 1) ** dim
    factor = 8 * rows**2 * min((degree + 1.5) / functions.max(), 0.55)
    points = has_medium * _BYTES_PER_POINT * (degree + 4.5 - dim) ** dim
    by_cell = filled * cells.prod() * (points + _BYTES_PER_CELL_AND_VALUE * count)
    return _MEMORY_MARGIN * (factor + bands + by_cell + _BYTES_PER_ROW_AND_VALUE * rows * count)


def breaks_with_room(grid: Grid, found: Survey, degree: int, name: str) -> Breaks:
    """Return the knots of a grid, unless this machine could not solve for a set on them."""
    work = f"Splines of order {degree} at a spacing of {min(grid.spacing):.3g}"
    advice = "Use a larger spacing: about four cells to a wavelength are enough."
    layout = Layout.even(found, degree, 1.0)._replace(spacings=[*np.array(grid.spacing)[:, None]])
    require_memory(_memory(layout, found, degree, name), work, advice)
    return breaks_of(grid, found, degree)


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
    wavenumber = math.sqrt(value)
    if name == "C":
        wavenumber *= 1.1
    else:
        # Weyl's second term: the wall takes modes from N, and gives as many to T.
        wall = {2: 1, 3: 3 * np.pi / 8}[dim] * found.area / found.volume * (-1) ** (name == "N")
        wavenumber = np.roots([1, wall, *[0] * (dim - 2), -(wavenumber**dim)]).real.max()
    if name == "N":
        # No Dirichlet mode is longer than the shape is thick.
        across = np.pi * found.area / (2 * found.volume)
        wavenumber = max(wavenumber, math.sqrt(0.5 * value + 0.5 * across**2))
    phase = min(_RESOLUTION[dim] * rtol ** (1 / (2 * degree)), _LONGEST_PHASE)
    return phase / wavenumber


class Ladder:
    """A shape on any knots. It keeps the last, which the next set may share."""

    def __init__(
        self,
        oracle: Oracle,
        found: Survey,
        degree: int,
        count: int,
        tol: float,
        progress: Progress | None,
    ) -> None:
        self.found, self.degree, self._dim = found, degree, found.box.shape[1]
        self._oracle, self._count, self._tol = oracle, count, tol
        self._progress, self._solves = progress, 0
        self._last: tuple[Breaks, Level, Residuals] | None = None
        self._adapted: tuple[Layout, float] | None = None

    def on(self, breaks: Breaks) -> tuple[Level, Residuals]:
        """Return the shape on some knots."""
        if self._last is None or self._last[0] is not breaks:
            was_large = self._last is not None and self._last[1].space.volumes.size > _MANY_CELLS
            self._last, oracle = None, self._oracle
            if was_large:
                return_free_memory()
            level = Level(oracle, space_on(oracle, breaks, self.degree))
            other = _rule(oracle, breaks, self.degree, 1) if oracle.coefficients else None
            self._last = breaks, level, Residuals(oracle, level, other)
        return self._last[1:]

    def estimate(self, name: str, breaks: Breaks) -> Estimate:
        """Return a set on some knots, with its errors."""
        if self._progress is not None:
            cells = " x ".join(str(len(own) - 1) for own in breaks)
            self._progress(self._solves, self._solves + 1, f"{name} on {cells} cells")
        self._solves += 1
        (level, residuals), zeros = self.on(breaks), self._zeros(name)
        solved, volumes = level.solve(name, zeros + self._count, self._tol), level.space.volumes
        values = solved.values[zeros:]
        modes = solved._replace(values=values, vectors=solved.vectors[:, zeros:])
        rest = residuals.of_rule(name, modes) + LEAST_ERRORS[name] + self._tol**2
        gap = _cells_across(self.found.gaps, breaks)
        safety = SAFETY[self.found.has_inward_corners] * (_GAP_SAFETY if gap < _AMPLE_GAP else 1)
        by_cell = safety * residuals.of_splines(name, modes)
        by_cell += volumes.reshape(-1, 1) / volumes.sum() * rest
        is_bridged = gap < _LEAST_GAP or _is_missed(self.found.thin_parts, level.space)
        # With more or fewer zeros than the shape has, every value is in the wrong place.
        is_bridged |= not max(solved.values[:zeros], default=0) < _ZERO_SHARE * values[0]
        is_bridged |= values[0] < 1e-7 * values[-1]
        code = int(is_bridged) << Cause.BRIDGED
        errors = _in_order(values, by_cell.sum(axis=0))
        return Estimate(modes, errors, by_cell.reshape(*volumes.shape, -1), code)

    def refined(
        self, name: str, wanted: int, rtol: float, max_memory: float
    ) -> tuple[Estimate, float, str | None]:
        """Return the first `wanted` values to `rtol`, the finest spacing, and any obstacle."""

        def memory(layout: Layout) -> float:
            count, has_medium = self._zeros(name) + self._count, bool(self._oracle.coefficients)
            return _memory(layout, self.found, self.degree, name, count, has_medium)

        def affordable(layout: Layout) -> Layout:
            while memory(layout.across(gaps)) > max_memory and layout.cells.max() > _FEWEST_CELLS:
                layout = layout.scaled(1.03)
            layout = layout.across(gaps)
            work, advice = f"Splines for {name} to {rtol:g}", "Lower `max_memory`."
            require_memory(memory(layout), work, advice)
            return layout

        usual, least = spacing_for(rtol, self.found, self.degree, name, wanted + 1), LEAST_ERRORS
        longest, gaps = _LONGEST_CELL * usual, self.found.gaps
        layout, obstacle = self._first_layout(usual, longest), None
        coarsest = Layout.even(
            self.found, self.degree, np.ptp(self.found.box, axis=0).max() / _FEWEST_CELLS
        )
        if (least_memory := memory(graded := coarsest.across(gaps))) > max(
            max_memory, memory(coarsest)
        ):
            stated = f"A gap of {self.found.gap:.2g} leaves {name} without a bound on its error"
            obstacle = out_of_reach(
                stated, self.found.grid(graded.finest), least_memory, max_memory
            )
            gaps = gaps.where(np.zeros(len(gaps.places), bool))
        layout, breaks = self._with_room(name, affordable(layout))
        found, history = self.estimate(name, breaks), []
        while not obstacle and (error := np.max(found.errors[:wanted])) > rtol:
            stated = f"The estimated relative error of {name} is {error:.1e}, not {rtol:g}"
            if rtol < 2 * least[name] and error < 4 * least[name]:
                obstacle = f"{stated}: rounding allows no less. Ask for a larger `rtol`."
                break
            size, excess = _size(layout), error / max(rtol, 2 * least[name])
            history.append((size, error))
            values, by_cell = found.modes.values, found.by_cell
            lowest = values * (1 - by_cell.reshape(-1, len(values)).sum(axis=0))
            errors = by_cell[..., lowest <= values[wanted - 1]].sum(axis=-1)
            needed, hoped = (
                layout.adapted(breaks, errors, order, excess / _AIM, self.found.gap)
                .scaled(1, longest)
                .across(gaps)
                for order in self._orders(history, excess)
            )
            leap = _size(needed) / size
            needed = needed.scaled(min(leap / _LEAST_LEAP, 1))
            finer = affordable(needed.scaled(max(leap / _MOST_LEAP, 1)))
            if memory(hoped.scaled(_LUCK)) > max_memory or _size(finer) < _LEAST_LEAP**0.5 * size:
                needed = hoped if memory(hoped) > max_memory else needed
                grid = self.found.grid(needed.finest)
                obstacle = out_of_reach(stated, grid, memory(needed), max_memory)
                break
            try:
                found = self.estimate(name, breaks := finer.breaks())
            except Fault as fault:
                if fault.code != 1 << Cause.UNSTABLE_CUT:
                    raise
                obstacle = f"{stated}: rounding spoils a finer level. Ask for a larger `rtol`."
                break
            self._adapted = (layout := finer), usual
        return found, layout.finest, obstacle

    def _orders(self, history: list[tuple[float, float]], excess: float) -> tuple[float, float]:
        """Return the power of the spacing with which errors are likely to fall, and the best."""
        if self.found.has_inward_corners:
            likely, best = float(corner_order(self.degree, self._dim)), 2.0 * self.degree
        else:
            at_bends = np.interp(math.log10(excess), *_ORDER_AT_BENDS[self._dim])
            likely = best = 2 * self.degree * at_bends
        size, error = history[-1]
        # Over a shorter span, the noise of the cuts would hide the rate.
        if earlier := [pair for pair in history if 1.3 * pair[0] < size]:
            rate = math.log(earlier[-1][1] / error, size / earlier[-1][0])
            best = min(max(1.2 * rate, 1), best)
        return min(likely, best), best

    def _first_layout(self, usual: float, longest: float) -> Layout:
        """Return the `usual` spacing, or the last set's knots if bends held that back."""
        if self._adapted is None:
            return Layout.even(self.found, self.degree, usual)
        # What a bend asks for depends less on the set than what the waves do.
        return self._adapted[0].scaled(math.sqrt(usual / self._adapted[1]), longest)

    def _with_room(self, name: str, layout: Layout) -> tuple[Layout, Breaks]:
        """Return this layout and its knots, or finer ones if it has too few for the values."""
        breaks = layout.breaks()
        if self._last is not None and all(map(np.array_equal, breaks, self._last[0])):
            breaks = self._last[0]
        if self.on(breaks)[0].has_room(name, self._zeros(name) + self._count):
            return layout, breaks
        return self._with_room(name, layout.scaled(0.8))

    def _zeros(self, name: str) -> int:
        return {"N": 0, "T": self.found.betti[0], "C": self.found.betti[1]}[name]


def _cells_across(gaps: Narrows, breaks: Breaks) -> float:
    """Return the least width of a gap, in the cells that lie there."""
    cells = gaps.spans / _widths_at(gaps.places + gaps.spans / 2, breaks)
    return float(np.min(np.linalg.norm(cells, axis=1), initial=np.inf))


def _is_missed(parts: Narrows, space: Space) -> bool:
    """Return whether a thin part has slipped between the lines of the quadrature."""
    from scipy.spatial import KDTree

    if not len(parts.places):
        return False
    apart = KDTree(space.rule.wall.places).query(parts.places)[0]
    return bool(
        np.any(apart > _widths_at(parts.places, [a.breaks for a in space.axes]).max(axis=1) / 2)
    )


def _widths_at(places: np.ndarray, breaks: Breaks) -> np.ndarray:
    """Return the sides of the cells that hold some points."""
    pairs = zip(breaks, places.T, strict=True)
    return np.stack([np.diff(own)[np.searchsorted(own[1:-1], x)] for own, x in pairs], axis=1)


def _in_order(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return the relative errors of the sorted values, of which a rough one may pass a fine one."""
    lower, upper = (np.sort(values * (1 + sign * errors)) for sign in (-1, 1))
    return np.maximum(values - lower, upper - values) / np.abs(values)


def _size(layout: Layout) -> float:
    """Return the mean number of cells along an axis."""
    return float(np.exp(np.mean(np.log(layout.cells))))

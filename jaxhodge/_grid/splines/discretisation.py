"""The spline star as a `Discretisation`: spectra from the host, with derivatives from JAX."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._complex import Discretisation, Medium, coefficient_at
from ..._errors import InputError
from ..._geometry import Grid
from ..._jax import default_float, displacement, has_lasting_trace, is_concrete, is_staged, matmul
from ..._progress import Progress
from ..._status import Cause, Details
from ...shapes import LevelSet, is_built_in
from ..stars import edge_details, level_at
from .ladder import Ladder, breaks_with_room, degree_for
from .oracle import Fault, Oracle, consult
from .survey import survey

DEFAULT_ORDER = 4
# Above 8 the Gram matrices of uncut cells already lose half their digits.
_ORDERS = range(2, 9)
# Values past the count show the copies of the last one.
_SPARE_VALUES = {2: 3, 3: 5}
# Lanczos's residual over the caller's `tol`, in each dimension. Its square is left in the values.
_TOL_SHARE, _LEAST_TOL = {2: 1e-2, 3: 1e-1}, 1e-11
# Under `jit`, room for so many lines of the wall's rule in each cell, and for this many cells.
_LINES_PER_CELL, _LEAST_CAPACITY = 5, 1024
NO_SECOND_DERIVATIVE = (
    'The spline star has only first derivatives. For second ones use star="smooth".'
)


class Found(NamedTuple):
    """The lowest nonzero values of some sets, with some to spare, in rows."""

    values: Any
    errors: Any
    """Relative to the values."""
    betti: Any
    code: Any
    probes: Any
    """For the level set and for each coefficient, points and the values' derivatives there."""


def checked_order(order: int | None) -> int | None:
    """Return the degree of the splines, if they can be used."""
    if default_float() != jnp.float64:
        raise InputError(
            'The spline star needs 64-bit floats. Call jax.config.update("jax_enable_x64", True) '
            'at the start of the program, or use star="sharp".'
        )
    if order is not None and (not isinstance(order, numbers.Integral) or order not in _ORDERS):
        raise InputError(f"`order` is {order!r}. Give a whole number from 2 to 8.")
    return order and int(order)


def moving_values(shape: LevelSet, coefficients: Sequence[Any], points: Sequence) -> list[Array]:
    """Return zeros with the derivatives of the level set and the coefficients at their points."""
    is_lasting = is_built_in(shape) and all(map(has_lasting_trace, coefficients))
    return (_compiled_moving if is_lasting else _moving)(shape, coefficients, points)


def _moving(shape: LevelSet, coefficients: Sequence[Any], points: Sequence) -> list[Array]:
    functions = [functools.partial(level_at, shape)]
    functions += [functools.partial(coefficient_at, one) for one in coefficients]
    values = [jax.vmap(f)(own) for f, own in zip(functions, points, strict=True)]
    # Together, so that a mixed second derivative is refused too.
    moving = displacement(jnp.concatenate(values), NO_SECOND_DERIVATIVE)
    return jnp.split(moving, np.cumsum([len(part) for part in values[:-1]], dtype=int))


_compiled_moving = eqx.filter_jit(_moving)


def is_moving(shape: LevelSet, coefficients: Sequence[Any], grid: Grid) -> bool:
    """Return whether a transformation follows the shape or a coefficient."""
    if not is_concrete((shape, coefficients)):
        return True
    # A plain function can hide a traced value.
    functions = coefficients if is_built_in(shape) else [shape, *coefficients]
    point = np.array(grid.lower)
    traces = (jax.make_jaxpr(lambda x, f=f: f(x))(point) for f in functions if callable(f))
    return not is_concrete([trace.consts for trace in traces]) or is_staged()


@dataclasses.dataclass(frozen=True)
class Splines(Discretisation):
    """Splines whose knots are the points of the grid, or crowd towards corners."""

    degree: int | None
    """None leaves it to the tolerance."""
    capacity: int | None

    @property
    def order(self) -> int:
        return 2 * (self.degree or DEFAULT_ORDER)

    def details(self) -> Details:
        overflow = "The wall needs more points than `capacity` leaves room for. Raise `capacity`."
        return {**edge_details(self.grid), Cause.OVERFLOW: lambda *_: overflow}

    def spectra(
        self,
        shape: LevelSet,
        medium: Medium | None,
        sets: tuple[str, ...],
        count: int,
        tol: float,
        progress: Progress | None,
    ) -> Found:
        """Return the sets on this grid, with their derivatives."""
        coefficients, degree = tuple(medium or ()), self.degree or DEFAULT_ORDER
        has_probes = is_moving(shape, coefficients, self.grid)
        lengths: list[int] = []

        def solve(oracle: Oracle) -> Found:
            surveyed = survey(oracle := oracle.on(self.grid), self.grid)
            residual = max(_TOL_SHARE[self.grid.dim] * tol, _LEAST_TOL)
            ladder = Ladder(oracle, surveyed, degree, count + self._spare, residual, progress)
            breaks = breaks_with_room(self.grid, surveyed, degree, sets[-1])
            estimates = [ladder.estimate(name, breaks) for name in sets]
            level, probes = ladder.on(breaks)[0], []
            if has_probes:
                pairs = [(name, found.modes) for name, found in zip(sets, estimates, strict=True)]
                rule = level.space.rule
                probes = [(rule.wall.places, np.stack([level.by_level_set(*p) for p in pairs]))]
                if coefficients:
                    both = np.stack([level.by_medium(*pair) for pair in pairs], axis=1)
                    probes += [(rule.volume.places, slopes) for slopes in both]
            return _found(estimates, ladder, [*map(padded, probes, lengths or [0] * 3)])

        def layout() -> Found:
            cells = self.capacity or max(self.grid.size, _LEAST_CAPACITY)
            nodes = degree + 4 - self.grid.dim
            wall = cells * _LINES_PER_CELL * nodes ** (self.grid.dim - 1)
            lengths[:] = wall, *[wall * nodes] * len(coefficients)
            return jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype), blank(0))

        def blank(code: Any) -> Found:
            own = lengths or [1] * (1 + len(coefficients))
            return self._blank(sets, count, code, own if has_probes else [])

        def attempt(oracle: Oracle) -> Found:
            try:
                return solve(oracle)
            except Fault as fault:
                return blank(fault.code)

        found = consult(attempt, shape, coefficients, self.grid, layout)
        if not has_probes:
            return found
        points, slopes = zip(*found.probes, strict=True)
        changes = map(matmul, slopes, moving_values(shape, coefficients, points))
        return found._replace(values=found.values + functools.reduce(jnp.add, changes))

    def refined(
        self,
        shape: LevelSet,
        medium: Medium | None,
        sets: tuple[str, ...],
        count: int,
        tol: float,
        progress: Progress | None,
        rtol: float,
        max_memory: float,
    ) -> tuple[Found, "Splines", list[str]]:
        """Return the sets of a known shape to `rtol`, the finest method used, and any obstacles."""

        def solve(oracle: Oracle) -> tuple[Found, Splines, list[str]]:
            found = survey(oracle := oracle.on(self.grid), self.grid)
            degree = self.degree or degree_for(rtol, found)
            # No derivative is taken, so the vectors need be no better than the values ask.
            residual = max(0.1 * min(tol, rtol**0.5), _LEAST_TOL)
            ladder = Ladder(oracle, found, degree, count + self._spare, residual, progress)
            results = [ladder.refined(name, count, rtol, max_memory) for name in sets]
            estimates, spacings, obstacles = zip(*results, strict=True)
            method = Splines(found.grid(min(spacings)), degree, None)
            return _found(estimates, ladder, []), method, [*filter(None, obstacles)]

        try:
            return consult(solve, shape, tuple(medium or ()), self.grid, tuple)
        except Fault as fault:
            return self._blank(sets, count, fault.code, []), self, []

    @property
    def _spare(self) -> int:
        return _SPARE_VALUES[self.grid.dim]

    def _blank(self, sets: tuple, count: int, code: Any, lengths: Sequence[int]) -> Found:
        """Return a failure, with the sizes of a result."""
        ones, centre = np.ones((len(sets), count + self._spare)), self.grid.lower
        probes = [
            (np.broadcast_to(centre, (n, len(centre))), np.broadcast_to(0.0, (*ones.shape, n)))
            for n in lengths
        ]
        return Found(ones, ones, np.zeros(self.grid.dim + 1, np.int32), np.int32(code), probes)


def _found(estimates: Sequence, ladder: Ladder, probes: list) -> Found:
    return Found(
        np.stack([one.modes.values for one in estimates]),
        np.stack([np.where(one.code, np.inf, one.errors) for one in estimates]),
        np.array(ladder.found.betti, np.int32),
        np.bitwise_or.reduce([one.code for one in estimates], dtype=np.int32),
        probes,
    )


def padded(probe: tuple[np.ndarray, np.ndarray], length: int = 0) -> tuple[np.ndarray, ...]:
    """Pad to `length`, or else to one of a few lengths, so that compiled code is reused."""
    points, slopes = probe
    extra = (length or 2 ** math.ceil(math.log2(len(points)))) - len(points)
    if extra < 0:
        raise Fault(Cause.OVERFLOW)
    return np.pad(points, ((0, extra), (0, 0)), "edge"), np.pad(
        slopes, ((0, 0), (0, 0), (0, extra))
    )

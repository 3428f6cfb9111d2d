"""Conjugate gradients for (L − λ_i M) y_i = b_i, outside some eigenvectors.

It works on NumPy's arrays and on JAX's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax

# The cut stays this factor above the last moving value, as the solver's filter does.
_LEAST_GAP = 1.1


class Deflation(NamedTuple):
    """A solver's block. Solutions are orthogonal to its moving vectors, and the others help."""

    values: Any
    vectors: Any
    is_moving: Any
    excluded: Any
    """More orthonormal vectors to stay orthogonal to, or None."""

    def cut(self) -> Any:
        """Return a value below which the block holds about every mode."""
        xp, width = self.values.__array_namespace__(), len(self.values)
        moving = xp.sum(self.is_moving)
        # The last Ritz values can be far too high.
        top = xp.minimum(self.values[-1], _LEAST_GAP * self.values[(moving + width - 1) // 2])
        top = xp.maximum(top, _LEAST_GAP * self.values[moving - 1])
        return xp.where(top > 0, top, 1)


class Operators(NamedTuple):
    """What the iteration applies to a block."""

    stiffness: Callable[[Any], Any]
    mass: Callable[[Any], Any]
    rough_inverse: Callable[[Any], Any]
    """A definite approximation of each column's inverse, on the modes above the cut."""


class _State(NamedTuple):
    solution: Any
    residual: Any
    direction: Any
    error: Any
    """For each column, about the energy of what is still missing."""
    steps: Any


def conjugate_gradients(
    operators: Operators, deflation: Deflation, load: Any, tol: Any, most: Any, loop: Callable
) -> tuple[Any, Any]:
    """Return the solution, and whether it converged in the `most` steps of a while-`loop`."""
    xp, (values, vectors, is_moving, excluded) = load.__array_namespace__(), deflation
    cut = deflation.cut()
    shifts = xp.where(is_moving, values, 0)[None]
    # The spare vectors stand in for the modes below the cut, which the rough inverse neglects.
    gaps = xp.maximum(values[:, None] - shifts, xp.finfo(load.dtype).eps * cut)
    gains = xp.maximum(1 / gaps - 1 / (cut - shifts), 0)
    is_fixed = is_moving[:, None]
    if excluded is not None:
        vectors = xp.concatenate([vectors, excluded], axis=1)
        more = ((0, excluded.shape[1]), (0, 0))
        gains, is_fixed = xp.pad(gains, more), xp.pad(is_fixed, more, constant_values=True)
    weighted = operators.mass(vectors)

    def preconditioned(residual: Any) -> tuple[Any, Any, Any]:
        with jax.default_matmul_precision("highest"):
            parts = vectors.T @ residual
            residual = residual - weighted @ xp.where(is_fixed, parts, 0)
            rough = operators.rough_inverse(residual)
            step = rough + vectors @ xp.where(is_fixed, -(weighted.T @ rough), gains * parts)
        return residual, step, xp.sum(residual * step, axis=0)

    def advance(state: _State) -> _State:
        direction, is_open = state.direction, xp.abs(state.error) > goal
        image = operators.stiffness(direction) - shifts * operators.mass(direction)
        length = _ratio(state.error, xp.sum(direction * image, axis=0), is_open)
        residual, step, error = preconditioned(state.residual - length * image)
        return _State(
            state.solution + length * direction,
            residual,
            step + _ratio(error, state.error, is_open) * direction,
            xp.where(is_open, error, state.error),
            state.steps + 1,
        )

    def goes_on(state: _State) -> Any:
        return xp.any(xp.abs(state.error) > goal) & (state.steps < most)

    residual, step, error = preconditioned(load)
    # What the projection leaves of a load within the block is rounding, and has no solution.
    inside = xp.sum((xp.finfo(load.dtype).eps * 30 * (load - residual)) ** 2, axis=0) / cut
    # A derivative adds up the columns, so one with a small load needs fewer digits of its own.
    goal = tol**2 * xp.maximum(xp.abs(error), xp.mean(xp.abs(error))) + inside / xp.max(
        xp.sum(weighted**2, axis=0)
    )
    last = loop(goes_on, advance, _State(0 * load, residual, step, error, 0 * most))
    # A load that is not finite comes from a failure, which is told where it arose.
    return last.solution, ~xp.any(xp.abs(last.error) > goal)


def _ratio(above: Any, below: Any, is_open: Any) -> Any:
    xp = above.__array_namespace__()
    return xp.where(is_open, above / xp.where(is_open, below, 1), 0)[None]

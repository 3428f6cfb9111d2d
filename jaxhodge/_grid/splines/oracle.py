"""The level set and the coefficients as NumPy functions of many points."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..._complex import coefficient_at
from ..._errors import InputError
from ..._geometry import Grid
from ..._jax import dialogue, has_lasting_trace, held_constant, outside_derivatives
from ..._status import Cause
from ...shapes import LevelSet, is_built_in, norm
from ..stars import check_callable, level_at
from .samples import WallCloud, wall_cloud

# Every call has so many points, so that one program serves. More would mostly be padding.
_BATCH = {2: 512, 3: 1024}
# In units of the grid's largest coordinate. The wall is moved in by this, a thousand roundings,
# so that one which lies on a plane of knots belongs to the inner cell alone.
_INSET = 1e-13
# The step of central differences, for a function that JAX cannot differentiate in the point.
_STEP = 1e-6


class Fault(Exception):
    """A failure that depends on the shape, on its way to becoming a `Status`."""

    def __init__(self, cause: Cause) -> None:
        self.code = np.int32(1 << cause)


class Oracle(NamedTuple):
    """What the host may ask of a shape in a medium."""

    ask: Callable[[Any], ArrayLike]
    coefficients: int
    reach: float
    """The largest coordinate of the grid."""
    cloud: WallCloud | None = None

    @property
    def inset(self) -> float:
        """How far the wall is moved in."""
        return _INSET * self.reach

    def on(self, grid: Grid) -> "Oracle":
        """Return an oracle whose level set tells the distance to the wall, at least roughly."""
        return self._replace(cloud=wall_cloud(self.given_level, grid))

    def level(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a level set of the shape and its gradient, at points along the last axis."""
        given = self.given_level(points)
        return given if self.cloud is None else self.cloud.level(points, *given)

    def given_level(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the same for the caller's own function, which has exact roots and slopes."""
        answers = self._answers(points.reshape(-1, points.shape[-1]), 0)
        if not np.isfinite(answers[:, 0]).all():
            raise Fault(Cause.NOT_FINITE)
        return answers[:, 0].reshape(points.shape[:-1]), answers[:, 1:].reshape(points.shape)

    def coefficient(self, index: int, points: np.ndarray) -> np.ndarray:
        """Return one of the coefficients at points in the shape."""
        return self.coefficient_and_slopes(index, points)[:, 0]

    def coefficient_and_slopes(self, index: int, points: np.ndarray) -> np.ndarray:
        """Return the same in the first column, and the gradient in the others."""
        answers = self._answers(points, 1 + index)
        if not np.all((answers[:, 0] > 0) & (answers[:, 0] < np.inf)):
            raise Fault(Cause.BAD_MEDIUM)
        return answers

    def _answers(self, points: np.ndarray, which: int) -> np.ndarray:
        count, dim = points.shape
        batch, questions = _BATCH[dim], np.empty((count + -count % _BATCH[dim], dim))
        questions[:count], questions[count:] = points, points[:1]
        # All batches are under way before the first answer is awaited.
        batches = [self.ask((own, np.int32(which))) for own in questions.reshape(-1, batch, dim)]
        return np.concatenate([np.empty((0, 1 + dim)), *batches])[:count]


def consult(
    algorithm: Callable[[Oracle], Any],
    shape: LevelSet,
    coefficients: Sequence[Any],
    grid: Grid,
    layout: Callable[[], Any],
) -> Any:
    """Return what `algorithm` finds. If the shape is not known, that must fit `layout()`."""
    check_callable(shape)
    reach, functions = float(np.max(np.abs([grid.lower, grid.upper]))), (shape, *coefficients)
    arrays, rest = eqx.partition(functions, eqx.is_array)
    # Flattening a module at each of thousands of calls would take longer than the calls.
    leaves, tree = jax.tree.flatten(held_constant(arrays))
    others, other_tree = jax.tree.flatten(rest)
    known = (tree, tuple(others), other_tree), leaves, jnp.asarray(reach)
    if all(map(has_lasting_trace, functions)):
        answer = functools.partial(_compiled, *known)
    else:
        answer = jax.jit(functools.partial(_answers, *known))  # type: ignore[assignment]
    question = np.tile(grid.lower, (_BATCH[grid.dim], 1)), np.int32(0)
    # Any other function may hide a value that a transformation is following.
    is_explicit = is_built_in(shape) and not coefficients
    with outside_derivatives(known[1:]) if is_explicit else contextlib.nullcontext():
        return dialogue(
            lambda ask: algorithm(Oracle(ask, len(coefficients), reach)), answer, question, layout
        )


def _answers(static: tuple, leaves: list, reach: Array, question: tuple[Array, Array]) -> Array:
    (tree, others, other_tree), (points, which) = static, question
    shape, *coefficients = eqx.combine(tree.unflatten(leaves), other_tree.unflatten(others))
    axes = np.eye(points.shape[1])

    def with_slopes(function: Callable[[Array], Array]) -> list[Array]:
        at = jax.vmap(function)
        try:
            values, linear = jax.linearize(at, points)
            slopes = [linear(jnp.broadcast_to(axis, points.shape)) for axis in axes]
        except InputError:
            values, steps = at(points), _STEP * reach * axes[:, None]
            slopes = [(at(points + s) - at(points - s)) / (2 * _STEP * reach) for s in steps]
        # A norm has no gradient at zero.
        return [values, *(jnp.where(jnp.isfinite(slope), slope, 0) for slope in slopes)]

    def of_level() -> Array:
        values, *slopes = with_slopes(functools.partial(level_at, shape))
        return jnp.stack([values + _INSET * reach * norm(*slopes), *slopes], axis=1)

    def of_coefficient(coefficient: Any) -> Array:
        return jnp.stack(with_slopes(functools.partial(coefficient_at, coefficient)), axis=1)

    media = (functools.partial(of_coefficient, one) for one in coefficients)
    return jax.lax.stop_gradient(jax.lax.switch(which, [of_level, *media]))


_compiled = jax.jit(_answers, static_argnums=0)

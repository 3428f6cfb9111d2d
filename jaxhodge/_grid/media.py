"""The factors by which a medium multiplies the stars of a grid."""

import functools
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._complex import Medium
from .._jax import held_constant, known_bound, with_derivative_of
from .._status import Cause
from .cells import Lattice, fraction, on_axis
from .stars import Frame, Layers, Means, means_of, thin_layers

# A second difference of the logarithm above this is a change that the cells do not resolve.
_MOST_RESOLVED_BEND = 0.1
# Up to this contrast a polynomial filter is quicker than a preconditioned solver.
_MILD_CONTRAST = 20.0


def with_weights(lattice: Lattice, weights: dict[int, Any]) -> Lattice:
    """Return `lattice` with the star of some degrees multiplied by a coefficient."""
    if not weights:
        return lattice
    return _weighted(lattice, {k: means_of(weight, lattice) for k, weight in weights.items()})


def with_medium(lattices: Lattice, medium: Medium) -> Lattice:
    """Return a stack of normal lattices whose `media` have a second axis, for N, T and C."""
    return _for_sets(lattices, *(means_of(coefficient, lattices) for coefficient in medium))


def layers_of(lattices: Lattice, level: int, medium: Medium) -> list[Layers]:
    """Return what one level of a stack does not resolve of each coefficient that is no number."""
    frame, is_inside = _halves(held_constant(lattices), level)
    return [thin_layers(one, frame, is_inside) for one in medium if callable(one)]


@functools.partial(jax.jit, static_argnums=1)
def _halves(lattices: Lattice, level: int) -> tuple[Frame, Array]:
    is_inside = fraction(lattices.weights[level][(slice(-1),) * lattices.dim]) > 0.5
    return Frame(lattices.lower[level], lattices.spacing[level] / 2), is_inside


def is_stiff(lattice: Lattice) -> bool:
    """Return whether a lattice has a medium whose contrast is high, or not known."""
    if lattice.media is None:
        return False
    contrast = known_bound(lattice.contrast)
    return contrast is None or bool(np.max(contrast) > _MILD_CONTRAST)


def has_jump(factors: Array) -> Array:
    """Return whether the factors of one lattice bend more than a resolved coefficient's would."""
    logarithms, bends = jnp.log(jax.lax.stop_gradient(factors)), []
    for axis in range(factors.ndim):
        # Cells of one kind lie two apart.
        along = jnp.moveaxis(logarithms, axis, 0)
        bends.append(jnp.max(jnp.abs(along[4:] - 2 * along[2:-2] + along[:-4]), initial=0))
    return jnp.max(jnp.stack(bends)) > _MOST_RESOLVED_BEND


@jax.jit
def _weighted(lattice: Lattice, means: dict[int, Means]) -> Lattice:
    media = _by_degree(lattice, {degree: part.direct() for degree, part in means.items()})
    return _checked(lattice, media, list(means.values()))


@jax.jit
@jax.vmap
def _for_sets(lattice: Lattice, density: Means, stiffness: Means) -> Lattice:
    dim = lattice.dim
    # T comes from the dual of its complex, whose stars are the inverses.
    sets = [
        {0: density.direct(), 1: stiffness.direct()},
        {dim: density.inverse(), dim - 1: stiffness.inverse()},
    ]
    if dim == 3:
        gauge = _gauge(density, stiffness)
        sets.append({0: gauge, 1: density.direct(), 2: stiffness.direct()})
    media = jnp.stack([_by_degree(lattice, factors) for factors in sets])
    return _checked(lattice, media, [density, stiffness])


def _gauge(density: Means, stiffness: Means) -> Array:
    """Return a factor of degree 0 with which gradients travel at about the speed of C.

    C is the same for any. But the gradients below its last value must all be found and excluded.
    """
    sides = itertools.product((-1, 1), range(density.along.ndim))
    edges = jnp.stack([jnp.roll(density.direct(), *side) for side in sides])
    # Beside a jump, heavy vertices that hang on light edges would have slow modes of their own.
    return edges.mean(axis=0) * (edges.min(axis=0) / stiffness.harmonic)


def _by_degree(lattice: Lattice, factors: dict[int, Array]) -> Array:
    sides = lattice.weights.shape
    parities = (on_axis(jnp.arange(side) % 2, a, len(sides)) for a, side in enumerate(sides))
    degrees, media = functools.reduce(jnp.add, parities), jnp.ones_like(lattice.weights)
    for degree, factor in factors.items():
        media = jnp.where(degrees == degree, factor, media)
    return media


def _checked(lattice: Lattice, media: Array, means: list[Means]) -> Lattice:
    is_bad = jnp.any(jnp.stack([part.is_bad for part in means]))
    is_bad |= ~jnp.all((media > 0) & (media < np.inf))
    total = jnp.sum(media)
    source = lattice.source + with_derivative_of(jnp.where(False, total, 0), total)
    code = lattice.code | Cause.BAD_MEDIUM.where(is_bad)
    contrast = functools.reduce(jnp.multiply, (part.contrast for part in means))
    return lattice._replace(media=media, contrast=contrast, code=code, source=source)

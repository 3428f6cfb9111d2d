"""The public way from a shape to its grid complex."""

import functools
from collections.abc import Mapping
from typing import Any, get_args

import jax
import jax.numpy as jnp
from jaxtyping import Array

from .._checks import positive_integer, truth_value
from .._complex import Coefficient, checked_weights
from .._errors import InputError
from .._geometry import Grid
from .._jax import is_concrete
from .._status import Cause, Details, reported
from ..shapes import LevelSet
from .cells import Boundary, Lattice, lattice_of, weighted
from .complex import GridComplex
from .graded import Graded, with_grading
from .media import with_weights
from .mixed import mixed_lattice
from .sizes import choose_capacities, most_cells, voxel_limit, within_capacity
from .splines import checked_order, spline_complex
from .stars import MEASURED, Samples, Star, edge_details, measure, rule_of, sample_for


def grid_complex(
    shape: LevelSet,
    grid: Grid,
    boundary: Boundary = "normal",
    star: Star = "sharp",
    *,
    normal_where: LevelSet | None = None,
    weights: Mapping[int, Coefficient] | None = None,
    order: int | None = None,
    capacity: int | None = None,
    throw: bool = True,
) -> Any:
    """Return the complex of the grid cells that `shape` keeps, with cut-cell Hodge stars.

    The construction is that of Ribando-Gros, Wang, Chen, Tong and Wei (arXiv 2204.12218).

    Args:
        shape: A function of one point that is negative inside. It must stay within the grid.
        grid: Normal conditions test its points for being inside, and tangential ones the centres
            of its cells. A `shapes.Sampled` on this same grid is tested at its samples under both.
        boundary: `"normal"` (Dirichlet for scalars), `"tangential"` (Neumann for scalars), or
            `"mixed"`.
        star: `"sharp"` cuts cells exactly, and is piecewise smooth in the shape. `"smooth"`
            blurs the boundary over two cells, and is smooth. Both are of second order. `"big"`
            gives the boundary-induced graph Laplacian: first order, with no shape derivative.
            `"spline"` gives a `SplineComplex` in place of a `GridComplex`: high order, in 64-bit
            floats, outside `jit` and `vmap`.
        normal_where: For `"mixed"`, a function of one point that is negative where the boundary is
            normal, and positive where it is tangential. Its zero set should cross the boundary,
            and not run along it. Eigenvalues are differentiable in it too.
        weights: For some degrees, what multiplies the star: a positive function of one point,
            which may be a pytree, or a number. `{0: ρ, 1: a}` gives −div(a grad u) = λρu.
        order: For `"spline"`, the degree of the splines, from 2 to 8. The default is 4.
        capacity: The most voxels (cells that are at least partly inside) that the shape may
            have. Under `jit` the default is the whole grid, and less is faster.
        throw: If false, a shape that cannot be used raises nothing. The complex's `ok` and
            `status` then tell, and its spectra are NaN.

    Raises:
        InputError: If the shape is empty, is not finite, or leaves the grid.
        CapacityError: If the shape overflows `capacity`.
    """
    if boundary not in get_args(Boundary):
        raise InputError(f'The boundary is {boundary!r}. Choose "normal", "tangential" or "mixed".')
    if (boundary == "mixed") != (normal_where is not None):
        raise InputError('Give boundary="mixed" and `normal_where` together, or neither.')
    capacity = None if capacity is None else positive_integer("capacity", capacity)
    if not isinstance(grid, Grid):
        raise InputError(f"The grid is a {type(grid).__name__}. Give Grid(lower, upper, spacing).")
    given = checked_weights(weights, grid.dim)
    if is_spline(star, order):
        if boundary == "mixed" or capacity is not None or not throw:
            raise InputError(
                "A spline complex takes no mixed boundary, `capacity` or `throw=False`. Leave it "
                'out, or use star="smooth".'
            )
        return spline_complex(shape, grid, boundary == "normal", checked_order(order), given)
    rule, is_tangential = rule_of(star), boundary == "tangential"
    if normal_where is None:
        samples, cells = sample_for(shape, [grid], rule, is_tangential)
        lattice = _lattice(samples, voxel_limit(capacity), is_tangential)
        cells = cells.padded(0.5) if is_tangential else cells
    else:
        lattice, cells = mixed_lattice(shape, normal_where, grid, rule, voxel_limit(capacity))
    lattice = with_weights(lattice, given)
    lattice = with_grading(lattice, shape.grading) if isinstance(shape, Graded) else lattice
    rows = choose_capacities(lattice, capacity)
    is_snug = capacity is None and is_concrete(lattice.sizes)
    lengths = rows if is_snug else most_cells(cells.shape, capacity)
    lattice = reported(
        lattice, lattice.code, truth_value("throw", throw), shape_details(grid, capacity)
    )
    return GridComplex(lattice, grid, cells, boundary, bool(rule.blur), rows, is_snug, lengths)


def is_spline(star: Star, order: int | None) -> bool:
    """Return whether a caller names the spline star. No other takes an order."""
    if (found := isinstance(star, str) and star == "spline") or order is None:
        return found
    raise InputError(
        '`order` is the degree of splines. Give star="spline" with it, or leave it out.'
    )


def shape_details(grid: Grid, capacity: int | None) -> Details:
    """Return the messages that name the caller's own grid and capacity."""
    overflow = (
        f"The shape overflows the capacity of {capacity} voxels. Raise `capacity`, or leave it out."
    )
    return {**edge_details(grid), Cause.OVERFLOW: lambda *_: overflow}


def level_lattice(samples: Samples, limit: Array, is_tangential: bool = False) -> Lattice:
    """Return the complex of one level of `samples`, yet to be `weighted`."""
    fractions, code = measure(samples)
    lower, spacing = jnp.asarray(samples.lower), jnp.asarray(samples.spacing)
    lattice = lattice_of(fractions, lower, spacing, code, is_tangential, bool(samples.rule.blur))
    return within_capacity(lattice._replace(source=samples.source()), limit)


@functools.partial(jax.jit, static_argnums=2)
def _lattice(samples: Samples, limit: Array, is_tangential: bool) -> Lattice:
    # Computing the many steps of the fractions again in reverse is quicker than storing them.
    lattice = jax.checkpoint(
        lambda stack: level_lattice(stack.only(), limit, is_tangential),
        policy=jax.checkpoint_policies.save_only_these_names(MEASURED),
    )(samples)
    return weighted(lattice, is_tangential)

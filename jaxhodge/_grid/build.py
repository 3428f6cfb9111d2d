"""The public way from a shape to its grid complex."""

from typing import get_args

from .._checks import positive_integer, warn_if
from .._errors import InputError
from .._geometry import Grid
from ..shapes import LevelSet
from .complex import GridComplex
from .fractions import Star, compact_fractions
from .mixed import pack_mixed
from .packed import Boundary, pack_fractions


def grid_complex(
    shape: LevelSet,
    grid: Grid,
    boundary: Boundary = "normal",
    star: Star = "sharp",
    *,
    normal_where: LevelSet | None = None,
    capacity: int | None = None,
) -> GridComplex:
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
        normal_where: For `"mixed"`, a function of one point that is negative where the boundary is
            normal, and positive where it is tangential. Its zero set should cross the boundary,
            and not run along it. Eigenvalues are differentiable in it too.
        capacity: Room for this many voxels (cells that are at least partly inside). Under `jit`
            and `vmap` the default is the whole grid, and less is faster.

    Raises:
        InputError: If the shape is empty, is not finite, or leaves the grid.
        CapacityError: If the shape overflows `capacity`.
    """
    if boundary not in get_args(Boundary):
        raise InputError(f'The boundary is {boundary!r}. Choose "normal", "tangential" or "mixed".')
    if (boundary == "mixed") != (normal_where is not None):
        raise InputError('Give boundary="mixed" and `normal_where` together, or neither.')
    if capacity is not None:
        capacity = positive_integer("capacity", capacity)
    if normal_where is None:
        complex_ = build_complex(shape, grid, boundary, star, capacity)
    else:
        complex_ = GridComplex(pack_mixed(shape, normal_where, grid, star, capacity), grid)
    if star == "smooth":
        warn_if(
            complex_._packed.is_blurred,
            "The smooth star changes the shape's topology: a hole, gap or part is thinner than its "
            'width of two cells. Use a finer grid, or star="sharp".',
        )
    return complex_


def build_complex(
    shape: LevelSet, grid: Grid, boundary: Boundary, star: Star, capacity: int | None
) -> GridComplex:
    """Return `grid_complex` without its warning, for grids that are meant to be coarse."""
    fractions, tested = compact_fractions(shape, grid, star, dual=boundary == "tangential")
    is_smooth = star == "smooth"
    packed = pack_fractions(fractions, tested, boundary, is_smooth=is_smooth, capacity=capacity)
    return GridComplex(packed, grid)

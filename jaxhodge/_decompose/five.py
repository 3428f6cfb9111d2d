"""The five-component split of a vector field with arbitrary boundary values.

After Zhao, Desbrun, Wei and Tong, *3D Hodge decompositions of edge- and face-based vector fields*
(2019). All five parts live in one tangential complex, so they are orthogonal to rounding.
"""

from collections.abc import Callable

import equinox as eqx
import numpy as np
import scipy.ndimage
import scipy.sparse
from jaxtyping import Array, ArrayLike, Float

from .._complex import Coboundary
from .._errors import InputError
from .._geometry import Grid
from .._grid import GridComplex, cells_of, grid_complex, sample
from .._jax import is_concrete
from ..shapes import LevelSet
from .hodge import decompose
from .projection import project

# Vertices with less of their dual cell inside form a layer that is centred on the boundary.
_INTERIOR_FRACTION = 0.9
# Only a level set that is far from a distance would extrapolate by more than this.
_LARGEST_SHARE = 4


class FiveParts(eqx.Module):
    """The result of `decompose_five`: orthogonal 1-forms whose sum is the input."""

    complex: GridComplex
    """The tangential complex of the forms. `complex.to_field(1, part)` gives a part's field."""
    normal_gradient: Float[Array, " edges"]
    """The gradient of a potential that vanishes on the boundary. It has all the divergence."""
    tangential_curl: Float[Array, " edges"]
    """A curl that is tangential to the boundary. It has all the vorticity."""
    normal_harmonic: Float[Array, " edges"]
    """Harmonic and normal to the boundary: the flux out of cavities."""
    tangential_harmonic: Float[Array, " edges"]
    """Harmonic and tangential to the boundary: the circulation round tunnels."""
    curly_gradient: Float[Array, " edges"]
    """Both a gradient and a curl: the flow through the boundary."""


def decompose_five(shape: LevelSet, grid: Grid, field: Callable | ArrayLike) -> FiveParts:
    """Split a vector field, with any values on the boundary of `shape`, into five parts.

    Args:
        shape: A function of one point that is negative inside. It cannot be traced.
        grid: A 2D or 3D grid round the shape.
        field: A function of one point, or samples at the grid's points with components last.
    """
    complex_ = grid_complex(shape, grid, "tangential")
    if not is_concrete(complex_):
        raise InputError("The five parts need a shape that is known outside jit, grad and vmap.")
    parts = decompose(complex_, 1, complex_.to_form(1, field))
    gradient, star = complex_.coboundary(0).to_scipy(), complex_.star(1)
    interior, cavities = _potentials(shape, complex_)

    def gradients_of(potentials: scipy.sparse.sparray) -> Array:
        return project(Coboundary.from_scipy(gradient @ potentials), star, parts.exact)

    grounded = gradients_of(interior)
    floating = gradients_of(scipy.sparse.hstack([interior, cavities])) if cavities.nnz else grounded
    return FiveParts(
        complex=complex_,
        normal_gradient=grounded,
        tangential_curl=parts.coexact,
        normal_harmonic=floating - grounded,
        tangential_harmonic=parts.harmonic,
        curly_gradient=parts.exact - floating,
    )


def _potentials(
    shape: LevelSet, complex_: GridComplex
) -> tuple[scipy.sparse.sparray, scipy.sparse.sparray]:
    """Return bases of the potentials that vanish on the boundary, and that are 1 on one cavity.

    A vertex at the wall follows its nearest interior one in proportion to the level set, so the
    potential takes its boundary value on the true boundary and not on a staircase.
    """
    cells = cells_of(complex_, 0)
    vertices = tuple(np.asarray(cells.coordinates).T // 2)
    levels = np.asarray(sample(shape, cells.grid))
    is_wall = np.ones(cells.grid.shape, bool)
    is_wall[vertices] = (np.asarray(cells.weights) < _INTERIOR_FRACTION) | (levels[vertices] >= 0)
    if is_wall.all():
        raise InputError("The shape has no interior on this grid. Use a finer spacing.")
    _, nearest = scipy.ndimage.distance_transform_edt(is_wall, cells.grid.spacing, True, True)
    nearest = tuple(along[vertices] for along in nearest)
    shares = np.clip(levels[vertices] / levels[nearest], -_LARGEST_SHARE, _LARGEST_SHARE)
    _, columns = np.unique(np.ravel_multi_index(nearest, levels.shape), return_inverse=True)
    rows = np.arange(len(shares))
    # Label 1 is the outside, which holds the grid's first corner.
    walls, count = scipy.ndimage.label(is_wall, np.ones((3,) * complex_.dim))
    cavities = scipy.sparse.csc_array(
        ((1 - shares), (rows, walls[vertices])), (len(rows), count + 1)
    )
    return scipy.sparse.csc_array((shares, (rows, columns))), cavities[:, 2:]

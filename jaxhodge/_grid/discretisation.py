"""Cut cells with diagonal stars, as a `Discretisation`."""

import dataclasses
import functools
import math
from typing import NamedTuple, overload

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Int

from .._checks import positive_integer
from .._complex import (
    PROBLEMS,
    Discretisation,
    ErrorWeights,
    Extrapolated,
    Levels,
    Medium,
    Roughness,
    Sampling,
)
from .._eigen import Pencil
from .._errors import InputError
from .._geometry import Grid
from .._jax import (
    default_float,
    is_concrete,
    known,
    known_bound,
    mapped,
    rows_of,
    stacked,
    stored_jit,
)
from .._status import Details, Thinnest
from ..shapes import LevelSet
from .build import is_spline, level_lattice, shape_details
from .cells import (
    Lattice,
    component_labels,
    list_cells,
    stencil_pencil,
    weighted,
    without_constants,
)
from .graded import Graded, Grading, with_grading
from .media import has_jump, is_stiff, layers_of, with_medium
from .sizes import in_whole_pieces, most_cells, rounded_capacity, voxel_limit
from .splines import Splines, checked_order
from .stars import CutRule, Layers, Samples, Star, roughness_of, rule_of, sample_for
from .starts import CellBasis, cell_basis

# Solves that share a program all take the memory of the largest. With more rows than this they
# have their own, and the time to compile for each is small beside that of the solves.
_MOST_SHARED_ROWS = 2**18
# Of all degrees together: a grid of 90 × 90 voxels, or of 16 × 16 × 16.
_MOST_SMALL_CELLS = 2**15
# Measured peaks: a grid point costs this many bytes, and each entry of a block of vectors this.
_BYTES_PER_POINT, _BYTES_PER_ENTRY = 600, 36
# A stiff pencil takes about this times the memory and the time of another with as many rows.
STIFF_COST = 4.0


@overload
def discretise(grid: Grid) -> "CutCells": ...
@overload
def discretise(
    grid: Grid, star: Star, capacity: int | None = None, order: int | None = None
) -> Discretisation: ...
def discretise(
    grid: Grid, star: Star = "sharp", capacity: int | None = None, order: int | None = None
) -> Discretisation:
    """Return the discretisation that these options of a caller name."""
    if not isinstance(grid, Grid):
        raise InputError(f"The grid is a {type(grid).__name__}. Give Grid(lower, upper, spacing).")
    capacity = None if capacity is None else positive_integer("capacity", capacity)
    if is_spline(star, order):
        return Splines(grid, checked_order(order), capacity)
    return CutCells(grid, rule_of(star), capacity)


@dataclasses.dataclass(frozen=True)
class CutCells(Extrapolated):
    """The normal complex of the cells that a shape keeps."""

    rule: CutRule
    capacity: int | None

    @property
    def order(self) -> int:
        return self.rule.order

    def sampled(self, shape: LevelSet, count: int, widens: bool = False) -> "CellSampling":
        grids = [self.coarser(steps).grid for steps in reversed(range(count))]
        samples = sample_for(shape, grids, self.rule, widens=widens)[0]
        grids += grids[-1:] * (samples.thinnest is not None)
        bounds = (most_cells(grid.padded(self.rule.blur).shape, self.capacity) for grid in grids)
        grading = shape.grading if isinstance(shape, Graded) else None
        return CellSampling(samples, grading, tuple(bounds), self.capacity)

    def sized_for(self, shape: LevelSet, count: int) -> "CutCells":
        if self.capacity is not None:
            return self
        sizes = known_bound(self.sampled(shape, count).measured().lattices.sizes)
        return (
            self
            if sizes is None
            else dataclasses.replace(self, capacity=rounded_capacity(int(sizes[:, -1].max())))
        )

    def details(self) -> Details:
        return shape_details(self.grid, self.capacity)

    def memory(self, volume: float, vectors: int, has_curls: bool) -> float:
        rows = volume / math.prod(self.grid.spacing) * (self.grid.dim if has_curls else 1)
        points = math.prod(map(float, self.grid.shape))
        return _BYTES_PER_POINT * points + _BYTES_PER_ENTRY * rows * vectors


class CellSampling(Sampling):
    """A level set on a stack of grids."""

    samples: Samples
    grading: Grading | None
    bounds: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    """For each level, the most cells of each degree."""
    capacity: int | None = eqx.field(static=True)

    @property
    def suits_one_program(self) -> bool:
        # With a capacity, as in fits, values and derivatives share steps whose sizes are fixed.
        return self.capacity is None and sum(self.bounds[-1]) <= _MOST_SMALL_CELLS

    def measured(self, medium: Medium | None = None) -> "CellLevels":
        lattices, finest = _lattices(self.samples, voxel_limit(self.capacity))
        lattices = lattices if medium is None else with_medium(lattices, medium)
        lattices = lattices if self.grading is None else _graded(lattices, self.grading)
        sizes = known_bound(lattices.sizes) if self.capacity is None else None
        rounded = in_whole_pieces if sizes is None else rounded_capacity
        counts = self.bounds if sizes is None else sizes.tolist()
        rows = tuple(tuple(map(rounded, level)) for level in counts)
        if max(map(max, rows)) <= _MOST_SHARED_ROWS:
            # Then only the largest matter, and the others should not set programs apart.
            rows = (tuple(map(max, zip(*rows, strict=True))),) * len(rows)
        components = None if sizes is None else _components(lattices)
        layers = [] if medium is None else layers_of(lattices, self.samples.finest, medium)
        arrays = lattices, finest, self.samples.thinnest, layers, components
        return CellLevels(*arrays, self.samples.rule, rows, is_stiff(lattices))


def _components(lattices: Lattice) -> np.ndarray | None:
    """Number the components of each level, if there are several and their zeros can be deflated.

    A second derivative needs the zero modes.
    """
    if not is_concrete(lattices):
        return None
    if np.asarray(lattices.betti)[:, 0].max() <= 1:
        return None
    return np.stack([component_labels(weights > 0) for weights in np.asarray(lattices.weights)])


class _Layout(NamedTuple):
    planes: int
    rows: int


class CellLevels(Levels):
    """A stack of normal complexes, all in arrays of the finest one's shape."""

    lattices: Lattice
    finest: Array
    """The level set at the finest one's vertices."""
    widening: Thinnest | None
    """As `Samples.thinnest`."""
    layers: list[Layers]
    components: Int[ArrayLike, "levels *points"] | None
    rule: CutRule = eqx.field(static=True)
    rows: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    """For each level, how many rows each degree needs."""
    is_stiff: bool = eqx.field(static=True)

    @property
    def is_widened(self) -> bool:
        return self.widening is not None

    @property
    def thinnest(self) -> Thinnest:
        nothing = Thinnest(0 * self.lattices.lower[-1], jnp.asarray(np.inf, default_float()))
        every = stacked([self.widening or nothing, *(layers.thinnest for layers in self.layers)])
        return jax.tree.map(lambda part: rows_of(part, jnp.argmin(every.spacing)), every)

    @property
    def has_widened_cells(self) -> ArrayLike:
        return self.widening is not None and jnp.isfinite(self.widening.spacing)

    @property
    def zeros(self) -> ArrayLike:
        betti = known_bound(self.lattices.betti)
        betti = self.lattices.betti if betti is None else betti
        return betti[:, [0, -2]] * np.array([[self.components is None, self.lattices.dim == 3]])

    @property
    def betti(self) -> Array:
        return self._own(self.lattices.betti)

    @property
    def codes(self) -> Array:
        return self._own(self.lattices.code)

    @property
    def sources(self) -> Array:
        return self._own(jnp.asarray(self.lattices.source))

    @property
    def volume(self) -> float:
        sizes, spacing = known((self._own(self.lattices.sizes), self.lattices.spacing))
        volume = float(sizes[-1, -1]) * math.prod(spacing[-1].tolist())
        return STIFF_COST * volume if self.is_stiff else volume

    @property
    def error_weights(self) -> ErrorWeights:
        return self.rule.error_weights

    @property
    def roughness(self) -> Roughness:
        reach = jax.lax.stop_gradient(jnp.max(jnp.abs(self.lattices.lower / self.lattices.spacing)))
        found = roughness_of(self.finest, reach, self._has_medium, self.rule.has_steps)
        if not self._has_medium:
            return found
        assert self.lattices.media is not None
        layers = sum(one.error for one in self.layers)
        return found._replace(
            has_jump=has_jump(self._own(self.lattices.media)[-1, 0]), layers=layers
        )

    @property
    def gauge(self) -> str:
        return "G" if self._has_medium else "N"

    @property
    def _has_medium(self) -> bool:
        """Whether the sets have `media` of their own, and do not share those of a grading."""
        return self.lattices.media is not None and self.lattices.media.shape[1] > 1

    def layouts(self, sets: tuple[str, ...]) -> tuple[_Layout, ...]:
        dim = self.lattices.dim
        degrees = [_degrees(dim)[PROBLEMS.index(name)] for name in sets]
        own = [_Layout(math.comb(dim, k), rows[k]) for rows in self.rows for k in degrees]
        shared = _Layout(*map(max, zip(*own, strict=True)))
        return tuple(own) if shared.rows > _MOST_SHARED_ROWS else (shared,) * len(own)

    @functools.partial(jax.jit, static_argnums=3)
    def basis(self, level: ArrayLike, which: ArrayLike, layout: _Layout) -> CellBasis:
        lattice = self._lattice(level, which)
        cells = list_cells(lattice, rows_of(_degrees(lattice.dim), which), *layout)
        return cell_basis(lattice, cells, "normal", bool(self.rule.blur))

    def pencil(self, level: ArrayLike, which: ArrayLike, basis: CellBasis) -> Pencil:
        pencil = stencil_pencil(self._lattice(level, which), basis.cells, False, self.is_stiff)
        if self.components is None:
            return pencil
        return without_constants(pencil, rows_of(self.components, level))

    def _own(self, stack: Array) -> Array:
        """Return the levels of the shape itself."""
        return stack[:-1] if self.is_widened else stack

    def _lattice(self, level: ArrayLike, which: ArrayLike) -> Lattice:
        lattice = jax.tree.map(lambda part: rows_of(part, level), self.lattices)
        if lattice.media is None:
            return lattice
        own = jnp.minimum(which, len(lattice.media) - 1)
        return lattice._replace(media=rows_of(lattice.media, own))


def _degrees(dim: int) -> np.ndarray:
    """Return the degrees whose Laplacians give the `PROBLEMS`."""
    return np.array([0, dim, 1, 0], np.int32)


@stored_jit()
def _lattices(samples: Samples, limit: Array) -> tuple[Lattice, Array]:
    stack = dataclasses.replace(samples, thinnest=None)
    lattices = mapped(lambda level: level_lattice(level, limit), stack)
    # The grids pass through the loop unchanged, and it would compile kernels to stack them.
    lower, spacing = jnp.asarray(samples.lower), jnp.asarray(samples.spacing)
    lattices = weighted(lattices, is_tangential=False)._replace(lower=lower, spacing=spacing)
    vertices = (slice(None, None, samples.rule.samples_per_cell),) * lattices.dim
    return lattices, jax.lax.stop_gradient(samples.values)[samples.finest][vertices]


@stored_jit()
def _graded(lattices: Lattice, grading: Grading) -> Lattice:
    lattices = jax.vmap(with_grading, (0, None))(lattices, grading)
    assert lattices.media is not None
    return lattices._replace(media=lattices.media[:, None])

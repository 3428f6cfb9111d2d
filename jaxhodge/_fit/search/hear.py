"""A fit that chooses its own size, grid and family of shapes from the eigenvalues."""

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import exact
from ..._advice import core_messages, entry_point
from ..._checks import positive_integer
from ..._errors import InputError, JaxhodgeWarning
from ..._geometry import Grid
from ..._memory import require_memory
from ..._progress import Progress
from ...shapes import Scale
from ..field import enlarged_grid
from ..model import Journal
from ..target import SetsLike, Vector, per_value, read_sets
from .families import neutral_family
from .fit import DEFAULT_RTOL, fit, whole_number
from .result import Fit, Iterate

# Fewer values than this do not fix even an ellipse with some to spare.
_LEAST_VALUES = 6
# Every hole or component brings its own parameters, and needs a finer grid.
_MOST_PARTS = 8
# By dimension. More values need a finer grid, and so cost much more than in proportion.
_DEFAULT_COUNT = {2: 40, 3: 20}
_MOST_DETAIL = {2: 8, 3: 4}
_DEFAULT_STARTS = {2: 8, 3: 4}
# The phase that the shortest wave gains over one cell. Extrapolation then leaves an error of
# about 2e-4 in 2D and 1e-3 in 3D.
_PHASE_PER_CELL = {2: 0.6, 3: 0.85}
# The widest spacing, in radii, that still resolves the highest harmonic.
_WIDEST_SPACING = {2: 0.05, 3: 0.105}
# Spacings are rounded to this many per doubling, so that similar inputs share compiled code.
_SPACINGS_PER_DOUBLING = 4
# The limits of the grid's half width, in radii, and its value where T does not suggest one.
_LEAST_REACH, _MOST_REACH, _DEFAULT_REACH = 1.8, 4.0, 2.4
# A convex shape is between 1 and 1.53 times π / √T_1 long. This allows half of that, and a margin.
_REACH_PER_HALF_WAVE = 0.85


@entry_point()
@core_messages()
def hear(
    target: Any,
    dim: int,
    *,
    betti: Sequence[int] | None = None,
    noise: float | SetsLike = 0.0,
    count: int | None = None,
    detail: int | None = None,
    starts: int | None = None,
    seed: int = 0,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find a shape with these eigenvalues, in whatever unit they have.

    This calls `fit` on a disk or ball of the size that the values suggest, whose radius varies
    by Fourier modes or spherical harmonics. The result's position, rotation and handedness are
    arbitrary: see `align`.

    Args:
        target: The lowest nonzero eigenvalues, as in `fit`.
        dim: 2 or 3.
        betti: β_0, β_1, …, where known, to start with that many components, holes, tunnels and
            cavities. Without them the start is one body, and gains a hole if that is needed.
        noise: The relative error of the values: one number, or by set as `weights` in `fit`.
        count: Use at most this many values of each set: 40 in 2D and 20 in 3D.
        detail: The highest harmonic. By default as many as the values support, up to 8 in 2D and
            4 in 3D.
        starts: As in `fit`: 8 in 2D and 4 in 3D.
        seed: As in `fit`.
        journal: As in `fit`.
        progress: As in `fit`.
    """
    if not isinstance(dim, int | np.integer) or dim not in (2, 3):
        raise InputError(f"`dim` is {dim!r}. Give 2 or 3.")
    given = read_sets(target, dim)
    by_set = noise if isinstance(noise, Mapping) else dict.fromkeys(given, noise)
    errors = per_value("noise", by_set, given, default=0.0)
    count = positive_integer("count", _DEFAULT_COUNT[dim] if count is None else count)
    values = {name: given[name][:count] for name in given}
    weights = {name: 1 / np.hypot(errors[name][:count], DEFAULT_RTOL) for name in given}
    total = sum(map(len, values.values()))
    if total < _LEAST_VALUES:
        raise InputError(
            f"Too few values to fix a shape: {total}. Give at least {_LEAST_VALUES}, "
            "and 20 or more for a good likeness."
        )
    rtol = float(np.mean(np.concatenate(list(weights.values())) ** 2) ** -0.5)
    if rtol >= 1:
        raise InputError("The noise is as large as the values. Give it as a share, such as 0.01.")

    topology = _read_betti((1,) if betti is None else betti, dim)
    detail = _supported_detail(total, dim) if detail is None else positive_integer("detail", detail)
    _check_detail(detail, dim)
    family = neutral_family(topology, detail)
    radius = _weyl_radius(values, dim)
    normalised = {name: v * radius**2 for name, v in values.items()}
    result = fit(
        family.shape,
        normalised,
        _grid_for(normalised, dim, family.reach, detail),
        weights=weights,
        frozen=family.frozen,
        scales=family.scales,
        starts=_DEFAULT_STARTS[dim] if starts is None else starts,
        holes=int(betti is None),
        seed=seed,
        rtol=rtol,
        journal=journal,
        progress=progress,
    )
    if betti is not None and result.betti != topology:
        message = f"The fitted shape has the Betti numbers {result.betti}, not {topology}."
        warnings.warn(f"{message} Try more `starts`.", JaxhodgeWarning, stacklevel=4)
    return _enlarged(result, radius)


def _read_betti(betti: Sequence[int], dim: int) -> tuple[int, ...]:
    """Return β_0, …, β_n, taking those left out as 0."""
    if not isinstance(betti, Sequence | np.ndarray):
        raise InputError(f"`betti` is {betti!r}. Give a list, such as [1, 1] for one hole.")
    numbers = tuple(whole_number("betti", number) for number in betti)
    if not numbers or numbers[0] == 0 or any(numbers[dim:]):
        raise InputError(
            f"No region of {dim}D space has the Betti numbers {numbers}. "
            f"The first must be positive, and those after the first {dim} zero."
        )
    if sum(numbers) > _MOST_PARTS:
        raise InputError(
            f"The Betti numbers {numbers} count more than {_MOST_PARTS} parts and holes, which "
            "is more than a spectrum fixes. Give smaller ones, for the large features only."
        )
    return (numbers + (0,) * dim)[: dim + 1]


def _supported_detail(total: int, dim: int) -> int:
    """Return the highest harmonic that leaves two values for each parameter."""
    parameters = total // 2
    detail = (parameters - 1) // 2 if dim == 2 else math.isqrt(parameters) - 1
    return min(max(detail, 2), _MOST_DETAIL[dim])


def _weyl_radius(values: Mapping[str, Vector], dim: int) -> float:
    """Return the radius of the ball whose higher values are most like these.

    By Weyl's law it has about the shape's volume. The boundary's term has opposite signs in N
    and T, and so cancels where both are given.
    """
    ball = (exact.disk if dim == 2 else exact.ball)(count=max(map(len, values.values())))
    ratios = [np.log(getattr(ball, n)[: len(v)] / v)[len(v) // 2 :] for n, v in values.items()]
    return float(np.exp(np.mean(np.concatenate(ratios)) / 2))


def _check_detail(detail: int, dim: int) -> None:
    """Refuse a `detail` whose Jacobian, a level set for each parameter, could not be stored."""
    parameters = 2.0 * detail + 1 if dim == 2 else (detail + 1.0) ** 2
    # The smooth star samples twice in each cell, across at least the unit ball.
    samples = (4 * detail / (_WIDEST_SPACING[dim] * _MOST_DETAIL[dim])) ** dim
    require_memory(4 * parameters * samples, f"A fit of detail {detail}", "Give a lower `detail`.")


def _grid_for(values: Mapping[str, Vector], dim: int, start_reach: float, detail: int) -> Grid:
    """Return a grid for a shape of the unit ball's volume that has these values."""
    wave_number = math.sqrt(max(v[-1] for v in values.values()))
    widest = _WIDEST_SPACING[dim] * min(_MOST_DETAIL[dim] / detail, 1)
    spacing = min(_PHASE_PER_CELL[dim] / wave_number, widest)
    spacing = 2 ** (round(_SPACINGS_PER_DOUBLING * math.log2(spacing)) / _SPACINGS_PER_DOUBLING)
    reach = _DEFAULT_REACH
    if "T" in values:
        reach = _REACH_PER_HALF_WAVE * math.pi / math.sqrt(values["T"][0])
    reach = max(min(reach, _MOST_REACH), start_reach + _LEAST_REACH - 1)
    # With a multiple of 9 cells, the grids of 1.5 and 2.25 times the spacing have the same box.
    side = 9 * math.ceil(2 * reach / spacing / 9) * spacing
    return Grid([-side / 2] * dim, [side / 2] * dim, spacing)


def _enlarged(result: Fit, factor: float) -> Fit:
    return dataclasses.replace(
        result,
        shape=Scale(result.shape, factor),
        spectra={name: values / factor**2 for name, values in result.spectra.items()},
        error={name: values / factor**2 for name, values in result.error.items()},
        grid=enlarged_grid(result.grid, factor),
        history=tuple(Iterate(Scale(shape, factor), misfit) for shape, misfit in result.history),
    )

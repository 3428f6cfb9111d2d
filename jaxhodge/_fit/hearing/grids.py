"""The grids on which `hear` solves for a shape of the unit ball's volume."""

import math
from collections.abc import Mapping

from ..._geometry import Grid
from ..._memory import require_memory
from ..target import Vector

MOST_DETAIL = {2: 8, 3: 4}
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
# A skeleton lies along its principal axes, and needs these shares of the reach on them.
_SKELETON_BOX = 1.0, 0.8, 0.55
# Round limbs have no harmonics to resolve, so their grid is this much coarser.
_SKELETON_COARSENING = 1.15


def check_detail(detail: int, dim: int) -> None:
    """Refuse a `detail` whose Jacobian, a level set for each parameter, could not be stored."""
    parameters = 2.0 * detail + 1 if dim == 2 else (detail + 1.0) ** 2
    # The smooth star samples twice in each cell, across at least the unit ball.
    samples = (4 * detail / (_WIDEST_SPACING[dim] * MOST_DETAIL[dim])) ** dim
    require_memory(4 * parameters * samples, f"A fit of detail {detail}", "Give a lower `detail`.")


def star_grid(values: Mapping[str, Vector], dim: int, start_reach: float, detail: int) -> Grid:
    """Return a grid for a star-shaped body that has these values."""
    spacing = _spacing(values, dim, detail)
    return _box([max(_reach(values), start_reach + _LEAST_REACH - 1)] * dim, spacing)


def skeleton_grid(values: Mapping[str, Vector]) -> Grid:
    """Return a grid for a solid with limbs that has these values."""
    reach = max(_reach(values), _DEFAULT_REACH)
    spacing = _SKELETON_COARSENING * _spacing(values, 3, MOST_DETAIL[3])
    return _box([share * reach for share in _SKELETON_BOX], spacing)


def _spacing(values: Mapping[str, Vector], dim: int, detail: int) -> float:
    wave_number = math.sqrt(max(v[-1] for v in values.values()))
    widest = _WIDEST_SPACING[dim] * min(MOST_DETAIL[dim] / detail, 1)
    spacing = min(_PHASE_PER_CELL[dim] / wave_number, widest)
    return 2 ** (round(_SPACINGS_PER_DOUBLING * math.log2(spacing)) / _SPACINGS_PER_DOUBLING)


def _reach(values: Mapping[str, Vector]) -> float:
    if "T" not in values:
        return _DEFAULT_REACH
    return min(_REACH_PER_HALF_WAVE * math.pi / math.sqrt(values["T"][0]), _MOST_REACH)


def _box(reaches: list[float], spacing: float) -> Grid:
    # With a multiple of 9 cells, the grids of 1.5 and 2.25 times the spacing have the same box.
    sides = [9 * math.ceil(2 * reach / spacing / 9) * spacing for reach in reaches]
    return Grid([-side / 2 for side in sides], [side / 2 for side in sides], spacing)

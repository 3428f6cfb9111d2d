"""When the residuals of a block are small enough. It works on NumPy's arrays and on JAX's."""

from typing import Any, NamedTuple

from .pairs import Request

# Rounding leaves a residual of a third of the machine epsilon times the row sum, or a little more.
ROUNDING_FLOOR = 3
# Low values are held to their own size, down to this share of the last one.
_LEAST_RELATIVE_SCALE = 1 / 30
# Values this close to the last wanted one converge with it, since its derivative needs them.
_CLUSTER_WIDTH = 1e-4


class Verdict(NamedTuple):
    """How far each pair of a block is from the tolerance."""

    residuals: Any
    """Relative to the last wanted value, or to the block's scale where that is nearly zero."""
    excess: Any
    """How many times too large each residual is."""
    is_wanted: Any


def judge(
    values: Any, norms: Any, request: Request, size: Any, kernel: Any, usual: Any, floor: Any = 0
) -> Verdict:
    """Judge ascending `values` of a pencil of `size` rows, whose residuals have these `norms`.

    A block inside the `kernel` has no scale of its own, and takes `usual`. A residual below
    `floor` is put down to rounding.
    """
    xp = values.__array_namespace__()
    index = xp.arange(len(values))
    last, top = values[request.wanted - 1], values[xp.minimum(size, len(values)) - 1]
    scale = xp.where(kernel < xp.minimum(size, len(values)), xp.maximum(last, top / 4), usual)
    scale = xp.maximum(scale, xp.finfo(values.dtype).tiny)
    tol = xp.asarray(request.tol, dtype=values.dtype)
    allowed = xp.maximum(tol * xp.clip(values, _LEAST_RELATIVE_SCALE * scale, scale), floor)
    # A nonzero value where topology promises a zero means that a mode is still missing.
    errors = xp.where(index < kernel, xp.maximum(norms, values), norms)
    is_wanted = (index < xp.maximum(request.wanted, kernel)) | (
        values <= (1 + _CLUSTER_WIDTH) * last
    )
    return Verdict(errors / scale, errors / allowed, is_wanted)

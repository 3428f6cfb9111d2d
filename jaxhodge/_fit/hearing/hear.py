"""A fit that chooses its own size, family of shapes and discretisation from the eigenvalues."""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import exact
from ..._advice import core_messages, entry_point, worded
from ..._checks import positive_integer
from ..._errors import InputError, JaxhodgeWarning
from ..._progress import Progress
from ...shapes import Scale
from ..brief import Brief
from ..field import enlarged_grid
from ..model import Journal
from ..outline import hear_outline
from ..result import Fit
from ..search import whole_number
from ..skeleton import hear_skeleton
from ..target import DEFAULT_RTOL, SetsLike, Vector, per_value, read_sets, read_target
from ..verdict import NEAR_MATCH
from .grids import MOST_DETAIL, check_detail, skeleton_grid
from .stars import hear_star

# Fewer values than this do not fix even an ellipse with some to spare.
_LEAST_VALUES = 6
# Every hole or component brings its own parameters, and needs a finer grid.
_MOST_PARTS = 8
# By dimension. More values need a finer grid, and so cost much more than in proportion.
_DEFAULT_COUNT = {2: 40, 3: 20}
# A solid is round if the lowest value of each set lies within these multiples of the ball's.
# Ellipsoids with axes up to 2 : 1 do.
_ROUND_RANGE = {"N": (0.0, 1.25), "T": (0.42, np.inf), "C": (0.7, 1.3)}
_ONE_BODY = (1, 0, 0, 0)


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
    effort: float = 1.0,
    seed: int = 0,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find a shape with these eigenvalues, in whatever unit they have.

    In 2D this searches among free outlines, and in 3D among star-shaped solids and those on a
    skeleton of limbs. It ends when a shape matches, or when the `effort` is spent. The result's
    position, rotation and handedness are arbitrary: see `align`. Its `alternatives` are the unlike
    shapes that fit nearly as well.

    Args:
        target: The lowest nonzero eigenvalues, as in `fit`.
        dim: 2 or 3.
        betti: β_0, β_1, …, where known. The result then has that many components, holes, tunnels
            and cavities. Without them it is one body, unless a hole or a part halves the misfit.
        noise: The relative error of the values: one number, or by set as `weights` in `fit`.
        count: Use at most this many values of each set: 40 in 2D and 20 in 3D.
        detail: Search only among star-shaped bodies, whose radius has harmonics up to this one.
        starts: The most starts to try. By default the `effort` decides.
        effort: How long the search may go on, as a multiple of the usual: about five minutes in
            2D and ten in 3D. It counts work and not time, so a call repeats its result.
        seed: As in `fit`.
        journal: As in `fit`.
        progress: Called with the work done, its total and a label.
    """
    if not isinstance(dim, int | np.integer) or dim not in (2, 3):
        raise InputError(f"`dim` is {dim!r}. Give 2 or 3.")
    if not isinstance(effort, numbers.Real) or not 0 < float(effort) < math.inf:
        raise InputError(f"`effort` is {effort!r}. Give a positive number, such as 0.2 or 5.")
    if detail is not None and starts is not None and effort != 1:
        raise InputError("With `detail`, `effort` only sets the number of `starts`. Give one.")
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

    harmonics = _supported_detail(total, dim) if detail is None else detail
    check_detail(positive_integer("detail", harmonics), dim)
    radius = _weyl_radius(values, dim)
    brief = Brief(
        read_target({name: v * radius**2 for name, v in values.items()}, dim, weights, False),
        noise=math.sqrt(max(rtol**2 - DEFAULT_RTOL**2, 0)),
        betti=None if betti is None else _read_betti(betti, dim),
        detail=int(harmonics),
        starts=None if starts is None else positive_integer("starts", starts),
        effort=float(effort),
        seed=whole_number("seed", seed),
        journal=journal,
        progress=progress,
    )
    if detail is None and dim == 2:
        result = hear_outline(_with_stated_errors(brief, target))
    else:
        result = _hear_on_grid(brief, dim, is_star=detail is not None)
    if result.status != "matched":
        warnings.warn(result.message, JaxhodgeWarning, stacklevel=4)
    return _enlarged(result, radius)


def _with_stated_errors(brief: Brief, source: Any) -> Brief:
    """Take the noise from a result of this package, since a free outline would fit its errors."""
    stated = getattr(source, "error", None)
    if stated is None or brief.noise > DEFAULT_RTOL / 1000:
        return brief
    shares = []
    for name, used in brief.target.values.items():
        errors = stated.get(name) if isinstance(stated, Mapping) else getattr(stated, name, None)
        errors = 0.0 if errors is None else errors
        shares.append((np.asarray(errors) / np.asarray(getattr(source, name)))[: len(used)])
    noise = float(np.median(np.concatenate(shares)))
    return dataclasses.replace(brief, noise=noise) if math.isfinite(noise) else brief


def _hear_on_grid(brief: Brief, dim: int, is_star: bool) -> Fit:
    """Try the likelier family first, and pass on the grid's warnings with advice for `hear`."""
    searches = [lambda: hear_star(brief, dim)]
    if not is_star and brief.betti in (None, _ONE_BODY):
        place = int(_is_round(brief.target.values))
        searches.insert(place, lambda: hear_skeleton(brief, skeleton_grid(brief.target.values)))
    found = []
    for search in searches:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", JaxhodgeWarning)
            try:
                found.append((search(), caught))
            except InputError:
                if search is searches[-1] and not found:
                    raise
        # So near a match, the grid's error is what is left, and another family would share it.
        if found and found[-1][0].misfit <= NEAR_MATCH * math.hypot(brief.noise, DEFAULT_RTOL):
            break
    result, caught = min(found, key=lambda pair: pair[0].misfit)
    for warning in caught:
        if issubclass(warning.category, JaxhodgeWarning):
            advice = "A higher `count` or `detail` brings a finer grid."
            text = worded(f"$cause {advice}", cause=warning.message)
            warnings.warn(text, warning.category, stacklevel=5)
        else:
            warnings.warn(warning.message, stacklevel=5)
    return dataclasses.replace(result, evaluations=sum(fit.evaluations for fit, _ in found))


def _is_round(values: Mapping[str, Vector]) -> bool:
    ball = exact.ball(count=1)
    return all(
        _ROUND_RANGE[name][0] < row[0] / getattr(ball, name)[0] < _ROUND_RANGE[name][1]
        for name, row in values.items()
    )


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
    return min(max(detail, 2), MOST_DETAIL[dim])


def _weyl_radius(values: Mapping[str, Vector], dim: int) -> float:
    """Return the radius of the ball whose higher values are most like these.

    By Weyl's law it has about the shape's volume. The boundary's term has opposite signs in N
    and T, and so cancels where both are given.
    """
    ball = (exact.disk if dim == 2 else exact.ball)(count=max(map(len, values.values())))
    ratios = [np.log(getattr(ball, n)[: len(v)] / v)[len(v) // 2 :] for n, v in values.items()]
    return float(np.exp(np.mean(np.concatenate(ratios)) / 2))


def _enlarged(result: Fit, factor: float) -> Fit:
    def enlarged(entries: tuple) -> tuple:
        return tuple(entry._replace(shape=Scale(entry.shape, factor)) for entry in entries)

    return dataclasses.replace(
        result,
        shape=Scale(result.shape, factor),
        spectra={name: values / factor**2 for name, values in result.spectra.items()},
        error={name: values / factor**2 for name, values in result.error.items()},
        grid=enlarged_grid(result.grid, factor),
        history=enlarged(result.history),
        alternatives=enlarged(result.alternatives),
    )

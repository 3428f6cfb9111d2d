"""A file as a series of regions: at several levels, radii or offsets."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._advice import worded
from ..._data import Loaded, Region, Source
from ..._errors import InputError
from ..._io import load, stored_values
from ...shapes import Atoms
from ..planning import MEMORY_LIMIT
from .offsets import offset_regions

Parameter = Literal["level", "radius", "offset"]

_KEYWORDS = {"level": "levels", "radius": "radii", "offset": "offsets"}
_DEFAULT_STEPS = 8
# The highest default level keeps this share of the voxels that the lowest keeps.
_KEPT_AT_THE_TOP = 0.4
# In units of the median radius: from about where bonded atoms meet, to past their surface.
_RADII = 0.5, 1.2
# The greatest default offset, in units of the side of a cube with the region's volume.
_REACH = 0.15


class Series(NamedTuple):
    """What varies along a filtration, and its values."""

    parameter: Parameter
    steps: tuple[float, ...]

    @property
    def keyword(self) -> str:
        """The argument of `persist` that gives the steps."""
        return _KEYWORDS[self.parameter]


def chosen_series(
    levels: ArrayLike | None,
    radii: ArrayLike | None,
    offsets: ArrayLike | None,
    options: Mapping[str, Any],
) -> Series | None:
    """Return the one series that was given, if any."""
    given: dict[Parameter, Any] = {"level": levels, "radius": radii, "offset": offsets}
    given = {parameter: steps for parameter, steps in given.items() if steps is not None}
    if not given:
        return None
    if len(given) > 1:
        raise InputError(
            worded("`levels`, `radii` and `offsets` each name a filtration. Give only one.")
        )
    [(parameter, steps)] = given.items()
    keyword = _KEYWORDS[parameter]
    try:
        steps = np.asarray(steps, np.float64)
    except (TypeError, ValueError):
        steps = np.array(np.nan)
    if steps.ndim != 1 or not steps.size or not np.isfinite(steps).all():
        raise InputError(worded(f"`{keyword}` is not a list of finite numbers. Give one or more."))
    if len({step_name(step) for step in steps}) < len(steps):
        raise InputError(worded(f"`{keyword}` has a value twice. Give each once."))
    if parameter == "radius" and steps.min() <= 0:
        raise InputError(worded(f"`radii` has the value {steps.min():g}. Give positive numbers."))
    rivals = {"level": ("level", "label", "segment"), "radius": ("radius",), "offset": ()}
    for rival in rivals[parameter]:
        if options.get(rival) is not None:
            raise InputError(
                worded(f"`{rival}` and `{keyword}` both say what is inside. Give only one.")
            )
    return Series(parameter, tuple(steps.tolist()))


def step_name(step: float) -> str:
    """Return a step as text, without the rounding that even spacing leaves in it."""
    return f"{step + 0.0:.9g}"


def default_series(subject: Path | Region, options: Mapping[str, Any]) -> Series:
    """Return levels for a density, radii for atoms or points, and offsets for anything else."""
    is_open = all(options.get(name) is None for name in ("level", "label", "segment", "radius"))
    stack = bool(options.get("stack"))
    values = stored_values(subject, stack) if is_open and isinstance(subject, Path) else None
    if values is not None and values.size and np.any(values[values > values.min()] < values.max()):
        return Series("level", _rounded(*_object_levels(values)))
    region = _region_of(subject, options)
    if is_open and isinstance(region.shape, Atoms) and region.source.is_file:
        return Series("radius", _rounded(*np.multiply(_RADII, np.median(region.shape.radii))))
    return Series("offset", _rounded(0, _REACH * region.volume ** (1 / region.grid.dim)))


def series_regions(
    subject: Path | Region,
    series: Series,
    options: Mapping[str, Any],
    max_memory: float = MEMORY_LIMIT,
) -> list[Region | None]:
    """Return the region at each step, or None where it is empty."""
    path = subject if isinstance(subject, Path) else subject.source.path
    if series.parameter == "offset":
        regions = offset_regions(_region_of(subject, options), series.steps, max_memory)
    else:
        if isinstance(subject, Region):
            _check_rereadable(subject.source, series)
        stack = bool(options.get("stack"))
        values = stored_values(path, stack) if series.parameter == "level" else None
        # With no level in range, `load` names the range.
        top = values.max() if values is not None and values.size else np.inf
        top = np.inf if min(series.steps) > top else top
        regions = [
            _region_of(path, {**options, series.parameter: step}) if step <= top else None
            for step in series.steps
        ]
    if not any(regions):
        raise InputError(f"Nothing of {path} is left at any of the offsets. Give greater ones.")
    return regions


def shared_notes(regions: Sequence[Region]) -> list[str]:
    """Return the notes that hold at every step."""
    return [note for note in regions[0].notes if all(note in other.notes for other in regions)]


def checked_region(loaded: Loaded) -> Region:
    """Refuse a mesh or a graph."""
    if not isinstance(loaded, Region):
        raise InputError(
            f"{loaded.source.path} is read as a {type(loaded).__name__.lower()}, which has no "
            "level set to vary. Give a map, a mask, an image, a molecule, points or a solid's "
            "closed surface."
        )
    return loaded


def _region_of(subject: Path | Region, options: Mapping[str, Any]) -> Region:
    return checked_region(load(subject, **options)) if isinstance(subject, Path) else subject


def _check_rereadable(source: Source, series: Series) -> None:
    """Refuse a region whose file cannot be read again, since it keeps only one level or radius."""
    if not source.is_file:
        raise InputError(
            worded(
                f"`{series.keyword}` does not apply to a shape. Give `offsets`, or call "
                "filtration_spectra for the sublevel sets of its function."
            )
        )
    if not source.path.is_file() or Source(source.path, {}).sha256 != source.sha256:
        raise InputError(
            worded(
                f"`{series.keyword}` reads $path again, which has changed or gone. Load it anew, "
                "or give `offsets`.",
                path=source.path,
            )
        )


def _object_levels(values: np.ndarray) -> tuple[float, float]:
    """Return the level that best parts an object from its background, and one well inside it."""
    from skimage.filters import threshold_otsu

    lowest = float(threshold_otsu(values.astype(np.float64)))
    return lowest, float(np.quantile(values[values > lowest], 1 - _KEPT_AT_THE_TOP))


def _rounded(first: float, last: float) -> tuple[float, ...]:
    """Return even steps from `first` to `last`, with as few digits as keep them about even."""
    steps = np.linspace(first, last, _DEFAULT_STEPS)
    digits = 1 - int(np.floor(np.log10(steps[1] - steps[0]))) if last > first else 15
    return tuple(step for step, _ in itertools.groupby(np.round(steps, digits).tolist()))

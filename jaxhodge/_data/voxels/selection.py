"""Which voxels of an array are inside: by a level, by labels, or because it is a mask."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from ..source import warn

# As many labels as fit in a message of one line.
_LABELS_LISTED = 12

# Labels that were once scaled to 16 bits are off by up to 1/131,070 of their range, which is
# below this for a thousand of them. No density stays this near to whole numbers throughout.
_LABEL_TOLERANCE = 0.01


@dataclasses.dataclass(frozen=True)
class Density:
    """Samples of a continuous function, which is at least `level` inside."""

    values: NDArray
    note: str
    level: float


@dataclasses.dataclass(frozen=True)
class Coverage:
    """The share of each voxel that is inside: a mask, or an antialiased drawing."""

    values: NDArray
    note: str
    level: float = dataclasses.field(default=0.5, init=False)


Selection = Density | Coverage


def select_voxels(
    path: Path,
    values: NDArray,
    *,
    level: float | None = None,
    labels: Sequence[int] | None = None,
    offer_labels: bool = False,
) -> Selection:
    """Apply `level` or `labels`. With neither, accept a mask and refuse anything else."""
    if level is not None and labels is not None:
        raise InputError(
            worded("`level` and `label` both say what is inside. Give only one of them.")
        )
    if values.dtype.kind not in "biuf":
        raise InputError(f"{path} holds complex numbers or colours. Save one real channel of it.")
    if values.dtype.kind == "f" and values.dtype.itemsize < 4:
        values = values.astype(np.float32)
    missing = _find_missing(path, values)
    if labels is not None:
        return _select_labels(path, values, labels)
    if missing is not None:
        values = _fill_missing(values, missing, level)
    low, high = values.min().item(), values.max().item()
    if low == high:
        raise InputError(f"Every voxel of {path} is {low:g}. Give a file with a shape in it.")
    if level is None:
        return _select_mask(path, values, low, high, offer_labels)

    # A level beyond the range of the array's type is simply out of range.
    with np.errstate(over="ignore"):
        inside = values >= level
    if inside.all() or not inside.any():
        raise InputError(
            worded(
                f"The level {level:g} selects {'every' if inside.any() else 'no'} voxel of "
                f"$path, whose values range from {low:g} to {high:g}. Give a `level` between "
                "them.",
                path=path,
            )
        )
    note = f"Inside means a value of at least {level:g}."
    # Where one side is flat, as in a segmentation, values say nothing of the boundary's place.
    if np.array_equal(inside, values > low) or np.array_equal(inside, values == high):
        return Coverage(inside, note)
    return Density(values, note, level)


def _find_missing(path: Path, values: NDArray) -> NDArray[np.bool_] | None:
    missing = ~np.isfinite(values)
    if missing.all():
        raise InputError(f"Every voxel of {path} is NaN or infinite. Check how it was written.")
    if not missing.any():
        return None
    warn(path, f"Voxels that are NaN or infinite ({missing.sum():,}) are taken to be outside.")
    return missing


def _fill_missing(values: NDArray, missing: NDArray[np.bool_], level: float | None) -> NDArray:
    """Give missing voxels the least value, or a lower one where they are the only background."""
    low, high = values[~missing].min().item(), values[~missing].max().item()
    if level is not None and level <= low:
        low = level - max(abs(level), 1.0)
    elif low == high:
        low = 0.0
    return np.where(missing, low, values)


def rounded_labels(values: NDArray, tolerance: float = _LABEL_TOLERANCE) -> tuple[NDArray, str]:
    """Round values that all just miss whole numbers. Return them, and a note if so."""
    if values.dtype.kind != "f":
        return values, ""
    whole, is_finite = np.round(values), np.isfinite(values)
    with np.errstate(invalid="ignore"):
        miss = np.max(np.abs(values - whole), where=is_finite, initial=0)
    if not 0 < miss <= tolerance or not np.any(whole, where=is_finite):
        return values, ""
    return whole, f"Rounded the values to whole numbers, which they miss by at most {miss:.2g}."


def _select_labels(path: Path, values: NDArray, labels: Sequence[int]) -> Coverage:
    values, rounding = rounded_labels(values)
    inside = np.zeros_like(values, dtype=bool)
    for label in labels:
        chosen = values == label
        if not chosen.any():
            raise InputError(f"{path} has no label {label}. {_suggest_labels(values, label)}")
        inside |= chosen
    return Coverage(
        inside, f"Inside means label {' or '.join(map(str, labels))}. {rounding}".strip()
    )


def _suggest_labels(values: NDArray, wanted: int) -> str:
    present = np.unique(values[np.isfinite(values)]).astype(np.float64)
    if np.any(present != np.round(present)):
        return worded(
            f"Its values, {present[0]:g} to {present[-1]:g}, are not whole numbers. Use `level`."
        )
    nearest = np.sort(present[np.argsort(np.abs(present - wanted))[:_LABELS_LISTED]])
    listed = ", ".join(f"{label:.0f}" for label in nearest)
    if present.size > nearest.size:
        return f"Try another of its {present.size:,} values; the nearest are {listed}."
    return f"Try one of {listed}."


def _select_mask(
    path: Path, values: NDArray, low: float, high: float, offer_labels: bool
) -> Coverage:
    if not np.all((values == low) | (values == high)):
        whole = offer_labels and np.array_equal(values, np.round(values))
        other = ", or with `label`" if whole else ""
        raise InputError(
            worded(
                f"The values of $path range from {low:g} to {high:g}, so it is not a mask. Say "
                f"what is inside with a `level` between them{other}.",
                path=path,
            )
        )
    # Zero is the background even as the greater value: 255 stored in a signed byte reads as -1.
    marked = low if high == 0 else high
    return Coverage(values == marked, f"Assumed a mask in which the value {marked:g} is inside.")

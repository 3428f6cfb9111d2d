"""The numbers in a file of voxels, from which levels and labels are chosen before it is loaded."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._data import rounded_labels
from .._errors import InputError, JaxhodgeWarning
from .load import find_format

# No atlas has more, and each label is a solve.
_MOST_LABELS = 10_000


def stored_values(path: Path, stack: bool = False) -> NDArray | None:
    """Return the finite voxel values in any order, or None for a file of another kind."""
    return _finite_values(path, stack, as_labels=False)


def _finite_values(path: Path, stack: bool, as_labels: bool) -> NDArray | None:
    file_format = find_format(path)
    read = (file_format.labels if as_labels else None) or file_format.voxels
    options = {"stack": True} if stack and "stack" in file_format.options else {}
    # `load` reports what is irregular in the file.
    with warnings.catch_warnings(action="ignore", category=JaxhodgeWarning):
        values = None if read is None else read(path, **options)
    if values is None or values.dtype.kind not in "biuf":
        return None
    return values[np.isfinite(values)]


def stored_labels(path: Path, stack: bool = False) -> list[int]:
    """Return every label in a segmentation but 0, which is the background."""
    values = _finite_values(path, stack, as_labels=True)
    if values is None:
        raise InputError(
            worded("`label` does not apply to $path, which has no voxels. Leave it out.", path=path)
        )
    labels = np.unique(rounded_labels(np.unique(values).astype(np.float64))[0])
    if np.any(labels != np.round(labels)) or len(labels) > _MOST_LABELS:
        raise InputError(
            worded(f"The {len(labels):,} values in $path are not labels. Use `level`.", path=path)
        )
    if not labels.any():
        raise InputError(f"{path} has no label but 0. Give a file with a shape in it.")
    return [int(label) for label in labels if label]

"""The check of the sizes that the exact spectra are asked for."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError


def read_lengths(name: str, value: ArrayLike, shape: tuple[int, ...] = ()) -> NDArray[np.float64]:
    """Return `value` as an array of this shape, of positive and finite lengths."""
    try:
        lengths = np.asarray(value).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be plain numbers. Exact spectra cannot be traced or differentiated."
        ) from error
    if lengths.shape != shape or not np.all(np.isfinite(lengths) & (lengths > 0)):
        wanted = f"{shape[0]} positive lengths" if shape else "one positive length"
        raise InputError(f"{name} is {lengths.tolist()}. Give {wanted}.")
    return lengths

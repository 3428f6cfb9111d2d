"""Local coordinates for data that lie far from the origin, as survey coordinates do."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# This many times their size from the origin, 32-bit floats place data to 3e-5 of that size,
# which is a hundredth of a cell on a grid of 300 cells.
_FAR = 256
# This many times its length from the origin, they place a fine detail to a hundredth of it.
_FAR_FOR_DETAIL = 2**17
# Within this many times their size, data gain too few digits to be worth moving.
_NEAR = 16


def local_origin(lower: ArrayLike, upper: ArrayLike, detail: float = np.inf) -> NDArray[np.float64]:
    """Return the point to subtract from data with these bounds, which is zero unless they are far.

    It is a round number near their centre, and is the same in either precision of JAX. `detail`
    is the shortest length that matters, such as the side of a cell.
    """
    lower, upper = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
    centre, size = (lower + upper) / 2, np.max(upper - lower)
    far = np.clip(_FAR_FOR_DETAIL * detail, _NEAR * size, _FAR * size)
    if not 0 < far < np.abs(centre).max():
        return np.zeros_like(centre)
    # Adding zero turns a negative zero into a plain one.
    return np.round(centre, -int(np.floor(np.log10(size)))) + 0.0


def translation(origin: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the homogeneous matrix that adds `origin`, and so leads back to the world."""
    motion = np.eye(len(origin) + 1)
    motion[:-1, -1] = origin
    return motion


def origin_notes(origin: NDArray[np.float64]) -> tuple[str, ...]:
    """Return the note that tells of a local origin, if there is one."""
    if not origin.any():
        return ()
    point = ", ".join(f"{coordinate:.15g}" for coordinate in origin)
    return (f"The data lie far from the origin. Computed in coordinates relative to ({point}).",)

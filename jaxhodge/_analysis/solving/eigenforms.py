"""The nonzero eigenpairs of any complex, without its zeros."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._complex import Complex, kernel
from ..._spectral import spectrum, spectrum_without

# A value this close to the last excluded one may be another copy of it.
_MARGIN = 2e-3


class Eigenforms(NamedTuple):
    """Ascending eigenvalues, and their forms in columns."""

    values: NDArray[np.float64]
    forms: NDArray[np.float64]


def nonzero_modes(complex_: Complex, degree: int, count: int) -> Eigenforms:
    """Return the lowest `count` nonzero modes, or all that there are."""
    zeros, size = int(kernel(complex_, degree)), int(complex_.size(degree))
    if size == zeros:
        return Eigenforms(np.empty(0), np.empty((size, 0)))
    solved = spectrum(complex_, degree, min(zeros + count, size))
    values, forms = (np.asarray(part, np.float64) for part in (solved.eigenvalues, solved.forms))
    return Eigenforms(values[zeros:], forms[:, zeros:])


def curl_modes(complex_: Complex, count: int, most: int | None = None) -> Eigenforms:
    """Return the lowest `count` modes of L_1 that are no gradients, among its lowest `most`."""
    zeros = int(kernel(complex_, 1))
    gradients = int(complex_.size(0) - kernel(complex_, 0))
    count = min(count, int(complex_.size(1)) - zeros - gradients)
    if count <= 0:
        return Eigenforms(np.empty(0), np.empty((int(complex_.size(1)), 0)))
    # By Weyl's law, a third of the modes of a solid are gradients.
    below = count // 2 + 3
    while True:
        scalars = nonzero_modes(complex_, 0, below)
        solved = spectrum_without(
            complex_, 1, zeros + count, complex_.coboundary(0) @ scalars.forms
        )
        values, forms = (
            np.asarray(part, np.float64)[..., zeros:] for part in (solved.eigenvalues, solved.forms)
        )
        # Past the gradients that are excluded, a value may be one of the others.
        is_curl = values < (np.inf if below >= gradients else (1 - _MARGIN) * scalars.values[-1])
        if is_curl.all() or (most is not None and count + 2 * below > most):
            return Eigenforms(values[is_curl], forms[:, is_curl])
        below *= 2

"""The nonzero eigenpairs of any complex, without its zeros."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._complex import Complex, laplacian
from ..._spectral.lowest import spectrum

# Values within this share of the last one found may have further copies.
_CLUSTER_WIDTH = 2e-3


class Eigenforms(NamedTuple):
    """Ascending eigenvalues, and their forms in columns."""

    values: NDArray[np.float64]
    forms: NDArray[np.float64]


def zeros_of(complex_: Complex, degree: int) -> int:
    """Return the dimension of the kernel of a Laplacian."""
    return int(laplacian(complex_, degree)._kernel)


def nonzero_modes(complex_: Complex, degree: int, count: int) -> Eigenforms:
    """Return the lowest `count` nonzero modes, or all that there are."""
    zeros, size = zeros_of(complex_, degree), int(complex_.size(degree))
    if size == zeros:
        return Eigenforms(np.empty(0), np.empty((size, 0)))
    solved = spectrum(complex_, degree, min(zeros + count, size))
    values, forms = (np.asarray(part, np.float64) for part in (solved.eigenvalues, solved.forms))
    return Eigenforms(values[zeros:], forms[:, zeros:])


def curl_modes(complex_: Complex, count: int, most: int | None = None) -> Eigenforms:
    """Return the lowest `count` modes of L_1 that are no gradients, among its lowest `most`."""
    # By Weyl's law, a third of the modes of a solid are gradients.
    wanted = count + count // 2 + 3
    while True:
        values, forms = nonzero_modes(complex_, 1, wanted)
        is_all = len(values) < wanted
        if not is_all:
            whole = values < (1 - _CLUSTER_WIDTH) * values[-1]
            values, forms = values[whole], forms[:, whole]
        # A curl and a gradient of one eigenvalue come mixed, and the energy of the curl parts them.
        curls = complex_.coboundary(1).to_scipy() @ forms
        star = complex_.star(2)
        weighted = (
            star.to_scipy() @ curls
            if hasattr(star, "to_scipy")
            else np.asarray(star)[:, None] * curls
        )
        energies, rotation = np.linalg.eigh(curls.T @ weighted)
        [kept] = np.nonzero(energies > np.min(values, initial=np.inf) / 2)
        if len(kept) >= count or is_all or (most is not None and 2 * wanted > most):
            return Eigenforms(energies[kept[:count]], forms @ rotation[:, kept[:count]])
        wanted *= 2

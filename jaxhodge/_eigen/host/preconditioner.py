"""A rough inverse for a tangled graph: exact on its heavy cells, and diagonal on the others."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..._linalg import MixedSystem, widest_front

# Dense blocks of this size take seconds to factorise. Random graphs have far larger ones.
WIDEST_FRONT = 3000


class Preconditioner(NamedTuple):
    """It acts on M^{1/2} times a form."""

    solve: Callable[[np.ndarray], np.ndarray]
    diagonal: np.ndarray
    """That of the cells which are not inverted exactly, as a column."""
    rigid: np.ndarray
    """The constants on heavy parts too tangled to invert. The diagonal would hide these modes."""


def preconditioner(system: MixedSystem, limit: float, shift: float) -> Preconditioner:
    """Return that of L + `shift` M. The heavy cells are the columns of C that pass `limit`."""
    mass, inner = system.mass.diagonal(), system.inner_mass.diagonal()
    is_heavy = (1 / mass) @ system.coupling.power(2) > limit * inner
    root, rigid = np.sqrt(mass)[:, None], np.empty((len(mass), 0))
    if is_heavy.any():
        joined = _with_columns(system, is_heavy).without_stiffness().bordered(1.0)
        if widest_front(joined) > WIDEST_FRONT:
            parts = scipy.sparse.csgraph.connected_components(joined, directed=False)[1]
            is_large = np.bincount(parts) > WIDEST_FRONT
            is_heavy[is_heavy] = ~is_large[parts[len(mass) :]]
            rigid = root * (parts[: len(mass), None] == np.flatnonzero(is_large))
    diagonal = _with_columns(system, ~is_heavy).local_values()[:, None] + shift
    if not is_heavy.any():
        return Preconditioner(lambda block: block / diagonal, diagonal, rigid)
    lumped = scipy.sparse.diags_array(mass * diagonal[:, 0], format="csr")
    no_cells = scipy.sparse.csr_array((0, len(mass))), np.empty(0)
    heavy = _with_columns(system, is_heavy).without_stiffness()
    inverse = heavy._replace(mass=lumped, cells=no_cells).resolvent(1.0, accuracy=1.0)
    return Preconditioner(lambda block: root * inverse(root * block), diagonal, rigid)


def _with_columns(system: MixedSystem, is_kept: np.ndarray) -> MixedSystem:
    inner_mass = scipy.sparse.diags_array(system.inner_mass.diagonal()[is_kept], format="csr")
    return MixedSystem(system.stiffness, system.mass, system.coupling[:, is_kept], inner_mass)

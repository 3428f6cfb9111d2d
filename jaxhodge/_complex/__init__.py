"""The type in the middle: a cochain complex with Hodge stars, and its Laplacians."""

from .coboundary import Coboundary
from .complex import (
    Complex,
    betti,
    checked_degree,
    coarser_complex,
    eigenproblem,
    kernel,
    laplacian,
    per_degree,
)
from .discretisation import RATIO, Discretisation, Levels
from .hodge import HodgePencil, Stars, apply_star, host_star
from .incidence import HostData, Incidence
from .laplacian import Laplacian, with_rows
from .problem import Basis, FixedBasis, Problem, has_artefacts
from .rank import independent_rows
from .simplices import (
    check_count,
    close_downwards,
    distinct_rows,
    local_faces,
    simplex_coboundaries,
)

__all__ = [
    "RATIO",
    "Basis",
    "Coboundary",
    "Complex",
    "Discretisation",
    "FixedBasis",
    "HodgePencil",
    "HostData",
    "Incidence",
    "Laplacian",
    "Levels",
    "Problem",
    "Stars",
    "apply_star",
    "betti",
    "check_count",
    "checked_degree",
    "close_downwards",
    "coarser_complex",
    "distinct_rows",
    "eigenproblem",
    "has_artefacts",
    "host_star",
    "independent_rows",
    "kernel",
    "laplacian",
    "local_faces",
    "per_degree",
    "simplex_coboundaries",
    "with_rows",
]

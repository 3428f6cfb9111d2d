"""The type in the middle: a cochain complex with Hodge stars, and its Laplacians."""

from .coboundary import Coboundary
from .complex import (
    Complex,
    betti,
    checked_degree,
    checked_forms,
    checked_points,
    coarser_complex,
    eigenproblem,
    kernel,
    laplacian,
    per_degree,
)
from .discretisation import (
    PROBLEMS,
    RATIO,
    Discretisation,
    ErrorWeights,
    Extrapolated,
    Levels,
    Roughness,
    Sampling,
    out_of_reach,
)
from .hodge import HodgePencil, Stars, apply_star, host_star
from .incidence import HostData, Incidence
from .laplacian import Laplacian, with_rows
from .media import Coefficient, Medium, checked_medium, checked_weights, coefficient_at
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
    "PROBLEMS",
    "RATIO",
    "Basis",
    "Coboundary",
    "Coefficient",
    "Complex",
    "Discretisation",
    "ErrorWeights",
    "Extrapolated",
    "FixedBasis",
    "HodgePencil",
    "HostData",
    "Incidence",
    "Laplacian",
    "Levels",
    "Medium",
    "Problem",
    "Roughness",
    "Sampling",
    "Stars",
    "apply_star",
    "betti",
    "check_count",
    "checked_degree",
    "checked_forms",
    "checked_medium",
    "checked_points",
    "checked_weights",
    "close_downwards",
    "coarser_complex",
    "coefficient_at",
    "distinct_rows",
    "eigenproblem",
    "has_artefacts",
    "host_star",
    "independent_rows",
    "kernel",
    "laplacian",
    "local_faces",
    "out_of_reach",
    "per_degree",
    "simplex_coboundaries",
    "with_rows",
]

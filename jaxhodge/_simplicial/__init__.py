"""Combinatorial complexes: of graphs, lists of simplices, polygons and points."""

from .cliques import DEFAULT_MAX_SIMPLICES, clique_tables
from .complex import CombinatorialComplex, incidence_of
from .graphs import clique_complex
from .listed import cell_complex, simplicial_complex
from .points import alpha_complex, cech_complex, rips_complex

__all__ = [
    "DEFAULT_MAX_SIMPLICES",
    "CombinatorialComplex",
    "alpha_complex",
    "cech_complex",
    "cell_complex",
    "clique_complex",
    "clique_tables",
    "incidence_of",
    "rips_complex",
    "simplicial_complex",
]

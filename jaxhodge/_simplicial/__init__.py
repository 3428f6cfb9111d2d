"""Combinatorial complexes: of graphs, lists of simplices, polygons and points."""

from .complex import CombinatorialComplex, incidence_of
from .graphs import clique_complex
from .listed import cell_complex, simplicial_complex
from .points import alpha_complex, cech_complex, rips_complex

__all__ = [
    "CombinatorialComplex",
    "alpha_complex",
    "cech_complex",
    "cell_complex",
    "clique_complex",
    "incidence_of",
    "rips_complex",
    "simplicial_complex",
]

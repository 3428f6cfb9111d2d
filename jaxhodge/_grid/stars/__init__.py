"""How much of each cell lies inside a shape, for each kind of diagonal star."""

from .fractions import Samples, Star, inside_fractions, measure, rule_of, sample_for
from .means import Means, means_of
from .rule import CutRule
from .sampling import checked_samples, edge_details, sample

__all__ = [
    "CutRule",
    "Means",
    "Samples",
    "Star",
    "checked_samples",
    "edge_details",
    "inside_fractions",
    "means_of",
    "measure",
    "rule_of",
    "sample",
    "sample_for",
]

"""How much of each cell lies inside a shape, for each kind of diagonal star."""

from .corners import roughness_of
from .fractions import Samples, Star, inside_fractions, measure, rule_of, sample_for
from .means import Means, means_of
from .rule import MEASURED, CutRule
from .sampling import check_callable, checked_samples, edge_details, level_at, sample

__all__ = [
    "MEASURED",
    "CutRule",
    "Means",
    "Samples",
    "Star",
    "check_callable",
    "checked_samples",
    "edge_details",
    "inside_fractions",
    "level_at",
    "means_of",
    "measure",
    "roughness_of",
    "rule_of",
    "sample",
    "sample_for",
]

"""How much of each cell lies inside a shape, for each kind of diagonal star."""

from .corners import roughness_of
from .fractions import Samples, Star, inside_fractions, measure, rule_of, sample_for
from .layers import Layers, thin_layers
from .means import Means, means_of
from .rule import MEASURED, CutRule
from .sampling import Frame, check_callable, checked_samples, edge_details, level_at, sample
from .thin import Features, thin_features

__all__ = [
    "MEASURED",
    "CutRule",
    "Features",
    "Frame",
    "Layers",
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
    "thin_features",
    "thin_layers",
]
